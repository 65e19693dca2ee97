# @package _global_
# When does a rival block a minority?
topology: smallworld
k: 6
N: 400
f: [0.2, 0.25, 0.3, 0.35, 0.4]
rivals: range(0, 0.505, 0.01)
threshold: {parameter: rivals}
