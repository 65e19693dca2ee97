"""Estimates, reports and the paper's analyses. They take frames of runs, and simulate nothing."""
