# @package _global_
# Does a moving majority help or hinder?
topology: smallworld
k: 6
N: 400
m: [0, 0.05]
m_ordinary: [0, 0.01, 0.03, 0.1, 0.3]
