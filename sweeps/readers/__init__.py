"""This package reads network files as people really save them."""
