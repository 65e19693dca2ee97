# @package _global_
# The paper's third study: memory alone, then the horizon alone. The levels are our choice.
placement: rounded
estimator: logistic
topology: [lattice, smallworld]
trials: 20
parts:
  - M: [0, 1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 100]
  - steps: [10, 20, 35, 50, 100, 200, 350, 500, 1000, 2000, 3500, 5000]
