# A private Ray on this machine, on loopback alone.
mode: local
workers: null
