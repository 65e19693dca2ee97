"""A time with its censored runs kept in.

A point's runs are all censored at the same horizon. So Kaplan and Meier's estimate is just the share still
unfinished, and its median is an order statistic with an exact interval.
"""

import numpy as np
import polars as pl
import scipy

from tipping_analysis.estimates.samples import Floats
from tipping_core.declaration import Declaration

Z = 1.959963984540054


def restricted(model: Declaration) -> pl.Expr:
    """Return a run's time, with an unfinished one counted at its horizon."""
    assert model.time and model.horizon
    return pl.col(model.time.name).fill_null(pl.col(model.horizon))


def wilson(hits: pl.Expr, trials: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
    """Return Wilson's 95% interval for a chance."""
    middle = (hits + Z**2 / 2) / (trials + Z**2)
    arm = Z * (hits * (trials - hits) / trials + Z**2 / 4).sqrt() / (trials + Z**2)
    return pl.when(hits > 0).then(middle - arm).otherwise(0.0), (middle + arm).clip(0, 1)


def _outer_rank(trials: int) -> int | None:
    """Return the largest r such that the r-th smallest and r-th largest runs hold the median with 95% confidence."""
    return int(np.count_nonzero(scipy.special.bdtr(np.arange(trials), trials, 0.5) <= 0.025)) or None


def survival_columns(points: pl.DataFrame, time: str) -> pl.DataFrame:
    """Work out the chance of finishing and the median, from each point's `trials` and finishing `times` in order."""
    trials, finished = pl.col("trials"), pl.col("times").list.len().cast(pl.Int64)
    ranks = {count: _outer_rank(count) for count in points["trials"].unique()}
    outer = trials.replace_strict(ranks, return_dtype=pl.Int64)
    low, high = wilson(finished, trials)

    def at(rank: pl.Expr) -> pl.Expr:
        return pl.when(rank.is_not_null()).then(pl.col("times").list.get(rank.fill_null(1) - 1, null_on_oob=True))

    return points.select(
        pl.col("restricted").alias(f"{time}_restricted_mean"),
        (finished / trials).alias("finish_chance"),
        low.alias("finish_chance_low"),
        high.alias("finish_chance_high"),
        at((trials + 1) // 2).alias(f"{time}_km_median"),
        at(outer).alias(f"{time}_km_median_low"),
        at(trials + 1 - outer).alias(f"{time}_km_median_high"),
    )


def survival_curve(ttu: pl.Series, steps: int) -> tuple[Floats, Floats]:
    """Return the share of runs still unfinished, from each of these times on."""
    times, counts = np.unique(ttu.drop_nulls().to_numpy(), return_counts=True)
    unfinished = 1 - np.cumsum([0, *counts, 0]) / len(ttu)
    return np.array([0, *times, steps], float), unfinished
