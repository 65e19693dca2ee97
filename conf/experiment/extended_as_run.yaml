# @package _global_
# The study of memory and horizon, as the paper's authors ran it.
defaults: [extended, _self_]
schedule: ordered
trials: 1
parts:
  - M: [2, 4, 8, 16, 32, 64, 128]
  - steps: [50, 100, 200, 400, 800, 1600, 3200]
