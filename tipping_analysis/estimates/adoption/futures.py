"""What a fitted rule foretells: the later periods from the earlier ones, and what recruits would bring about."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.optimize import brentq
from scipy.special import expit

from tipping_analysis.estimates.adoption.history import History, Shape
from tipping_analysis.estimates.adoption.logit import Fit
from tipping_analysis.estimates.adoption.shapes import fitted
from tipping_analysis.estimates.samples import Floats

RECENT = 3
"""The future's period effects are drawn from so many of the last that were fitted."""
NO_INFLUENCE = ("no_influence", "no_influence_low", "no_influence_high")
RECRUITED = np.linspace(0, 0.5, 21)
_WORK, _LEAST_TRIALS, _MOST_TRIALS = 400_000_000, 40, 1000
"""People and ties are visited about so often, over all periods and trials."""


def _spread(
    history: History, shape: Shape, adopted: np.ndarray, past: int, odds: Iterable[tuple[Floats, Floats]], seed: int
) -> Iterator[Floats]:
    """Yield each trial's adopters after each period. `adopted` has a column for each trial, and is changed.

    The trials remember the history's first `past` periods. `odds` has, for each period, all but the influence, and β.
    """
    rng, sight = np.random.default_rng(seed), history.sight.astype(np.float32)
    remembered = deque((each[:, None] for each in history.counts[:past]), shape.memory + 1)
    for baseline, beta in odds:
        if shape.name != "none":
            remembered.append(sight @ adopted.astype(np.float32))
            ones, seen = sum(remembered), len(remembered) * history.contacts[:, None]
            baseline = baseline + beta * shape.exposure(np.asarray(ones), seen)
        adopted |= rng.random(adopted.shape, np.float32) < expit(baseline)
        yield adopted.sum(axis=0)


def histories(history: History, found: Fit, count: int, seed: int) -> Iterator[History]:
    """Yield histories as they might have gone under a fit. Those who are not fitted adopt when they did."""
    periods, groups, slopes = found.effects(history)
    personal = groups[history.group] + history.traits @ slopes[:-1]
    odds = (
        (
            np.where(history.is_fitted, personal + effect, np.where(history.adopted == at, np.inf, -np.inf))[:, None],
            slopes[-1],
        )
        for at, effect in enumerate(periods)
    )
    adopted = np.zeros((len(personal), count), bool)
    waited = np.zeros(adopted.shape, np.int64)
    for _ in _spread(history, found.shape, adopted, 0, odds, seed):
        waited += ~adopted
    return (replace(history, adopted=each) for each in waited.T)


def _affordable(history: History, periods: int) -> int:
    return _WORK // (periods * (4 * len(history.adopted) + history.sight.nnz))


def _band(history: History, found: Fit, cut: int, seed: int) -> Floats:
    """Return the median and the 95% band of the adopters in each period from `cut` on. Each trial draws its own fit."""
    rng, later = np.random.default_rng(seed), len(history.periods) - cut
    trials = min(max(_affordable(history, later), _LEAST_TRIALS), _MOST_TRIALS)
    values = found.drawn(trials, rng)
    periods, groups, slopes = (
        np.array(each).T for each in zip(*(found.effects(history, row) for row in values), strict=True)
    )
    personal = (groups[history.group] + history.traits @ slopes[:-1]).astype(np.float32)
    drawn = periods[rng.integers(max(cut - RECENT, 0), cut, (later, trials)), np.arange(trials)]
    adopted = np.repeat((history.adopted < cut)[:, None], trials, axis=1)
    odds = ((personal + each.astype(np.float32), slopes[-1]) for each in drawn)
    counts = list(_spread(history, found.shape, adopted, cut, odds, seed))
    return np.quantile(counts, [0.5, 0.025, 0.975], axis=1, method="weibull").round()


def forecast(history: History, name: str, seed: int) -> pl.DataFrame:
    """Fit the first two thirds of the periods, and simulate the rest: in this shape, and with no influence."""
    cut = math.ceil(2 * len(history.periods) / 3)
    rows, observed = history.rows[history.rows.period < cut], np.bincount(history.adopted, None, len(history.periods))
    columns = {"period": pl.Series(history.periods), "observed": pl.Series(observed[: len(history.periods)].cumsum())}
    for shape, headings in (name, ("forecast", "low", "high")), ("none", NO_INFLUENCE):
        band = _band(history, fitted(history, rows, shape).fit, cut, seed)
        columns |= {
            heading: pl.Series([None] * cut + [*map(int, each)]) for heading, each in zip(headings, band, strict=True)
        }
    return pl.DataFrame(columns)


class Rule(NamedTuple):
    """A rule has one baseline for everyone and every period, and β, both in log odds."""

    baseline: float
    beta: float


def rule(history: History, shape: Shape, beta: float) -> Rule:
    """Give this β the baseline with which the exposures that people had give as many adoptions as there were."""
    x, counts = np.unique(history.exposure(shape, history.rows), return_counts=True)
    adoptions, reach = history.rows.adopts.sum(), 40 + abs(beta) * x.max()
    baseline = brentq(lambda value: counts @ expit(value + beta * x) - adoptions, -reach, reach)
    return Rule(*(float(f"{each:.5g}") for each in (baseline, beta)))


def adoption(history: History, shape: Shape, rule: Rule, shares: Floats, periods: int, seed: int) -> Floats:
    """Return the mean share of adopters after each period, for each of these shares recruited at random."""
    rng, size = np.random.default_rng(seed), len(history.adopted)
    repeats = min(max(_affordable(history, 4 * periods * len(shares)), 1), 200)
    ranks = rng.permuted(np.tile(np.arange(size), (repeats, 1)), axis=1).T
    adopted = (ranks[:, :, None] < np.round(shares * size)).reshape(size, -1)
    odds = [(np.float32(rule.baseline), np.float32(rule.beta))] * periods
    counts = np.array(list(_spread(history, shape, adopted, 0, odds, seed)))  # type: ignore[arg-type]
    return counts.reshape(periods, repeats, -1).mean(axis=1) / size


def consequences(history: History, shape: Shape, found: dict[str, Rule], seed: int) -> pl.DataFrame:
    """Say for each rule what recruits bring about. The horizon is when a quarter have adopted without any."""
    alone = adoption(history, shape, found["estimate"], np.zeros(1), len(history.periods), seed)[:, 0]
    periods, lines = max(int(np.count_nonzero(alone <= 0.25)), 1), []
    for name, rule in found.items():
        means = adoption(history, shape, rule, RECRUITED, periods, seed)[-1]
        f_star, with_a_tenth = np.interp(0.5, np.maximum.accumulate(means), RECRUITED), np.interp(0.1, RECRUITED, means)
        lines.append((name, *rule, periods, *np.round([means[0], with_a_tenth, f_star], 3).tolist()))
    return pl.DataFrame(lines, ["fit", "baseline", "beta", "periods", "alone", "with_a_tenth", "f_star"], orient="row")
