# @package _global_
# The paper's first study: which factors move f*?
placement: rounded
estimator: logistic
topology: [lattice, smallworld]
N: [100, 225, 400, 1600]
m: [0, 0.01, 0.05, 0.1, 0.25, 0.5]
M: [0, 5, 10]
steps: [200, 1000, 5000]
trials: 1
