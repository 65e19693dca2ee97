"""Where a monotone fit of the means reaches a level. It assumes no shape."""

import numpy as np
from scipy.optimize import isotonic_regression

from analysis.bootstrap import Floats


def monotone(means: Floats, weights: Floats) -> Floats:
    return isotonic_regression(means, weights=weights).x


def crossing(f: Floats, means: Floats, weights: Floats, level: float) -> float:
    """The least f at which the fit reaches the level; −inf or inf if that lies outside the samples."""
    f, fitted = f[weights > 0], monotone(means[weights > 0], weights[weights > 0])
    # Means are sums of floats, and one that should equal the level may fall a hair short.
    above = int(np.searchsorted(fitted, level - 1e-12))
    if above in (0, len(f)):
        return np.inf if above else -np.inf
    return float(np.interp(level, fitted[above - 1 : above + 1], f[above - 1 : above + 1]))
