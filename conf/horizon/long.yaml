# @package _global_
steps: 5000
