# This process for a small sweep of a built-in model; otherwise as `local`, and kept for the next call.
mode: auto
address: null
workers: null
