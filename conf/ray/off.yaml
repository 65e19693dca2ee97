# No Ray: everything runs in this process.
mode: "off"
address: null
workers: null
