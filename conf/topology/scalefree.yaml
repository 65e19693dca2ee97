# @package _global_
topology: scalefree
