"""Where a monotone fit of the means reaches a level, and how sure that is. It assumes no shape."""

import zlib

import numpy as np
from numpy.typing import NDArray

from tipping_analysis.estimates.samples import Floats, Samples

REPLICATES = 1000
_LENT_RUNS, _REACH = 2, 2
"""Each level's variance is estimated as if it had so many more runs, from the levels within this reach."""
_FAR_RUNS = 30
_MOST_CELLS = 2_000_000
_HAIR = 1e-12
"""Means are sums of floats, and one that should equal the level may fall this far short."""


def monotone(means: Floats, weights: Floats) -> Floats:
    from scipy.optimize import isotonic_regression

    return isotonic_regression(means, weights=weights).x


def _locate(means: Floats, weights: Floats, level: float) -> tuple[NDArray[np.intp], Floats]:
    """For each row of means: the first sample at which its isotonic fit reaches the level, and how far across the
    gap before that sample the level lies.

    The fit is the slope of the greatest convex minorant of the cumulative sums. So it passes the level where those
    sums, less the level, are least, and only the two slopes at that corner are needed.
    """
    sums = np.cumsum(np.pad((means - level + _HAIR) * weights, ((0, 0), (1, 0))), axis=1)
    runs, above = np.append(0, np.cumsum(weights)), sums.argmin(axis=1)
    spans = runs - runs[above, None]
    with np.errstate(invalid="ignore", divide="ignore"):
        slopes = (sums - sums.min(axis=1, keepdims=True)) / spans
        before = slopes.max(axis=1, where=spans < 0, initial=-np.inf)
        after = slopes.min(axis=1, where=spans > 0, initial=np.inf)
        return above, np.nan_to_num(before / (before - after))


def _position(f: Floats, above: NDArray[np.intp], across: Floats) -> Floats:
    gap = (above - 1).clip(0, len(f) - 2)
    return np.select([above == 0, above == len(f)], [-np.inf, np.inf], f[gap] + across * np.diff(f)[gap])


def crossing(f: Floats, means: Floats, weights: Floats, level: float) -> float:
    """The least f at which the fit reaches the level; −inf or inf if that lies outside the samples."""
    return float(_position(f, *_locate(means[None], weights, level))[0])


def standard_errors(samples: Samples) -> Floats:
    """A few runs that agree do not show that the next would. So each level borrows spread from its neighbours."""
    means, variances, counts = samples.means, samples.variances, samples.counts
    lent, lenders = np.zeros(len(means)), np.zeros(len(means))
    for distance in range(1, _REACH + 1):
        lower, upper = slice(None, -distance), slice(distance, None)
        for own, other in (lower, upper), (upper, lower):
            lent[own] += variances[other] + (means[other] - means[own]) ** 2
            lenders[own] += 1
    # Rare outliers may lie further off. There the trend is large, so spread is taken around the fit.
    squares = np.cumsum([0, *counts * (variances + (means - monotone(means, counts.astype(float))) ** 2)])
    runs = np.cumsum([0, *counts])
    middles = runs[1:] - counts / 2
    first, last = np.searchsorted(middles, middles - _FAR_RUNS), np.searchsorted(middles, middles + _FAR_RUNS, "right")
    borrowed = np.maximum(lent / lenders, (squares[last] - squares[first]) / (runs[last] - runs[first]))
    return np.sqrt((counts * variances + _LENT_RUNS * borrowed) / (counts + _LENT_RUNS) / counts)


def _step_shares(f: Floats, fitted: Floats) -> Floats:
    """How much of each gap's rise may be one step: the more, the more its slope differs from a neighbour's."""
    slopes = np.pad(np.diff(fitted) / np.diff(f), 1)
    alike = np.minimum(slopes[:-1], slopes[1:]) / np.maximum(np.maximum(slopes[:-1], slopes[1:]), 1e-300)
    return (1 - np.minimum(alike[:-1], alike[1:]).clip(_HAIR, 1)) ** 2


def replicates(samples: Samples, level: float, grain: float) -> Floats:
    """Crossings that the samples leave plausible, given their noise and what may happen between them.

    Each redraws the means around their estimates, and puts the step in its gap at one end or the other. Across a
    gap of one `grain` the curve is straight by definition.
    """
    f, weights, errors = samples.f, samples.counts.astype(float), standard_errors(samples)
    # Seeded by the data: repeatable, yet different data do not share one Monte Carlo error.
    rng = np.random.default_rng(zlib.crc32(samples.means.round(9).tobytes()))
    parts = np.array_split(np.arange(REPLICATES // 2), 1 + len(f) * REPLICATES // _MOST_CELLS)
    noises = (rng.standard_normal((len(part), len(f))) * errors for part in parts)
    located = [_locate(samples.means + sign * noise, weights, level) for noise in noises for sign in (1, -1)]
    above, across = (np.concatenate(column) for column in zip(*located, strict=True))
    gap = (above - 1).clip(0, len(f) - 2)
    step = _step_shares(f, monotone(samples.means, weights))[gap]
    stepped = np.clip(np.arange(REPLICATES) % 2, (across - step) / (1 - step), across / (1 - step))
    return _position(f, above, across + (stepped - across) * np.maximum(0, 1 - grain / np.diff(f)[gap]))
