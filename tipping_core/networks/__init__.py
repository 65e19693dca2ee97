"""Networks, for any model: the graph, its generators, where a minority starts, and the keys for those."""
