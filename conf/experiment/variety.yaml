# @package _global_
# Does variety in resistance lower f*?
topology: smallworld
k: 6
N: 400
m: [0, 0.05]
resistance_spread: [0, 0.1, 0.2, 0.3, 0.4, 0.5]
