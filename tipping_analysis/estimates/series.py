"""The mean of a series over trials, step by step."""

import polars as pl
import scipy

from tipping_analysis.columns import Groups, locate, parameters, set_apart
from tipping_analysis.estimates.curves import kept_steps

_ENDS = "mean", "low", "high", "trials"


def mean_series(runs: pl.DataFrame, name: str) -> pl.DataFrame:
    """Give each point and `step` the series' mean, Student's interval, and the trials that have a value there."""
    runs = set_apart(runs, ["step", *(f"{name}_{end}" for end in _ENDS)])
    points, values = Groups.of(runs, parameters(runs), {}).rows, pl.col("value")
    long = pl.DataFrame({"point": locate(runs, points), "value": runs[name]})
    long = long.with_columns(step=pl.int_ranges(values.list.len())).explode("value", "step")
    moments = long.drop_nulls("value").group_by("point", "step").agg(mean=values.mean(), sd=values.std(), n=pl.len())
    point, step, mean, sd, trials = moments.sort("point", "step")
    arm = (sd / trials.sqrt() * pl.Series(scipy.special.stdtrit(trials.to_numpy() - 1.0, 0.975))).fill_nan(None)
    ends = zip(_ENDS, (mean, mean - arm, mean + arm, trials), strict=True)
    return points[point].hstack([step, *(each.alias(f"{name}_{end}") for end, each in ends)])


def series_curves(runs: pl.DataFrame, names: list[str]) -> pl.DataFrame:
    """Set the means of several series side by side, at the kept steps and at each one's last."""
    runs, step = set_apart(runs, ["step", *(f"{name}_{end}" for name in names for end in _ENDS)]), pl.col("step")
    keys, means = parameters(runs), [mean_series(runs, name) for name in names]
    is_kept = step.is_in(kept_steps(10**9).tolist()) | (step == step.max().over(keys))
    curves = pl.concat(each.filter(is_kept).select(*keys, step) for each in means).unique()
    for each in means:
        curves = curves.join(each, on=[*keys, "step"], how="left", nulls_equal=True)
    return curves
