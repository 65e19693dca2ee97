# No Ray: a local process for each CPU.
mode: processes
address: null
workers: null
