# @package _global_
# The paper's second study: f* on eight networks. The number of trials is our choice.
placement: rounded
estimator: logistic
topology: [lattice, smallworld]
torus: [false, true]
moore: [false, true]
k: [2, 4, 6, 8]
m: [0, 0.1, 0.25]
trials: 20
