# @package _global_
# The defaults: f* from 50 evenly spaced f. Influencers alone make up half the population at the last.
{}
