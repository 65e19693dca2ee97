"""The chance to adopt, σ(period + group + controls + β·exposure), by maximum likelihood.

scikit-learn fits it. A long history is fitted on a sample, and then brought to its own maximum by Newton's steps, with
the information that the intervals need anyway.
"""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit, log_expit
from sklearn.linear_model import LogisticRegression

from tipping_analysis.estimates.adoption.history import History, Rows, Shape, Whole
from tipping_analysis.estimates.samples import Floats

MOST_ROWS = 40_000
_RIDGE = 1e-4
"""This penalty keeps finite what the data would send to infinity, or leave open. Newton's last step undoes it."""
_BOUNDLESS, _LOOSE, FAR = 10, 3, 5
"""Such a one has a standard error above the first, or above the second with a value beyond the third. All are in
log odds, over an exposure's range or a control's deviation."""
_SETTLED, _MOST_STEPS = 0.01, 30
"""Newton's steps end when the next would gain less log likelihood than this."""


class Terms(NamedTuple):
    """These say which terms a model has beside its exposure."""

    periods: bool = True
    others: bool = True


ALL, PERIODS_ONLY, UNADJUSTED = Terms(), Terms(others=False), Terms(False, False)


def _informative(levels: list[Whole], adopts: np.ndarray) -> np.ndarray:
    """Tell which rows count. Where nobody or everybody adopts, the effect is infinite and tells nothing more."""
    kept, before = np.ones(len(adopts), bool), -1
    while before != (before := int(kept.sum())):
        for level in levels:
            events, sizes = np.bincount(level, adopts & kept), np.bincount(level, kept)
            kept &= ((events > 0) & (events < sizes))[level]
    return kept


class _Design:
    """Its columns are the periods, the groups, the controls and the exposure. The largest group's stays empty."""

    def __init__(self, history: History, rows: Rows, shape: Shape, terms: Terms) -> None:
        levels = [rows.period * terms.periods, history.group[rows.person] * terms.others]
        self.rates = [np.bincount(each, rows.adopts) / np.maximum(np.bincount(each), 1) for each in levels]
        self.is_met = [np.bincount(each) > 0 for each in levels]
        kept = _informative(levels, rows.adopts)
        self.rows, levels = (rows, levels) if kept.all() else (rows[kept], [each[kept] for each in levels])
        sizes = [np.bincount(each, minlength=1) for each in levels]
        self.used = [np.flatnonzero(each) for each in sizes]
        self.period, self.group = ((np.cumsum(each > 0) - 1)[level] for each, level in zip(sizes, levels, strict=True))
        self.reference = int(sizes[1][self.used[1]].argmax()) if len(self.rows) else 0
        x, traits = history.exposure(shape, self.rows), history.traits if terms.others else history.traits[:, :0]
        self.scales = np.append(traits.std(axis=0), x.max(initial=0))
        self.scales[self.scales == 0] = 1
        self.dense = [*(each[self.rows.person] for each in (traits / self.scales[:-1]).T), x / self.scales[-1]]
        self.starts = np.cumsum([0, len(self.used[0]), len(self.used[1]), len(self.dense)])

    def regressed(self, start: Floats | None) -> Floats:
        rows = Rows(np.arange(len(self.rows)), self.period, self.rows.adopts, self.rows.weight)
        rows = rows.thinned(2 * MOST_ROWS)
        at, width = rows.person, 2 + len(self.dense)
        values = np.column_stack([np.ones(len(at)), self.group[at] != self.reference, *(x[at] for x in self.dense)])
        columns = np.tile(np.arange(width, dtype=np.int32) + self.starts[2] - 2, (len(at), 1)).astype(np.int32)
        columns[:, 0], columns[:, 1] = self.period[at], self.starts[1] + self.group[at]
        offsets = np.arange(0, values.size + 1, width, dtype=np.int32)
        matrix = csr_array((values.ravel(), columns.ravel(), offsets), (len(at), self.starts[3]))
        model = LogisticRegression(
            C=1 / _RIDGE, solver="newton-cholesky", fit_intercept=False, warm_start=True, tol=1e-8
        )
        if start is not None and len(start) == self.starts[3]:
            model.coef_ = start[None].copy()
        with warnings.catch_warnings():
            # Newton's steps go on from wherever it ends, and the errors show what the data leave open.
            warnings.simplefilter("ignore")
            return model.fit(matrix, rows.adopts, rows.weight).coef_[0]

    def at(self, values: Floats) -> tuple[float, Floats, Floats]:
        """Return the log likelihood, its gradient and the information. Sums by level need no matrix of all rows."""
        (periods, groups, slopes, _), (_, first, second, end) = np.split(values, self.starts[1:]), self.starts
        odds = periods[self.period] + groups[self.group] + sum(b * x for b, x in zip(slopes, self.dense, strict=True))
        chances, weight = expit(odds), 1 if self.rows.weight is None else self.rows.weight

        def totals(each: Floats) -> Floats:
            by_level = np.bincount(self.period, each), np.bincount(self.group, each)
            return np.concatenate([*by_level, [x @ each for x in self.dense]])

        spread, information = chances * (1 - chances) * weight, np.zeros((end, end))
        crossed = np.bincount(self.period * len(groups) + self.group, spread, len(periods) * len(groups))
        information[:first, first:second] = crossed = crossed.reshape(len(periods), -1)
        information[range(second), range(second)] = np.append(crossed.sum(axis=1), crossed.sum(axis=0))
        information[:, second:] = np.column_stack([totals(spread * x) for x in self.dense])
        information = np.triu(information) + np.triu(information, 1).T
        gradient, empty = totals((self.rows.adopts - chances) * weight), first + self.reference
        information[empty] = information[:, empty] = gradient[empty] = 0
        likelihood = float(np.sum(log_expit(np.where(self.rows.adopts, odds, -odds)) * weight))
        return likelihood, gradient, information + _RIDGE * np.eye(end)


@dataclass(frozen=True, eq=False)
class Fit:
    """A fit has its `values` in the design's columns, and is read through `effects` and `slopes`."""

    shape: Shape
    values: Floats
    information: Floats
    log_likelihood: float
    adoptions: int
    """Those that count: in periods and groups where some adopt and some do not."""
    used: list[Whole]
    """Those periods, and those groups."""
    reference: int
    scales: Floats
    rates: list[Floats]
    """The share of each period's rows that are adoptions, and each group's. It is NaN where there are none."""

    @cached_property
    def covariance(self) -> Floats:
        covariance, empty = np.linalg.inv(self.information).astype(float), len(self.used[0]) + self.reference
        covariance[empty, empty] = 0
        return covariance

    def split(self, values: Floats) -> list[Floats]:
        """Return these values of the periods, of the groups, and of the controls with β last, in their own units."""
        periods, groups, slopes = np.split(values, np.cumsum([len(each) for each in self.used]))
        return [periods, groups, slopes / self.scales]

    @property
    def beta(self) -> float:
        return float(self.values[-1] / self.scales[-1])

    @property
    def error(self) -> float:
        return float(self.split(self.errors)[2][-1])

    @cached_property
    def errors(self) -> Floats:
        """These are the standard errors, and infinite where the data do not bound the value."""
        errors = np.sqrt(np.diag(self.covariance))
        return np.where((errors > _BOUNDLESS) | ((errors > _LOOSE) & (abs(self.values) > FAR)), np.inf, errors)

    def drawn(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw rows of plausible values. In any direction that the data do not bound, they stay as they are."""
        precisions, directions = np.linalg.eigh(self.information)
        is_bound = precisions > _LOOSE**-2
        return (
            self.values + rng.normal(0, precisions[is_bound] ** -0.5, (count, is_bound.sum())) @ directions.T[is_bound]
        )

    def effects(self, history: History, values: Floats | None = None) -> list[Floats]:
        """Return an effect for every period and every group, and the slopes, to predict with.

        A level in which nobody adopted gets the lowest effect that was fitted, one in which all did the highest, and
        one that was not met the median.
        """
        *fitted, slopes = self.split(self.values if values is None else values)
        found = []
        for names, own, used, rates in zip(
            (history.periods, history.groups), fitted, self.used, self.rates, strict=True
        ):
            rates = np.append(rates, np.full(len(names) - len(rates), np.nan))
            found.append(np.select([rates < 0.5, rates >= 0.5], [own.min(), own.max()], np.median(own)))
            found[-1][used] = own
        return [*found, slopes]

    def losses(self, history: History, rows: Rows) -> Floats:
        """Return each row's log loss."""
        periods, groups, slopes = self.effects(history)
        personal = groups[history.group] + history.traits @ slopes[:-1]
        odds = periods[rows.period] + personal[rows.person] + slopes[-1] * history.exposure(self.shape, rows)
        return -log_expit(np.where(rows.adopts, odds, -odds))


class TooFew(ValueError):
    """No period has both people who adopt and people who do not."""


def fit(history: History, rows: Rows, shape: Shape, terms: Terms = ALL, start: Fit | None = None) -> Fit:
    """Fit these rows. A fit of the same rows in another shape is a quicker `start`."""
    design = _Design(history, rows, shape, terms)
    if not len(design.rows):
        raise TooFew
    values = design.regressed(None if start is None else start.values)
    for _ in range(_MOST_STEPS):
        likelihood, gradient, information = design.at(values)
        step = np.linalg.solve(information, gradient)
        values, gain = values + step.clip(-1, 1), float(gradient @ step) / 2
        if gain < _SETTLED:
            break
    rates = [np.where(is_met, each, np.nan) for each, is_met in zip(design.rates, design.is_met, strict=True)]
    adoptions = int(design.rows.adopts.sum())
    return Fit(
        shape, values, information, likelihood + gain, adoptions, design.used, design.reference, design.scales, rates
    )
