# @package _global_
# The TTU study, as the paper's authors ran it.
defaults: [ttu, _self_]
schedule: ordered
m: [0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
M: [3, 5, 7, 9, 10, 15, 20, 25, 30]
