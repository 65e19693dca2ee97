# @package _global_
# Do long ties help a contagion that needs two or three of eight neighbours? After Centola and Macy (2007).
topology: smallworld
N: 1000
k: 8
p: logrange(0.001, 1, 10)
influencers: 9
placement: cluster
m: 0
M: 0
entrenched: 1
resistance: [0.1875, 0.3125]
steps: 1000
