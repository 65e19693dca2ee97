# @package _global_
m: 0.05
