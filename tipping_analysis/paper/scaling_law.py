"""This is our law for the mean time to ubiquity, in which mobility is a clock.

    T = 1 + (search / m + spreading + lag · R) · exp(barrier · m · (R + 1))
    R = reach · (1 − exp(−M / reach))

Each of the five terms is its value where the influencers' real share φ is 0.3, times a power of (1 − φ) / 0.7, so
T → 1 as φ → 1. `search` also grows as a power of 0.3 / φ, and is the limit of m·T as m → 0.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from tipping_analysis.estimates.samples import Floats

REFERENCE_SHARE = 0.3
_LARGEST_EXPONENT = 40


class Parameter(NamedTuple):
    """A parameter of the law has a starting value and bounds."""

    start: float
    low: float
    high: float


_POWER = Parameter(4, 0.1, 60)
PARAMETERS = {
    "search": Parameter(4, 1e-4, 1e5),
    "search_power": _POWER,
    "spreading": Parameter(5, 1e-3, 1e5),
    "spreading_power": _POWER,
    "lag": Parameter(2, 1e-3, 1e4),
    "lag_power": _POWER,
    "reach": Parameter(40, 0.1, 1e5),
    "reach_power": _POWER,
    "barrier": Parameter(0.03, 1e-6, 10),
    "barrier_power": Parameter(10, 0.1, 60),
    # Half as many searchers cannot take less than twice as long.
    "scarcity_power": Parameter(1.5, 1, 20),
}
"""All are positive, and are fitted as logarithms."""
START, LOW, HIGH = np.log(list(PARAMETERS.values())).T


class Variables(NamedTuple):
    """The law predicts from these columns of the points."""

    share: Floats
    mobility: Floats
    memory: Floats

    @classmethod
    def of(cls, points: pl.DataFrame) -> "Variables":
        share = pl.col("influencers_mean") / pl.col("N")
        return cls(*points.select(share, "mobility", "memory").cast(pl.Float64).to_numpy().T)


def log_time(x: Variables, logs: Floats) -> tuple[Floats, Floats]:
    """Return ln T, and its slope by each of the parameters' logarithms, which may be one row for each point."""
    ordinary, scarcity = np.log((1 - x.share) / (1 - REFERENCE_SHARE)), np.log(REFERENCE_SHARE / x.share)
    logs = np.atleast_2d(logs).T
    falls, rise = np.exp(logs[1:10:2]) * ordinary, np.exp(logs[10]) * scarcity
    search, spreading, lag, reach, barrier = np.exp(np.clip(logs[0:10:2] + falls, -100, 100))

    searching = search * np.exp(np.minimum(rise, 100)) / x.mobility
    recalled = -reach * np.expm1(-x.memory / reach)
    exponent = np.minimum(barrier * x.mobility * (recalled + 1), _LARGEST_EXPONENT)
    unhindered = searching + spreading + lag * recalled
    time = 1 + unhindered * np.exp(exponent)

    hindrance = unhindered * exponent * (exponent < _LARGEST_EXPONENT)
    by_reach = (lag + hindrance / (recalled + 1)) * (recalled - x.memory * np.exp(-x.memory / reach))
    by_term = np.array([searching, spreading, lag * recalled, by_reach, hindrance]) * np.exp(exponent) / time
    slopes = np.empty((len(PARAMETERS), len(time)))
    slopes[0:10:2], slopes[1:10:2], slopes[10] = by_term, by_term * falls, by_term[0] * rise
    return np.log(time), slopes.T
