"""This module turns effects with intervals into a verdict on a claim."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.special import stdtrit

SECTIONS = 10

Region = tuple[float, float]
POSITIVE: Region = (0, math.inf)


class Effect(NamedTuple):
    """An effect is a measured value with its interval, which may support or contradict a claim."""

    name: str
    value: float
    low: float
    high: float
    region: Region | None  # Where the claim puts it. None for an effect that is shown, but can decide nothing.

    @property
    def bearing(self) -> str:
        if self.region and self.region[0] < self.low and self.high < self.region[1]:
            return "supports"
        if self.region and (self.high < self.region[0] or self.low > self.region[1]):
            return "contradicts"
        return "leaves open"


def verdict(effects: Sequence[Effect]) -> str:
    bearings = {effect.bearing for effect in effects if effect.region}
    if "contradicts" in bearings:
        return "holds in part" if "supports" in bearings else "fails"
    return "holds" if bearings == {"supports"} else "undecided"


def measure(name: str, runs: pl.DataFrame, statistic: Callable[[pl.DataFrame], float], region: Region) -> Effect:
    """Measure an effect. Its 95% interval is from ten independent sections of the trials, which keeps runs paired."""
    value = statistic(runs)
    parts = np.array([statistic(runs.filter(pl.col("trial") % SECTIONS == section)) for section in range(SECTIONS)])
    arm = stdtrit(SECTIONS - 1, 0.975) * np.sqrt(np.sum((parts - value) ** 2) / (SECTIONS - 1) / SECTIONS)
    return Effect(name, value, value - arm, value + arm, region)
