# @package _global_
# How much do sanctions raise f*?
topology: smallworld
k: 6
N: 400
m: [0, 0.05]
sanction: [0, 0.05, 0.1, 0.2, 0.4, 0.8]
