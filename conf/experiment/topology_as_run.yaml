# @package _global_
# The topology study, as the paper's authors ran it.
defaults: [topology, _self_]
schedule: ordered
m: [0, 0.01, 0.05, 0.1, 0.25, 0.5]
trials: 1
