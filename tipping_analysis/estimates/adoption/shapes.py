"""Each shape's fit, with its level or M, and how well it predicts people who were held out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from tipping_analysis.columns import evenly
from tipping_analysis.estimates.adoption.history import SHAPES, History, Rows, Shape
from tipping_analysis.estimates.adoption.logit import FAR, MOST_ROWS, Fit, TooFew, fit
from tipping_analysis.estimates.samples import Floats
from tipping_analysis.estimates.survival import Z

FOLDS = 5
_LEAST_ON_A_SIDE, _MOST_GROUPS = 20, 200
"""A level has so many person-periods on each side. Levels and shapes are chosen in at most so many groups."""
_LEVEL_CUT = 7.35
"""The likelihood ratio that bounds a level at 95%. A step's place is not asymptotically normal (Hansen 2000)."""


class Interval(NamedTuple):
    """This is an estimate with the ends of its 95% interval. None is what the data leave open."""

    estimate: float | None
    low: float | None
    high: float | None


def wald(value: float, error: float, scaled: float) -> Interval:
    """`scaled` is the value in its design's units. If that has run far with no bound, its true maximum is infinite."""
    if math.isfinite(error):
        return Interval(value, value - Z * error, value + Z * error)
    return Interval(math.copysign(math.inf, value) if abs(scaled) > FAR else None, None, None)


@dataclass(frozen=True)
class Fitted:
    """This is a shape at its maximum, with the other levels or memories that were tried on the way."""

    fit: Fit
    rivals: Sequence[Fit] = ()
    tried: int = 1

    def _gaps(self, cut: float) -> list[tuple[Fit, float]]:
        gaps = ((each, 2 * (self.fit.log_likelihood - each.log_likelihood)) for each in (self.fit, *self.rivals))
        return [(each, cut - gap) for each, gap in gaps if gap < cut]

    @property
    def beta(self) -> Interval:
        """This is Wald's interval, widened over the levels or memories that fit nearly as well."""
        own = wald(self.fit.beta, self.fit.error, self.fit.values[-1])
        if own.low is None:
            return own
        arms = [(each.beta, each.error * math.sqrt(room)) for each, room in self._gaps(Z**2) if each.error < math.inf]
        return Interval(own.estimate, min(beta - arm for beta, arm in arms), max(beta + arm for beta, arm in arms))

    @property
    def setting(self) -> dict[str, Interval]:
        """This has the shape's level or its M, if it has either. A long history gives them no interval."""
        if (name := {"threshold": "level", "memory": "M"}.get(self.fit.shape.name)) is None:
            return {}
        gaps = self._gaps(_LEVEL_CUT if name == "level" else Z**2)
        own, *others = (float(each.shape.level + each.shape.memory) for each, _ in gaps)
        return {name: Interval(own, *((min([own, *others]), max([own, *others])) if self.rivals else (None, None)))}

    def chance_without(self, none: Fit) -> float:
        """Return the p-value of the likelihood ratio against no influence, allowing for all that was tried."""
        return min(float(chdtrc(1, max(2 * (self.fit.log_likelihood - none.log_likelihood), 0))) * self.tried, 1)

    @property
    def aic(self) -> float:
        count = len(self.fit.values) - 1 - (self.fit.shape.name == "none") + len(self.setting)
        return 2 * count - 2 * self.fit.log_likelihood


def _candidates(history: History, rows: Rows, name: str) -> list[Shape]:
    if name == "memory":
        return [Shape(name, memory=memory) for memory in range(1, max(int(rows.period.max()), 1) + 1)]
    if name != "threshold":
        return [Shape(name)]
    shares, counts = np.unique(history.exposure(Shape("share"), rows), return_counts=True)
    below = np.cumsum(counts)[:-1]
    places = np.flatnonzero(np.minimum(below, len(rows) - below) >= _LEAST_ON_A_SIDE)
    return [Shape(name, _between(shares[at], shares[at + 1])) for at in places] or [Shape(name)]


def _between(low: float, high: float) -> float:
    """Return the shortest decimal that parts the same shares as `low` does."""
    decimals = (math.ceil(round(low * 10**digits, 9)) / 10**digits for digits in range(1, 16))
    return next((each for each in decimals if low <= each < high), float(low))


def _sample(history: History, rows: Rows) -> Rows:
    """Keep the rows of some whole groups, if there are very many."""
    if len(history.groups) <= _MOST_GROUPS:
        return rows
    drawn = np.random.default_rng(0).permutation(len(history.groups))
    enough = np.searchsorted(np.cumsum(np.bincount(history.group[rows.person], None, len(drawn))[drawn]), MOST_ROWS)
    return rows[np.isin(history.group, drawn[: np.clip(enough, _MOST_GROUPS, 3 * _MOST_GROUPS)])[rows.person]]


def _searched(history: History, rows: Rows, name: str, start: Fit | None) -> list[Fit]:
    """Fit the candidates, the best first: all of them if that is quick, and else ever closer around the best."""
    shapes, fits = _candidates(history, rows, name), dict[int, Fit]()
    low, high, most = 0, len(shapes) - 1, min(max(8 * MOST_ROWS // len(rows), 7), 40)
    while True:
        places = [low + at for at in evenly(high - low + 1, most)]
        for at in (at for at in places if at not in fits):
            fits[at] = start = fit(history, rows, shapes[at], start=start)
        if len(places) == high - low + 1:
            return sorted(fits.values(), key=lambda each: -each.log_likelihood)
        best = max(range(len(places)), key=lambda at: fits[places[at]].log_likelihood)
        low, high = places[max(best - 1, 0)], places[min(best + 1, len(places) - 1)]


def fitted(history: History, rows: Rows, name: str, start: Fit | None = None) -> Fitted:
    """Fit one shape. In a long history, its level or M is chosen on a sample."""
    if name not in ("threshold", "memory"):
        return Fitted(fit(history, rows, Shape(name), start=start))
    sample = _sample(history, rows).thinned(MOST_ROWS)
    best, *rivals = _searched(history, sample, name, start)
    if sample is rows:
        return Fitted(best, rivals, 1 + len(rivals))
    return Fitted(fit(history, rows, best.shape, start=start), (), 1 + len(rivals))


class HeldOut(NamedTuple):
    """These are each shape's log losses, summed for each person who was held out, and the person-periods in all."""

    losses: dict[str, Floats]
    rows: int

    @property
    def ranking(self) -> list[str]:
        return sorted(self.losses, key=lambda name: self.losses[name].sum())

    def log_loss(self, name: str) -> float:
        return float(self.losses[name].sum() / self.rows)

    def behind(self, name: str) -> tuple[float, float]:
        """Return how much worse a shape is than the best, and the standard error of that, from person to person."""
        gaps = self.losses[name] - self.losses[self.ranking[0]]
        return float(gaps.sum() / self.rows), float(gaps.std() * math.sqrt(len(gaps)) / self.rows)

    @property
    def contenders(self) -> list[str]:
        """These are the shapes that the data cannot tell from the best, which comes first."""
        return [name for name in self.ranking if self.behind(name)[0] <= Z * self.behind(name)[1] + 1e-9]


def held_out(history: History, rng: np.random.Generator) -> HeldOut:
    """Deal people into folds, evenly by group and time, and predict each fold from the others."""
    rows, size = _sample(history, history.rows), len(history.adopted)
    fold = np.empty(size, np.int8)
    fold[np.lexsort((rng.random(size), history.adopted, history.group))] = np.arange(size) % FOLDS
    losses, sample = {name: np.zeros(size) for name in SHAPES}, rows.thinned(MOST_ROWS)
    for number in range(FOLDS):
        seen, unseen, start = sample[fold[sample.person] != number], rows[fold[rows.person] == number], None
        if not len(seen):
            raise TooFew
        for name in SHAPES:
            start = _searched(history, seen, name, start)[0]
            losses[name] += np.bincount(unseen.person, start.losses(history, unseen), size)
    people = np.bincount(rows.person, minlength=size) > 0
    return HeldOut({name: each[people] for name, each in losses.items()}, len(rows))
