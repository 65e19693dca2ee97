"""The time to ubiquity with its censored runs kept in.

A point's runs are all censored at the same horizon. So Kaplan and Meier's estimate is just the share still
unfinished, and its median is an order statistic with an exact interval.
"""

import numpy as np
import polars as pl

from analysis.bootstrap import Floats

_Z = 1.959963984540054


def restricted_ttu() -> pl.Expr:
    return pl.col("ttu").fill_null(pl.col("steps"))


def wilson(hits: pl.Expr, trials: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
    """Wilson's 95% interval for a chance."""
    middle = (hits + _Z**2 / 2) / (trials + _Z**2)
    arm = _Z * (hits * (trials - hits) / trials + _Z**2 / 4).sqrt() / (trials + _Z**2)
    return pl.when(hits > 0).then(middle - arm).otherwise(0.0), (middle + arm).clip(0, 1)


def _outer_rank(trials: int) -> int | None:
    """The largest r such that the r-th smallest and r-th largest runs hold the median with 95% confidence."""
    from scipy.special import bdtr

    return int(np.count_nonzero(bdtr(np.arange(trials), trials, 0.5) <= 0.025)) or None


def with_survival(points: pl.DataFrame) -> pl.DataFrame:
    """Turn `times`, each point's finishing times in order, into the chance of finishing and the median."""
    trials, finished = pl.col("trials"), pl.col("finished")
    ranks = {count: _outer_rank(count) for count in points["trials"].unique()}
    outer = trials.replace_strict(ranks, return_dtype=pl.Int64)
    low, high = wilson(finished, trials)

    def at(rank: pl.Expr) -> pl.Expr:
        return pl.when(rank.is_not_null()).then(pl.col("times").list.get(rank.fill_null(1) - 1, null_on_oob=True))

    return points.with_columns(
        finish_chance=finished / trials,
        finish_chance_low=low,
        finish_chance_high=high,
        ttu_km_median=at((trials + 1) // 2),
        ttu_km_median_low=at(outer),
        ttu_km_median_high=at(trials + 1 - outer),
    ).drop("times")


def survival_curve(ttu: pl.Series, steps: int) -> tuple[Floats, Floats]:
    """The share of runs still unfinished, from each of these times on."""
    times, counts = np.unique(ttu.drop_nulls().to_numpy(), return_counts=True)
    unfinished = 1 - np.cumsum([0, *counts, 0]) / len(ttu)
    return np.array([0, *times, steps], float), unfinished
