"""One row for each point: what its trials came to."""

from collections.abc import Collection

import polars as pl
import scipy

from tipping_analysis.columns import Groups, outputs, parameters, varying
from tipping_analysis.estimates.survival import restricted, survival_columns, wilson
from tipping_analysis.estimates.thresholds import has_thresholds, threshold_moments
from tipping_analysis.tables import Column, Formats, verbatim
from tipping_core.declaration import Declaration, Output

WITH_INTERVAL = ("mean", "low", "high", "trials")
_LEAST_FOR_A_SHARE = 10
"""An output with so many values, all from 0 to 1, is taken for a share."""
LONG_TAIL = "a long tail makes the interval unsafe"


def _summarised(model: Declaration) -> list[Output]:
    return [output for output in model.outputs if output.kind != "curve"]


def moments_of(values: pl.Expr, statistics: Collection[str]) -> dict[str, pl.Expr]:
    """Return the moments that these statistics need."""
    moments = {"mean": values.mean(), "trials": values.count().cast(pl.Int64), "min": values.min(), "max": values.max()}
    if {"sd", "low"} & set(statistics):
        moments["sd"] = values.std() * (values.min() < values.max())
    if "low" in statistics:
        moments["skew"] = values.cast(pl.Float64).skew().fill_nan(None) * (values.min() < values.max())
        moments["binary"] = ((values == 0) | (values == 1)).all()
    if "median" in statistics:
        moments["median"] = values.median()
    return moments


def point_moments(runs: pl.DataFrame, model: Declaration) -> Groups:
    """Reduce each point's runs to all that the summaries need of them.

    The facts are `trials`, and a struct each for the `threshold`, for `survival`, and for each `output NAME`.
    """
    runs = runs.with_columns(pl.col(name).cast(pl.Float64) for name in outputs(runs) if runs[name].dtype == pl.Null)
    structs = {
        f"output {each.name}": moments_of(pl.col(each.name), each.statistics)
        for each in _summarised(model)
        if each.name in runs
    }
    if has_thresholds(runs.schema, model):
        structs["threshold"] = threshold_moments(model)
    columns = {f"{struct} {name}": each for struct, own in structs.items() for name, each in own.items()}
    columns["trials"] = pl.len().cast(pl.Int64)
    if model.time:
        columns |= {"restricted": restricted(model).mean(), "times": pl.col(model.time.name)}
    # In order of trials, so that the order in which runs arrived cannot reach the last digits of a sum.
    flat = Groups.of(runs.sort("trial"), parameters(runs), columns)
    packed = {each: pl.struct(pl.col(f"{each} {name}").alias(name) for name in own) for each, own in structs.items()}
    facts = flat.facts.select("trials", **packed)
    if model.time:
        times = flat.facts.with_columns(pl.col("times").list.drop_nulls().list.sort())
        facts = facts.with_columns(survival=survival_columns(times, model.time.name).to_struct())
    return Groups(flat.rows, facts)


def output_moments(moments: Groups, name: str) -> pl.DataFrame | None:
    """Return one output's moments at each point, or None if the runs lack it."""
    column = f"output {name}"
    return moments.facts[column].struct.unnest() if column in moments.facts else None


def interval(moments: pl.DataFrame) -> dict[str, pl.Expr]:
    """Return the ends of each mean's interval: Wilson's for a chance, and else Student's."""
    mean, count = pl.col("mean"), pl.col("trials")
    is_share = moments.select((count.sum() >= _LEAST_FOR_A_SHARE) & (pl.min("min") >= 0) & (pl.max("max") <= 1)).item()
    if is_share and moments["binary"].all():
        ends = wilson(mean * count, count)
    else:
        arm = (
            pl.col("sd") / count.sqrt() * pl.Series(scipy.special.stdtrit(moments["trials"].to_numpy() - 1.0, 0.975))
        ).fill_nan(None)
        ends = ((mean - arm).clip(0, 1), (mean + arm).clip(0, 1)) if is_share else (mean - arm, mean + arm)
    return {name: pl.when(count > 0).then(end) for name, end in zip(("low", "high"), ends, strict=True)}


def has_long_tail(moments: pl.DataFrame) -> pl.Series:
    """Tell where the values are skewed beyond noise, and too few for that by Cochran's rule: under 25 times skew².

    The trials that mislead are those that missed the tail, and they look least skewed. So all points tell of each.
    """
    count, own = pl.col("trials").cast(pl.Float64), pl.col("skew")
    noise = (6 * (count - 2) / (count + 1) / (count + 3)).sqrt()
    typical = own.filter(count > 2).median()
    tests = [
        (skew.abs() > 3 * error) & (count < 25 * skew**2)
        for skew, error in [(own, noise), (typical, 1.25 * noise / (own.count().sqrt().clip(1)))]
    ]
    is_long = pl.any_horizontal(tests) & (count > 2) & ~pl.col("binary").all() & (pl.col("sd") > 0)
    return moments.select(is_long.fill_null(False)).to_series()


def summarise_moments(moments: Groups, model: Declaration) -> pl.DataFrame:
    """Make `points.csv`. An output's statistics are over the runs that gave it a value, or that finished."""
    columns, counts, notes = [moments.facts["trials"]], list[pl.Series](), list[pl.Series]()
    for output in _summarised(model):
        if (own := output_moments(moments, output.name)) is None:
            continue
        if output == model.time:
            columns.insert(1, own["trials"].alias("finished"))
        own = own.with_columns(**interval(own)) if "low" in output.statistics else own
        if "low" in output.statistics and (is_long := has_long_tail(own)).any():
            notes.append(pl.select(pl.when(is_long).then(pl.lit(LONG_TAIL))).to_series().alias(f"{output.name}_why"))
        for statistic in output.statistics:
            (counts if statistic == "trials" else columns).append(own[statistic].alias(f"{output.name}_{statistic}"))
    survival = moments.facts["survival"].struct.unnest() if model.time else pl.DataFrame()
    notes = [each for each in notes if each.name not in moments.rows]
    table = pl.DataFrame([*columns, *survival, *counts, *notes]).with_columns(pl.selectors.float().round_sig_figs(10))
    return moments.rows.hstack(table).sort(moments.rows.columns)


def summarise_points(runs: pl.DataFrame, model: Declaration) -> pl.DataFrame:
    return summarise_moments(point_moments(runs, model), model)


def with_intervals(points: pl.DataFrame, model: Declaration) -> list[str]:
    """Return the outputs whose means have intervals."""
    return [each.name for each in model.outputs if "low" in each.statistics and f"{each.name}_low" in points]


def failed_column(points: pl.DataFrame) -> str:
    """Name the column that counts failed runs. It is there only if some did."""
    return "trials_failed" if "failed" in parameters(points) else "failed"


def tail_notes(points: pl.DataFrame, model: Declaration) -> dict[str, str]:
    """Return a warning for each output that has a long tail at some points."""
    own = points.drop(parameters(points))
    return {
        name: f"At {own[f'{name}_why'].count():,} of {len(points):,} points, {name} has so long a tail that its "
        "interval may well miss the mean. Add trials, or return its logarithm."
        for name in with_intervals(points, model)
        if f"{name}_why" in own
    }


def output_table(points: pl.DataFrame, model: Declaration) -> tuple[pl.DataFrame, Formats]:
    """Choose what to show of the points. An output's trial count stands beside it if some runs gave it no value."""
    differing, ours, theirs = varying(points, model), ["trials"], []
    ours += [name for name in [failed_column(points)] if name in points]
    for name in with_intervals(points, model):
        is_whole = (points[f"{name}_trials"] == points["trials"]).all()
        theirs += [f"{name}_{end}" for end in WITH_INTERVAL if end != "trials" or not is_whole]
    if not theirs:
        differing = differing or [name for name in parameters(points) if name == model.threshold.parameter]
        ours += ["finished"] if model.time else []
        ours += [
            f"{each.name}_mean"
            for each in model.outputs
            if f"{each.name}_mean" in points and (each.name == model.threshold.output or each == model.time)
        ]
    formats = {name: Column(name, ".6g") for name in theirs} | verbatim(differing, model)
    return points.select(*differing, *ours, *theirs), formats
