"""The two estimators of one configuration's threshold, each with a 95% interval."""

import math
from typing import NamedTuple

import numpy as np

from analysis.bootstrap import Floats, Samples
from analysis.crossing import crossing, monotone, replicates
from analysis.logistic import curve, fit_logistic

HALF = 0.5
ESTIMATORS = ("crossing", "logistic")
_MOST_MISFIT = 0.05
"""In adoption. A curve that misses a mean by more than this, and by more than its noise, does not fit."""


class Threshold(NamedTuple):
    f_star: float | None = None
    f_star_low: float | None = None
    f_star_high: float | None = None
    method: str = ESTIMATORS[0]
    why: str | None = None
    """Why there is no f*, or why to doubt it."""

    def noting(self, note: str | None) -> "Threshold":
        return self._replace(why="; ".join(filter(None, [self.why, note])) or None)


def whole_number(f: float | None, size: int) -> int | None:
    """The least whole number of agents that reaches the level is the crossing, rounded up."""
    return None if f is None else math.ceil(f * size - 1e-6)


def _unbracketed(f: Floats, means: Floats, level: float) -> str | None:
    if len(f) < 2:
        return "only one value of f"
    if means.min() >= level - 1e-12:
        return f"adoption is at least {level:g} already at f={f[0]:g}: sample lower f"
    if means.max() < level - 1e-12:
        return f"adoption stays below {level:g} up to f={f[-1]:g}: sample higher f, if there is room"
    return None


def crossing_threshold(samples: Samples, grain: float = 0, level: float = HALF, most: float = 1) -> Threshold:
    """`grain` is 1/N, and `most` a bound on f* that is known without sampling."""
    f, weights = samples.f, samples.counts.astype(float)
    if why := _unbracketed(f, monotone(samples.means, weights), level):
        return Threshold(why=why)
    f_star = crossing(f, samples.means, weights, level)
    low, high = np.quantile(replicates(samples, level, grain), [0.025, 0.975], method="nearest").tolist()
    # If the crossing may well lie outside the samples, they do not bound it on that side.
    low, high = max(low, min(0.0, f[0])), min(high, most if f[-1] <= 1 else f[-1])
    found = Threshold(f_star, min(low, f_star), max(high, f_star))
    found = found.noting("f* may lie below the values sampled: sample lower f" if low < f[0] else None)
    return found.noting("f* may lie above the values sampled: sample higher f" if high > f[-1] else None)


def logistic_threshold(samples: Samples, shapeless: Threshold | None = None) -> Threshold:
    """`shapeless` is the crossing estimate from the same runs, which the curve is checked against."""
    f, none = samples.f, Threshold(method="logistic")
    if why := _unbracketed(f, samples.means, HALF):
        return none.noting(why)
    slope, middle, f_star = fit_logistic(f, samples.means[None], samples.counts[None].astype(float))[0].tolist()
    if not f[0] <= f_star <= f[-1]:
        return none.noting(f"the fitted curve crosses {HALF} outside f={f[0]:g} to {f[-1]:g}: widen the range")
    above = min(max(int(np.searchsorted(f, f_star)), 1), len(f) - 1)
    before, after = f[above - 1 : above + 1].tolist()
    # The longer arm of the percentile interval serves on both sides: with few runs its skew is mostly noise.
    arm = abs(np.quantile(fit_logistic(f, *samples.replicates())[:, 2], [0.025, 0.975]) - f_star).max()
    # One run moves the estimate by a whole gap / trials, a rounding error that resampling does not show.
    arm = math.hypot(arm, (after - before) / samples.counts[above] / math.sqrt(12))
    low, high = f_star - arm, f_star + arm
    if np.count_nonzero(abs(slope * (f - middle)) < np.log(99)) < 2:
        # Too few samples lie on the rise to place f* between the two around it.
        low, high = min(low, before), max(high, after)
    found = Threshold(f_star, max(low, 0), min(high, HALF), "logistic")
    return found.noting(_misfit(samples, curve(f, slope, middle), f_star, shapeless or crossing_threshold(samples)))


def _misfit(samples: Samples, fitted: Floats, f_star: float, shapeless: Threshold) -> str | None:
    if shapeless.f_star_low is None or shapeless.f_star_high is None:
        return "the logistic curve does not fit: the means do not cross, so use estimator=crossing"
    # A run lies between f and 1, which bounds its variance if the curve is right.
    variances = np.maximum(samples.variances, (fitted - samples.f) * (1 - fitted))
    misses = abs(samples.means - fitted) > _MOST_MISFIT + 3 * np.sqrt(variances / samples.counts)
    if shapeless.f_star_low <= f_star <= shapeless.f_star_high and not (misses & (samples.counts >= 5)).any():
        return None
    return (
        f"the logistic curve does not fit: the means cross at {shapeless.f_star:.4f} "
        f"({shapeless.f_star_low:.4f} to {shapeless.f_star_high:.4f}), so use estimator=crossing"
    )
