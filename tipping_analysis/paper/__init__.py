"""This package holds what is particular to the paper: its TTU models, laws, claims and published values."""
