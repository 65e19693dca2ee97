# @package _global_
steps: 1000
