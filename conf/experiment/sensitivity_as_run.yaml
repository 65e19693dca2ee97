# @package _global_
# The sensitivity study, as the paper's authors ran it.
defaults: [sensitivity, _self_]
schedule: ordered
