"""Where a monotone fit of the means reaches a level, and how sure that is. It assumes no shape."""

import zlib
from collections.abc import Iterator

import numpy as np
import scipy
from numpy.typing import NDArray

from tipping_analysis.estimates.samples import Floats, Samples
from tipping_analysis.estimates.survival import Z

REPLICATES = 1000
LENT_RUNS, _REACH = 2, 2
"""Each level's variance is estimated as if it had so many more runs, from the levels within this reach."""
_FAR_RUNS = 30
_MOST_CELLS = 2_000_000
_HAIR = 1e-12
"""Means are sums of floats, and one that should equal the level may fall this far short."""


def monotone(means: Floats, weights: Floats) -> Floats:
    return scipy.optimize.isotonic_regression(means, weights=weights).x


def _locate(means: Floats, weights: Floats, level: float) -> tuple[NDArray[np.intp], Floats]:
    """Find, for each row of means, the first sample at which its isotonic fit reaches the level, and how far
    across the gap before that sample the level lies.
    """
    # A row for each sample, since numpy is slow along a short last axis.
    sums = np.zeros((len(weights) + 1, len(means)))
    np.cumsum(((means - level + _HAIR) * weights).T, axis=0, out=sums[1:])
    runs, above = np.append(0, np.cumsum(weights)), sums.argmin(axis=0)
    spans = runs[:, None] - runs[above]
    with np.errstate(invalid="ignore", divide="ignore"):
        sums -= sums.min(axis=0)
        slopes = np.divide(sums, spans, out=sums)
        before = np.where(spans < 0, slopes, -np.inf).max(axis=0)
        after = np.where(spans > 0, slopes, np.inf).min(axis=0)
        return above, np.nan_to_num(before / (before - after))


def _position(f: Floats, above: NDArray[np.intp], across: Floats) -> Floats:
    gap = (above - 1).clip(0, len(f) - 2)
    return np.select([above == 0, above == len(f)], [-np.inf, np.inf], f[gap] + across * np.diff(f)[gap])


def crossing(f: Floats, means: Floats, weights: Floats, level: float) -> float:
    """Return the least f at which the fit reaches the level; −inf or inf if that lies outside the samples."""
    return float(_position(f, *_locate(means[None], weights, level))[0])


def standard_errors(samples: Samples, rises: bool = True, lent_runs: float = LENT_RUNS) -> Floats:
    """A few runs that agree do not show that the next would. So each level borrows spread from its neighbours."""
    means, variances, counts = samples.means, samples.variances, samples.counts
    lent, lenders = np.zeros(len(means)), np.zeros(len(means))
    for distance in range(1, _REACH + 1):
        lower, upper = slice(None, -distance), slice(distance, None)
        for own, other in (lower, upper), (upper, lower):
            lent[own] += variances[other] + (means[other] - means[own]) ** 2
            lenders[own] += 1
    # Rare outliers may lie further off. There the trend is large, so spread is taken around the fit.
    fitted = monotone(means, counts.astype(float)) if rises else means
    squares = np.cumsum([0, *counts * (variances + (means - fitted) ** 2)])
    runs = np.cumsum([0, *counts])
    middles = runs[1:] - counts / 2
    first, last = np.searchsorted(middles, middles - _FAR_RUNS), np.searchsorted(middles, middles + _FAR_RUNS, "right")
    borrowed = np.maximum(lent / lenders, (squares[last] - squares[first]) / (runs[last] - runs[first]))
    return np.sqrt((counts * variances + lent_runs * borrowed) / (counts + lent_runs) / counts)


def loadings(samples: Samples, errors: Floats, lent_runs: float = LENT_RUNS) -> Floats | None:
    """Return how the means err together: normal draws times this matrix have variance 1, and their correlation.

    That resamples whole trials, each with a random weight. The spread that was borrowed counts as one more trial,
    which moves all the means one way. None: the means are independent.
    """
    if samples.swings is None:
        return None
    own = samples.swings / np.sqrt(samples.counts * (samples.counts + lent_runs))
    whole = np.vstack([own, np.sqrt((errors**2 - (own**2).sum(axis=0)).clip(1e-300))])
    square = np.pad(whole / np.linalg.norm(whole, axis=0), [(0, max(len(errors) - len(whole), 0)), (0, 0)])
    return np.asarray(np.linalg.qr(square, mode="r"))


class Noise:
    """This is the noise in some samples' means."""

    def __init__(self, samples: Samples, lent_runs: float = LENT_RUNS) -> None:
        self.errors = standard_errors(samples, lent_runs=lent_runs)
        self._loadings = loadings(samples, self.errors, lent_runs)
        if self._loadings is not None:
            # Means that err together rest on no more trials than one of them has, so Student's factor is due.
            self.errors = self.errors * scipy.special.stdtrit((samples.counts - 1).clip(0.1), 0.975) / Z

    def correlated(self, draws: Floats) -> Floats:
        """Turn rows of independent normal draws into rows that go together as the means do."""
        return draws if self._loadings is None else draws @ self._loadings


def _step_shares(f: Floats, fitted: Floats) -> Floats:
    """Return how much of each gap's rise may be one step: the more, the more its slope differs from a neighbour's."""
    slopes = np.pad(np.diff(fitted) / np.diff(f), 1)
    alike = np.minimum(slopes[:-1], slopes[1:]) / np.maximum(np.maximum(slopes[:-1], slopes[1:]), 1e-300)
    return (1 - np.minimum(alike[:-1], alike[1:]).clip(_HAIR, 1)) ** 2


def crossings(samples: Samples, level: float, grain: float, noise: Floats, ends: NDArray[np.intp]) -> Floats:
    """Return the crossing for each row of noise in the means, with its gap's step at the lower (0) or upper (1) end.

    Across a gap of one `grain` the curve is straight by definition.
    """
    f, weights = samples.f, samples.counts.astype(float)
    above, across = _locate(samples.means + noise, weights, level)
    gap = (above - 1).clip(0, len(f) - 2)
    step = _step_shares(f, monotone(samples.means, weights))[gap]
    stepped = np.clip(ends, (across - step) / (1 - step), across / (1 - step))
    return _position(f, above, across + (stepped - across) * np.maximum(0, 1 - grain / np.diff(f)[gap]))


def normal_draws(seed: Floats, width: int) -> Iterator[tuple[Floats, NDArray[np.intp]]]:
    """Yield REPLICATES rows in opposite pairs, a part at a time, with their numbers."""
    # Seeded by the data: repeatable, yet different data do not share one Monte Carlo error.
    rng, done = np.random.default_rng(zlib.crc32(seed.round(9).tobytes())), 0
    for part in np.array_split(np.arange(REPLICATES // 2), 1 + width * REPLICATES // _MOST_CELLS):
        draws = rng.standard_normal((len(part), width))
        yield np.concatenate([draws, -draws]), done + np.arange(2 * len(part))
        done += 2 * len(part)


def replicates(samples: Samples, level: float, grain: float) -> Floats:
    """Return crossings that the samples leave plausible, given their noise and what may happen between them."""
    noise, parts = Noise(samples), normal_draws(samples.means, len(samples.f))
    return np.concatenate(
        [crossings(samples, level, grain, noise.correlated(draws) * noise.errors, rows % 2) for draws, rows in parts]
    )
