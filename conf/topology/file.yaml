# @package _global_
topology: file
