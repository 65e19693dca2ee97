# @package _global_
topology: smallworld
