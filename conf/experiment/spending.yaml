# @package _global_
# Half way through, is it better to multiply the influencers or their mobility?
topology: smallworld
k: 6
N: 400
f: 0.1
m: 0.05
steps: 400
intervene_at: 200
trials: 400
parts:
  - intervene_f: [0.1, 0.125, 0.15, 0.2, 0.3, 0.4]
  - intervene_m: [0.05, 0.0625, 0.075, 0.1, 0.15, 0.2]
