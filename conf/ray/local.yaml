# A private Ray on this machine, on loopback alone.
mode: local
address: null
workers: null
