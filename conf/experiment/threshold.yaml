# @package _global_
# f* from 50 evenly spaced f. Influencers alone make up half the population at the last.
f: range(0.01, 0.505, 0.01)
trials: 20
