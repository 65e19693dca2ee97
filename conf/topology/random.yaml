# @package _global_
topology: random
