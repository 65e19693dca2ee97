# @package _global_
topology: lattice
