"""Any model can use these networks: the graph, its generators, where a minority starts, and the keys for those."""
