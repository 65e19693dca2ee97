"""The paper's estimator: fit A(f) = f + (1 − f) / (1 + exp(−a·(f − b))), and solve A(f) = 0.5.

A study needs some 400,000 of these fits for its intervals, so they are compiled. The tests hold them to
scipy.optimize.least_squares.
"""

import math

import numpy as np
from numpy.typing import NDArray

from tipping_core.compiling import compiled, inlined

Floats = NDArray[np.float64]

_SLOPES = 8
_STEEPEST = 20.0
"""The bound on a, times the least gap between samples. A step in the data would drive a to infinity."""


def curve(f: Floats, slope: Floats | float, middle: Floats | float) -> Floats:
    return f + (1 - f) * (1 + np.tanh(slope * (f - middle) / 2)) / 2


def fit_logistic(f: Floats, means: Floats, weights: Floats) -> Floats:
    """Fit each row of means, weighted by its numbers of runs. Return a row (a, b, f*) for each.

    The sum of squares has local minima when runs are few, so each fit starts from the best of a grid.
    """
    steepest = _STEEPEST / np.diff(f).min()
    tipped = (means - f) > (1 - f) / 2
    # The rise lies where the rows disagree, or in a gap beside that, which resampling may have widened.
    margin = 1 if weights.all() else 5
    first = max(int(tipped.any(axis=0).argmax()) - margin, 0)
    last = min(len(f) - 1 - int((~tipped[:, ::-1]).any(axis=0).argmax()) + margin, len(f) - 1)
    middles = np.linspace(f[first], f[last], min(2 * abs(last - first) + 1, 31))
    slopes = np.geomspace(2 / (f[-1] - f[0]), steepest, _SLOPES)
    starts = np.column_stack([np.tile(slopes, len(middles)), np.repeat(middles, len(slopes))])
    return _fit_rows(f, means, weights, starts, curve(f[:, None], starts[:, 0], starts[:, 1]), steepest)


@inlined
def _squares(f: Floats, means: Floats, weights: Floats, slope: float, middle: float) -> tuple[float, ...]:
    """Return the sum of squares, with JᵀJ and Jᵀr for the parameters (ln a, b)."""
    total = aa = ab = bb = ar = br = 0.0
    for level in range(len(f)):
        if not weights[level]:
            continue
        z = slope * (f[level] - middle)
        rise = 0.0 if z < -30 else 1.0 if z > 30 else 1 / (1 + math.exp(-z))
        weight, residual = weights[level], means[level] - f[level] - (1 - f[level]) * rise
        gradient = (1 - f[level]) * rise * (1 - rise)
        da, db = gradient * z, -gradient * slope
        total += weight * residual * residual
        aa, ab, bb = aa + weight * da * da, ab + weight * da * db, bb + weight * db * db
        ar, br = ar + weight * da * residual, br + weight * db * residual
    return total, aa, ab, bb, ar, br


@inlined
def _descend(
    f: Floats, means: Floats, weights: Floats, slope: float, middle: float, steepest: float
) -> tuple[float, float]:
    """Descend by Levenberg and Marquardt's method."""
    damping, here = 1e-3, _squares(f, means, weights, slope, middle)
    for _ in range(60):
        total, aa, ab, bb, ar, br = here
        aa, bb = aa * (1 + damping) + 1e-14, bb * (1 + damping) + 1e-14
        stretch = min(max((ar * bb - br * ab) / (aa * bb - ab * ab), -1.0), 1.0, math.log(steepest / slope))
        shift = (br - ab * stretch) / bb
        there = _squares(f, means, weights, slope * math.exp(stretch), middle + shift)
        if there[0] <= total:
            slope, middle, here, damping = slope * math.exp(stretch), middle + shift, there, damping / 5
        else:
            damping *= 10
        if abs(total - there[0]) <= 1e-8 * total + 1e-12:
            break
    return slope, middle


@inlined
def _half_way(slope: float, middle: float) -> float:
    """Solve exp(a·(f − b)) = 1 − 2f. In u = ln(1 − 2f) it is convex, so Newton's method is safe."""
    u = 0.0
    for _ in range(50):
        grown = math.exp(u)
        change = (u + slope * (grown / 2 + middle - 0.5)) / (1 + slope * grown / 2)
        u -= change
        if abs(change) < 1e-9:
            break
    return (1 - math.exp(u)) / 2


@compiled
def _fit_rows(f: Floats, means: Floats, weights: Floats, starts: Floats, curves: Floats, steepest: float) -> Floats:
    fits, misfit = np.empty((len(means), 3)), np.empty(len(starts))
    for row in range(len(means)):
        misfit.fill(0)
        for level in range(len(f)):
            weight, mean = weights[row, level], means[row, level]
            for start in range(len(starts) if weight else 0):
                misfit[start] += weight * (mean - curves[level, start]) ** 2
        best = 0
        for start in range(len(starts)):
            best = start if misfit[start] < misfit[best] else best
        # A step fits equally well anywhere in the gap between two samples. Take the middle.
        lowest = highest = best
        while lowest >= _SLOPES and misfit[lowest - _SLOPES] < misfit[best] + 1e-4:
            lowest -= _SLOPES
        while highest + _SLOPES < len(starts) and misfit[highest + _SLOPES] < misfit[best] + 1e-4:
            highest += _SLOPES
        middle = (starts[lowest, 1] + starts[highest, 1]) / 2
        slope, middle = _descend(f, means[row], weights[row], starts[best, 0], middle, steepest)
        fits[row, 0], fits[row, 1], fits[row, 2] = slope, middle, _half_way(slope, middle)
    return fits
