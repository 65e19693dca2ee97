# No Ray: everything runs in this process.
mode: "off"
workers: null
