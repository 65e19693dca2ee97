"""Estimates for any model: frames of runs in, frames of numbers out."""
