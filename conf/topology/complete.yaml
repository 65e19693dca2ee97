# @package _global_
topology: complete
