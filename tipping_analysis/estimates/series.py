"""The mean of a series over trials, step by step."""

import polars as pl
from scipy.special import stdtrit

from tipping_analysis.columns import parameters, set_apart
from tipping_analysis.estimates.curves import kept_steps


def mean_series(runs: pl.DataFrame, name: str) -> pl.DataFrame:
    """For each point and `#step`: `#mean`, Student's `#low` and `#high`, and the `#trials` that have a value there."""
    keys, values = parameters(runs), pl.col(name)
    long = (
        runs.select(*keys, values, pl.int_ranges(values.list.len()).alias("#step"))
        .explode(name, "#step", empty_as_null=False)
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


def series_curves(runs: pl.DataFrame, names: list[str]) -> pl.DataFrame:
    """Those of several series side by side, at the kept steps and at each one's last."""
    ends, step = ("mean", "low", "high", "trials"), pl.col("#step")
    runs = set_apart(runs, ["step", *(f"{name}_{end}" for name in names for end in ends)])
    keys = parameters(runs)
    means = [mean_series(runs, name).rename({f"#{end}": f"{name}_{end}" for end in ends}) for name in names]
    is_kept = step.is_in(kept_steps(10**9).tolist()) | (step == step.max().over(keys))
    curves = pl.concat(each.filter(is_kept).select(*keys, step) for each in means).unique()
    for each in means:
        curves = curves.join(each, on=[*keys, "#step"], how="left", nulls_equal=True)
    return curves.rename({"#step": "step"})
