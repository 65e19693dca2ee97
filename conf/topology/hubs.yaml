# @package _global_
topology: hubs
