# @package _global_
# The paper's fourth study: the time to ubiquity. The levels of m and M are our choice.
placement: rounded
estimator: logistic
topology: [lattice, smallworld]
torus: [false, true]
moore: [false, true]
k: [2, 4, 6, 8]
N: 225
f: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
m: [0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75]
M: [0, 1, 2, 3, 5, 7, 10, 15, 20, 30]
steps: 1000
trials: 50
