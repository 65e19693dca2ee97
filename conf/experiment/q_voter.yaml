# @package _global_
# Castellano, Muñoz and Pastor-Satorras's q-voter model, with a committed minority. Run it from a checkout.
update: examples/q_voter.py:rule
model.q: 2
topology: complete
N: 1000
f: range(0.15, 0.195, 0.005)
m: 0
M: 0
steps: 500
