# @package _global_
M: 30
