"""The two estimators of one configuration's threshold, each with a 95% interval."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tipping_analysis.estimates.crossing import crossing, monotone, replicates, standard_errors
from tipping_analysis.estimates.logistic import curve, fit_logistic
from tipping_analysis.estimates.samples import Floats, Samples

HALF = 0.5
ESTIMATORS = ("crossing", "logistic")
_MOST_MISFIT = 0.05
"""In adoption. A curve that misses a mean by more than this, and by more than its noise, does not fit."""
_MOST_TRUST = 4
"""An interval that the curve makes so many times narrower gets a note."""


class Estimate(NamedTuple):
    """This is an estimated threshold, with its interval, its method and any note on it."""

    f_star: float | None = None
    f_star_low: float | None = None
    f_star_high: float | None = None
    method: str = ESTIMATORS[0]
    why: str | None = None
    """Why there is no f*, or why to doubt it."""

    def noting(self, note: str | None) -> "Estimate":
        return self._replace(why="; ".join(filter(None, [self.why, note])) or None)


def whole_number(f: float | None, size: int) -> int | None:
    """The least whole number of agents that reaches the level is the crossing, rounded up."""
    return None if f is None else math.ceil(f * size - 1e-6)


class Question(NamedTuple):
    """A question asks where one configuration's mean `output` crosses `level`, as `parameter` is turned."""

    parameter: str = "f"
    output: str = "adoption"
    level: float = HALF
    grain: float = 0
    least: float = 0
    most: float = 1
    """Bounds that are known without sampling."""
    rising: bool | None = True

    def upright(self, samples: Samples) -> Samples:
        """Return the samples, mirrored in the level if they fall."""
        falls = self.rising is False or (self.rising is None and samples.trend < 0)
        return replace(samples, means=2 * self.level - samples.means, values=None) if falls else samples


def _unbracketed(f: Floats, means: Floats, question: Question) -> str | None:
    name, output, level = question[:3]
    if len(f) < 2:
        return f"only one value of {name}"
    if means.min() < level - 1e-12 <= means.max():
        return None
    if not question.rising:
        return f"the trend of {output} does not cross {level:g} from {name}={f[0]:g} to {f[-1]:g}: widen the range"
    if means.min() >= level - 1e-12:
        advice = f": sample lower {name}" if f[0] > question.least else ""
        return f"{output} is at least {level:g} already at {name}={f[0]:g}{advice}"
    return f"{output} stays below {level:g} up to {name}={f[-1]:g}: sample higher {name}, if there is room"


def crossing_threshold(samples: Samples, question: Question = Question()) -> Estimate:  # noqa: B008
    samples, name, level = question.upright(samples), question.parameter, question.level
    f, weights = samples.f, samples.counts.astype(float)
    fitted = monotone(samples.means, weights)
    if why := _unbracketed(f, fitted, question):
        return Estimate(why=why).noting(turning_back(samples, fitted, question))
    f_star = crossing(f, samples.means, weights, level)
    low, high = np.quantile(replicates(samples, level, question.grain), [0.025, 0.975], method="nearest").tolist()
    # If the crossing may well lie outside the samples, they do not bound it on that side.
    low, high = max(low, min(question.least, f[0])), min(high, max(question.most, f[-1]))
    found = Estimate(f_star, min(low, f_star), max(high, f_star), why=turning_back(samples, fitted, question))
    found = found.noting(f"{name}* may lie below the values sampled: sample lower {name}" if low < f[0] else None)
    return found.noting(f"{name}* may lie above the values sampled: sample higher {name}" if high > f[-1] else None)


def turning_back(samples: Samples, fitted: Floats, question: Question) -> str | None:
    """Tell whether a mean lies, beyond doubt, on the other side of the level from its monotone fit."""
    from scipy.special import stdtrit

    counts, beyond = samples.counts, np.where(fitted < question.level, 1, -1) * (samples.means - question.level)
    if not (suspects := (beyond > 1e-9) & (counts >= 10)).any():
        return None
    arms = stdtrit(counts[suspects] - 1, 1 - 0.001 / len(counts)) * standard_errors(samples)[suspects]
    if not (beyond[suspects] > arms).any():
        return None
    return f"{question.output} crosses {question.level:g} more than once, or the wrong way: one is assumed"


def logistic_threshold(samples: Samples, shapeless: Estimate | None = None) -> Estimate:
    """`shapeless` is the crossing estimate from the same runs, which the curve is checked against."""
    f, none = samples.f, Estimate(method="logistic")
    if why := _unbracketed(f, samples.means, Question()):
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
    found = Estimate(f_star, max(low, 0), min(high, HALF), "logistic")
    return found.noting(_misfit(samples, curve(f, slope, middle), found, shapeless or crossing_threshold(samples)))


def _misfit(samples: Samples, fitted: Floats, found: Estimate, shapeless: Estimate) -> str | None:
    assert found.f_star is not None and found.f_star_low is not None and found.f_star_high is not None
    if shapeless.f_star_low is None or shapeless.f_star_high is None:
        return "the logistic curve does not fit: the means do not cross, so use estimator=crossing"
    # A run lies between f and 1, which bounds its variance if the curve is right.
    variances = np.maximum(samples.variances, (fitted - samples.f) * (1 - fitted))
    misses = abs(samples.means - fitted) > _MOST_MISFIT + 3 * np.sqrt(variances / samples.counts)
    means = f"the means cross at {shapeless.f_star:.4f} ({shapeless.f_star_low:.4f} to {shapeless.f_star_high:.4f})"
    if not shapeless.f_star_low <= found.f_star <= shapeless.f_star_high or (misses & (samples.counts >= 5)).any():
        return f"the logistic curve does not fit: {means}, so use estimator=crossing"
    if shapeless.f_star_high - shapeless.f_star_low > _MOST_TRUST * (found.f_star_high - found.f_star_low):
        return f"the logistic interval rests on a shape that the runs cannot check: {means}"
    return None
