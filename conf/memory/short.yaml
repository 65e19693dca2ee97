# @package _global_
M: 5
