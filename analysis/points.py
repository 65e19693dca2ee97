"""One row for each point: what its trials came to."""

import polars as pl

from analysis.columns import in_parts, parameters, varying
from analysis.survival import restricted_ttu, wilson, with_survival
from analysis.tables import Formats, verbatim

STATISTICS = ("mean", "low", "high", "count")
_LEAST_FOR_A_SHARE = 10
"""An output with so many values, all from 0 to 1, is taken for a share."""


def summarise_points(runs: pl.DataFrame) -> pl.DataFrame:
    """ttu_mean to ttu_max are over finished trials only, and null if there is none."""
    keys = parameters(runs)
    return pl.concat([_summarise_part(part, keys) for part in in_parts(runs, keys)]).sort(keys)


def _summarise_part(runs: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    ttu = pl.col("ttu")
    statistics = (
        runs.lazy()
        .group_by(keys)
        .agg(
            trials=pl.len().cast(pl.Int64),
            finished=ttu.count().cast(pl.Int64),
            influencers_mean=pl.col("influencers").mean(),
            degree_mean=pl.col("degree").mean(),
            adoption_mean=pl.col("adoption").mean(),
            adoption_sd=pl.col("adoption").std(),
            ttu_mean=ttu.mean(),
            ttu_sd=ttu.std(),
            ttu_median=ttu.median(),
            ttu_min=ttu.min(),
            ttu_max=ttu.max(),
            switches_mean=pl.col("switches").mean(),
            ttu_restricted_mean=restricted_ttu().mean(),
            times=ttu.drop_nulls().sort(),
        )
    )
    # The last digits of a sum depend on the order in which the runs arrived.
    tidy = pl.selectors.float().exclude(keys).round(10).round_sig_figs(10)
    return with_survival(statistics.collect()).with_columns(tidy)


def outputs(runs: pl.DataFrame) -> list[str]:
    return runs.columns[runs.columns.index("trial") + 1 :]


def _interval(every: pl.Series) -> tuple[pl.Expr, pl.Expr]:
    """Of a `mean` of `n` values with a spread of `sd`, given all the values that the output has taken."""
    from scipy.special import stdtrit

    mean, count = pl.col("mean"), pl.col("n")
    is_share = len(every) >= _LEAST_FOR_A_SHARE and every.is_between(0, 1).all()
    if is_share and every.is_in([0.0, 1.0]).all():
        return wilson(mean * count, count)
    student = count.map_batches(lambda n: pl.Series(stdtrit(n.to_numpy() - 1.0, 0.975)), pl.Float64)
    arm = (pl.col("sd") / count.sqrt() * student).fill_nan(None)
    return ((mean - arm).clip(0, 1), (mean + arm).clip(0, 1)) if is_share else (mean - arm, mean + arm)


def summarise_outputs(runs: pl.DataFrame) -> pl.DataFrame:
    """For any model: each output's mean with a 95% interval, over the runs that gave it a value, and their number."""
    keys = parameters(runs)
    grouped = runs.group_by(keys, maintain_order=True)
    table, counts = grouped.agg(trials=pl.len().cast(pl.Int64)), []
    for name in outputs(runs):
        # Sorted, so that the order in which runs arrived cannot reach the last digits.
        values = pl.col(name).sort()
        moments = pl.struct(mean=values.mean(), sd=values.std(), n=values.count().cast(pl.Int64)).alias("trial")
        own = grouped.agg(moments)["trial"].struct.unnest()
        low, high = (pl.when(pl.col("n") > 0).then(end) for end in _interval(runs[name].drop_nulls()))
        table = table.hstack(
            own.select("mean", low=low, high=high).select(pl.all().round_sig_figs(10).name.prefix(f"{name}_"))
        )
        counts.append(own["n"].alias(f"{name}_count"))
    return table.hstack(counts).sort(keys)


def output_table(points: pl.DataFrame) -> tuple[pl.DataFrame, Formats]:
    """What to show of `summarise_outputs`: an output's count stands beside it if some runs gave it no value."""
    differing, columns = varying(points), ["trials"]
    names = [name.removesuffix("_mean") for name in points.drop(parameters(points)).columns if name.endswith("_mean")]
    for name in names:
        is_whole = (points[f"{name}_count"] == points["trials"]).all()
        columns += [f"{name}_{end}" for end in STATISTICS if end != "count" or not is_whole]
    return points.select(*differing, *columns), dict.fromkeys(columns, ".6g") | verbatim(differing)
