# @package _global_
# How long must a campaign last before it can stop?
topology: smallworld
k: 6
N: 400
f: [0.15, 0.2, 0.25, 0.3]
steps: 2000
intervene_f: 0
intervene_at: logrange(2, 1000, 30)
trials: 50
threshold: {parameter: intervene_at}
