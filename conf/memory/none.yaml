# @package _global_
M: 0
