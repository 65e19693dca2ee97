"""One row for each point: what its trials came to."""

import polars as pl

from analysis.columns import in_parts, parameters
from analysis.survival import restricted_ttu, with_survival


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


def summarise_outputs(runs: pl.DataFrame) -> pl.DataFrame:
    """For any model: each output's mean with Student's 95% interval, over the runs that gave it a value."""
    from scipy.special import stdtrit

    keys = parameters(runs)
    grouped = runs.group_by(keys, maintain_order=True)
    table = grouped.agg(trials=pl.len().cast(pl.Int64))
    for name in outputs(runs):
        # Sorted, so that the order in which runs arrived cannot reach the last digits.
        values = pl.col(name).sort()
        moments = grouped.agg(pl.struct(mean=values.mean(), sd=values.std(), n=values.count()).alias("trial"))
        mean, sd, count = moments["trial"].struct.unnest()
        arm = (sd / count.sqrt() * pl.Series(stdtrit(count.to_numpy() - 1.0, 0.975))).fill_nan(None)
        ends = {"mean": mean, "low": mean - arm, "high": mean + arm}
        table = table.with_columns(value.round_sig_figs(10).alias(f"{name}_{end}") for end, value in ends.items())
    return table.sort(keys)
