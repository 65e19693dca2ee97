"""The difference between two thresholds, two chances or two means, with an interval that uses their pairing."""

from typing import NamedTuple

import numpy as np
import polars as pl
import scipy

from tipping_analysis.estimates.crossing import Noise, crossings, normal_draws, standard_errors
from tipping_analysis.estimates.estimators import Estimate, Question
from tipping_analysis.estimates.samples import Floats, Samples
from tipping_analysis.estimates.survival import wilson

_LENT = 1
"""A difference allows for so many runs unlike those that were seen, on its two sides together."""


class Difference(NamedTuple):
    """This is a difference with its interval, and any note on it."""

    difference: float | None = None
    low: float | None = None
    high: float | None = None
    why: str | None = None


class Side(NamedTuple):
    """A side of a comparison is one configuration's samples, the question that is asked of them, and its answer."""

    samples: Samples
    question: Question
    found: Estimate


def _correlations(f: Floats, ours: Floats, theirs: Floats) -> dict[float, tuple[int, float]]:
    """Return, at each f, how many pairs of runs share a world and how their means' errors correlate.

    That follows from the standard errors of each side and of their difference, which all borrow spread alike.
    """
    if len(np.unique(f)) < 2:
        return {}
    one, other = (standard_errors(Samples.of(f, values), lent_runs=_LENT / 2) for values in (ours, theirs))
    apart = standard_errors(differences := Samples.of(f, ours - theirs), rises=False, lent_runs=_LENT / 2)
    rho = np.divide(one**2 + other**2 - apart**2, 2 * one * other, out=np.zeros(len(one)), where=one * other > 0)
    # A few pairs that agree do not show that the next would, so one more is taken to be unrelated.
    rho = rho.clip(-1, 1) * differences.counts / (differences.counts + 1)
    return dict(zip(differences.f.tolist(), zip(differences.counts, rho, strict=True), strict=True))


def threshold_difference(one: Side, other: Side, twins: Floats) -> Difference:
    """Return the first threshold less the second. Both sets of means are drawn anew, with their runs' correlation.

    `twins` has a row for each world that both were run in: its f, and the two outcomes.
    """
    found = [one.found, other.found]
    named = zip(("the level", "the baseline"), found, strict=True)
    why = "; ".join(f"for {name}, {note}" for name, each in named if each.why for note in each.why.split("; ")) or None
    if found[0].f_star is None or found[1].f_star is None:
        return Difference(why=why)
    stretches = [side.question.stretches(side.samples)[0] for side in (one, other)]
    first, second = (
        side.question.upright(side.samples, own) for side, own in zip((one, other), stretches, strict=True)
    )
    shared = _correlations(*(twins * [1, *(1 if each.rises else -1 for each in stretches)]).T)
    noise, their_noise = Noise(first, _LENT / 2), Noise(second, _LENT / 2)
    partner = np.searchsorted(first.f, second.f).clip(0, len(first.f) - 1)
    pairs, rho = np.array([shared.get(f, (0, 0)) for f in second.f.tolist()]).T
    rho = rho * pairs / np.sqrt(first.counts[partner] * second.counts)
    differences = []
    for draws, rows in normal_draws(np.append(first.means, second.means), len(first.f) + len(second.f)):
        ours, fresh = np.split(draws, [len(first.f)], axis=1)
        ours = noise.correlated(ours)
        theirs = rho * ours[:, partner] + np.sqrt(1 - rho**2) * their_noise.correlated(fresh)
        differences.append(
            _bounded(first, one, ours * noise.errors, rows % 2)
            - _bounded(second, other, theirs * their_noise.errors, rows // 2 % 2)
        )
    difference, plausible = found[0].f_star - found[1].f_star, np.concatenate(differences)
    # Where both crossings may lie beyond the samples, nothing is known of their difference.
    low = np.quantile(np.where(np.isnan(plausible), -np.inf, plausible), 0.025, method="nearest")
    high = np.quantile(np.where(np.isnan(plausible), np.inf, plausible), 0.975, method="nearest")
    return Difference(difference, min(float(low), difference), max(float(high), difference), why)


def _bounded(stretch: Samples, side: Side, noise: Floats, ends: np.ndarray) -> Floats:
    question = side.question
    return question.bounded(crossings(stretch, question.level, question.grain, noise, ends), side.samples)


# These two take a frame with a row for each comparison. It has `mean`, `variance` and `n`, the same with `_0` for
# the baseline, and the number of `pairs` with their `covariance`.


def chance_difference(moments: pl.DataFrame) -> pl.DataFrame:
    """Compute Newcombe's interval, from each side's Wilson interval and their correlation."""
    (p, n), (q, m) = (pl.col("mean"), pl.col("n")), (pl.col("mean_0"), pl.col("n_0"))
    (low, high), (their_low, their_high) = wilson(p * n, n), wilson(q * m, m)
    excess = pl.col("covariance") * (pl.col("pairs") - 1)
    # His correction, without which a few pairs that all agree would give no width.
    excess = pl.when(excess > 0).then((excess - 0.5).clip(0)).otherwise(excess)
    rho = (excess / (n * m * p * (1 - p) * q * (1 - q)).sqrt()).fill_nan(0).clip(-1, 1)

    def arm(one: pl.Expr, other: pl.Expr) -> pl.Expr:
        return (one**2 + other**2 - 2 * rho * one * other).clip(0).sqrt()

    return moments.select(
        difference=p - q, low=p - q - arm(p - low, their_high - q), high=p - q + arm(high - p, q - their_low)
    )


def mean_difference(moments: pl.DataFrame) -> pl.DataFrame:
    """Compute Student's interval. `unseen` is the size of a change that a few more runs might show."""
    n, m, least = pl.col("n"), pl.col("n_0"), pl.min_horizontal("n", "n_0")
    variance = pl.col("variance") / n + pl.col("variance_0") / m - 2 * pl.col("covariance") * pl.col("pairs") / (n * m)
    variance = variance.clip(0) + _LENT * pl.col("unseen") ** 2 / (least + _LENT) / least
    factor = pl.Series(scipy.special.stdtrit(moments.select(least - 1.0).to_series().to_numpy(), 0.975)).fill_nan(None)
    difference, arm = pl.col("mean") - pl.col("mean_0"), variance.sqrt() * factor
    return moments.select(difference=difference, low=difference - arm, high=difference + arm)
