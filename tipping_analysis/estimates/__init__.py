"""Estimates for any model: frames of runs in, frames of numbers out.

They say `import scipy` and then `scipy.special.…`, which loads that part only when it is used. A sweep whose
estimates are all stored then never pays for it.
"""
