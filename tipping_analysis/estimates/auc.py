"""The chance that a run which tips scores above one of the same point which does not: an AUC within points.

Runs of one trial share their worlds across points. So the intervals leave out one whole trial at a time.
"""

from typing import NamedTuple

import numpy as np
import polars as pl
import scipy

from tipping_analysis.estimates.samples import Floats
from tipping_analysis.estimates.survival import Z


class Interval(NamedTuple):
    """This is an estimate, with the ends of its interval."""

    value: float
    low: float
    high: float


def trials_of_the_rarer(runs: pl.DataFrame) -> int:
    """Count the trials that have a run that tips, or those that have one that does not: whichever are fewer."""
    return min(runs.filter(tips=tips)["trial"].n_unique() for tips in (True, False))


class Pairs:
    """This pairs runs with `point`, `trial` and `tips`. Each point must have both kinds, and two trials must have each.

    A pair counts inversely to its point's runs, as in van Elteren's test.
    """

    def __init__(self, runs: pl.DataFrame) -> None:
        self._runs = runs.select("point", "trial", "tips")
        self._tips, self._trial = runs["tips"].to_numpy(), runs["trial"].rank("dense").to_numpy() - 1
        sizes = runs.select(all=pl.len().over("point"), alike=pl.len().over("point", "tips"))
        self._size, alike = sizes.cast(pl.Float64).to_numpy().T
        self._others, self._rarer = self._size - alike, trials_of_the_rarer(runs)

    def _estimates(self, scores: Floats) -> tuple[float, Floats]:
        """Return the AUC, and the same without each trial. A tie counts as half."""
        rank = pl.col("score").rank()
        beaten = self._runs.with_columns(score=scores).select(rank.over("point") - rank.over("point", "tips"))
        below = beaten.to_series().to_numpy()
        right = np.bincount(self._trial, np.where(self._tips, below, self._others - below) / self._size)
        pairs = np.bincount(self._trial, self._others / self._size)
        # Each pair has been counted under both of its trials.
        return right.sum() / pairs.sum(), (right.sum() / 2 - right) / (pairs.sum() / 2 - pairs)

    def _least_variance(self, auc: float) -> float:
        """Return Hanley and McNeil's variance (independent points, Newcombe's symmetric form) over auc · (1 − auc)."""
        shape = (1 - auc) / (2 - auc) + auc / (1 + auc)
        weight = (self._others / self._size)[self._tips]
        each = (1 + (self._size[self._tips] / 2 - 1) * shape) / self._size[self._tips]
        return float(weight @ each / weight.sum() ** 2)

    def auc(self, scores: Floats) -> Interval:
        """Return the AUC with Wilson's interval, for as many runs as would give the jackknife's variance."""
        auc, without = self._estimates(scores)
        spread = auc * (1 - auc)
        variance = _jackknife(without) / spread if spread > 1e-12 else 1 / (2 * self._rarer)
        # A few runs that agree show too little variance, so theory sets a floor.
        pull = max(scipy.special.stdtrit(self._rarer - 1, 0.975) ** 2 * variance, Z**2 * self._least_variance(auc))
        middle, arm = (auc + pull / 2) / (1 + pull), np.sqrt(pull * spread + pull**2 / 4) / (1 + pull)
        return Interval(auc, max(0, middle - arm), min(1, middle + arm))

    def gain(self, scores: Floats, baseline: Floats, confidence: float = 0.95) -> Interval:
        """Return the difference of two AUCs on the same runs."""
        (auc, without), (base, base_without) = self._estimates(scores), self._estimates(baseline)
        # Scores that order these runs alike might still part over the next one.
        unseen = 0.5 / min(self._tips.sum(), (~self._tips).sum())
        arm = scipy.special.stdtrit(self._rarer - 1, (1 + confidence) / 2) * np.sqrt(
            _jackknife(without - base_without) + unseen**2
        )
        return Interval(auc - base, max(-1, auc - base - arm), min(1, auc - base + arm))


def _jackknife(without: Floats) -> float:
    return float((len(without) - 1) * without.var())
