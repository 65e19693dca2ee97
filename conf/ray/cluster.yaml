# A running Ray cluster. "auto" finds the one that this machine is a node of.
mode: cluster
address: auto
workers: null
