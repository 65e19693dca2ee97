"""The mean of a series over trials, step by step."""

import polars as pl
from scipy.special import stdtrit

from tipping_analysis.columns import parameters


def mean_series(runs: pl.DataFrame, name: str) -> pl.DataFrame:
    """For each point and `#step`: `#mean`, Student's `#low` and `#high`, and the `#trials` that have a value there."""
    keys, values = parameters(runs), pl.col(name)
    long = (
        runs.select(*keys, values, pl.int_ranges(values.list.len()).alias("#step"))
        .explode(name, "#step")
        .drop_nulls(name)
    )
    moments = (
        long.group_by(*keys, "#step")
        .agg(pl.struct(mean=values.mean(), sd=values.std(), trials=pl.len()).alias(name))
        .sort(*keys, "#step")
    )
    mean, sd, trials = moments[name].struct.unnest()
    arm = (sd / trials.sqrt() * pl.Series(stdtrit(trials.to_numpy() - 1.0, 0.975))).fill_nan(None)
    ends = {"#mean": mean, "#low": mean - arm, "#high": mean + arm, "#trials": trials}
    return moments.drop(name).with_columns(each.alias(column) for column, each in ends.items())
