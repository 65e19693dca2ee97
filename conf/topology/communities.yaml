# @package _global_
topology: communities
