"""A report makes many tests. They share a nominal 5% chance of a false finding on pure noise."""

COMPARISONS = 0.02
"""For all the rows of all its comparisons together."""
OUTPUTS = 0.01
"""For whether the outputs differ between points."""
TRENDS = 0.01
"""For the shapes of all a grid's lines, or the effects of a design's parameters on all the outputs."""
FACTORS = 0.005
"""For whether a factor moves the threshold."""
SHARES = 0.0025
"""For each of the two outcomes whose variance is shared out."""
