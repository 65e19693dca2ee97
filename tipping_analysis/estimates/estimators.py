"""The two estimators of one configuration's threshold, each with a 95% interval."""

import math
from typing import NamedTuple

import numpy as np

from tipping_analysis.estimates.crossing import crossing, monotone, replicates
from tipping_analysis.estimates.logistic import curve, fit_logistic
from tipping_analysis.estimates.samples import Floats, Samples
from tipping_analysis.estimates.stretches import LIKELY, Sides, Stretch
from tipping_analysis.words import listed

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

    def stretches(self, samples: Samples) -> list[Stretch]:
        """Return the stretches in which the means cross, with the one that is asked about first.

        That is the first to go the way that is asked. If none clearly does, it is all the samples.
        """
        trend = samples.trend >= 0 if self.rising is None else self.rising
        steps = np.diff((samples.means >= self.level).astype(int))
        is_plain = not steps.any() or (self.rising is not None and (steps * (1 if trend else -1) >= 0).all())
        found = [] if is_plain else Sides(samples, self.level).stretches()
        asked = next((each for each in found if self.rising in (None, each.rises)), None)
        others = [each for each in found if each != asked]
        # Where one trend is taken for granted and none other shows, every run tells of it.
        if asked is None or (self.rising is not None and not others):
            return [Stretch(slice(None), trend), *others]
        return [asked, *others]

    def upright(self, samples: Samples, stretch: Stretch | None = None) -> Samples:
        """Return this stretch of the samples, or the one that is asked about, mirrored in the level if it falls."""
        levels, rises = stretch or self.stretches(samples)[0]
        return samples[levels] if rises else samples[levels].mirrored(self.level)

    def bounded(self, crossings: Floats, samples: Samples) -> Floats:
        """Bound crossings that lie outside the samples by what is known without them."""
        return crossings.clip(min(self.least, samples.f[0]), max(self.most, samples.f[-1]))


def _unbracketed(samples: Samples, fitted: Floats, question: Question) -> str | None:
    (name, output, level), f = question[:3], samples.f
    if len(f) < 2:
        return f"only one value of {name}"
    if fitted.min() < level - 1e-12 <= fitted.max():
        return None
    if not question.rising:
        why = f"the trend of {output} does not cross {level:g} from {name}={f[0]:g} to {f[-1]:g}"
        if (strays := (samples.means >= level) != (fitted[0] >= level)).any():
            return f"{why}, but its mean does at {name}={f[strays][0]:g}: add trials to tell that from noise"
        has_room = question.least < f[0] or f[-1] < question.most
        return f"{why}: {'widen the range, or ' if has_room else ''}sample more finely"
    if fitted.min() >= level - 1e-12:
        advice = f": sample lower {name}" if f[0] > question.least else ""
        return f"{output} is at least {level:g} already at {name}={f[0]:g}{advice}"
    return f"{output} stays below {level:g} up to {name}={f[-1]:g}: sample higher {name}, if there is room"


def _crossing_in(samples: Samples, stretch: Stretch, question: Question) -> Estimate:
    name, level, own = question.parameter, question.level, question.upright(samples, stretch)
    f, weights = samples.f, own.counts.astype(float)
    if why := _unbracketed(own, monotone(own.means, weights), question):
        return Estimate(why=why)
    f_star = crossing(own.f, own.means, weights, level)
    plausible = replicates(own, level, question.grain)
    low, high = np.quantile(question.bounded(plausible, samples), [0.025, 0.975], method="nearest").tolist()
    found = Estimate(f_star, min(low, f_star), max(high, f_star))
    found = found.noting(f"{name}* may lie below the values sampled: sample lower {name}" if low < f[0] else None)
    found = found.noting(f"{name}* may lie above the values sampled: sample higher {name}" if high > f[-1] else None)
    is_alone = own.swings is not None and len(own.swings) < 2
    return found.noting("one trial cannot show how trials differ: add more" if is_alone else None)


def _turns(samples: Samples, found: list[tuple[Stretch, Estimate]], question: Question) -> str | None:
    """Name every crossing, if there is more than the one that is asked about, which comes first."""
    (name, output, level), (asked, answer) = question[:3], found[0]
    known = sorted((each[:3], stretch.rises) for stretch, each in found if each.f_star is not None)
    if len(found) == 1:
        is_open = question.rising is None and answer.f_star is not None
        likely = Sides(samples, level).stretches(LIKELY) if is_open else []
        ways = listed(f"{'up' if each.rises else 'down'} by {name}={samples[each.levels].f[-1]:g}" for each in likely)
        return f"{output} may cross {level:g} more than once: {ways}, so add trials" if len(likely) > 1 else None
    places = [
        f"{'up' if rises else 'down'} at {name}={at:.4g} ({low:.4g} to {high:.4g})" for (at, low, high), rises in known
    ]
    said = f"{output} crosses {level:g} {'more than once' if len(places) > 1 else 'the wrong way'}: {listed(places)}"
    which = "" if question.rising is None else f" that goes {'up' if asked.rises else 'down'}"
    return said if answer.f_star is None else f"{said}, and {name}* is the first{which}"


def crossing_threshold(samples: Samples, question: Question = Question()) -> Estimate:  # noqa: B008
    found = [(stretch, _crossing_in(samples, stretch, question)) for stretch in question.stretches(samples)]
    answer, turns = found[0][1], _turns(samples, found, question)
    return Estimate(why=turns) if turns and answer.f_star is None else answer.noting(turns)


def logistic_threshold(samples: Samples, shapeless: Estimate | None = None) -> Estimate:
    """`shapeless` is the crossing estimate from the same runs, which the curve is checked against."""
    f, none = samples.f, Estimate(method="logistic")
    if why := _unbracketed(samples, samples.means, Question()):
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
