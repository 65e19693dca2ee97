# @package _global_
# When can one person start a cascade? The window of Watts (2002).
topology: random
N: 10000
k: range(1, 9)
influencers: 1
placement: random
m: 0
M: 0
entrenched: 1
resistance: 0.18
trials: 100
