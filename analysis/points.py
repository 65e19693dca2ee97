"""One row for each point: what its trials came to."""

import polars as pl

from analysis.columns import parameters


def summarise_points(runs: pl.DataFrame) -> pl.DataFrame:
    """The TTU statistics are over finished trials only, and null if there is none."""
    keys = parameters(runs)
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
        )
    )
    # The last digits of a sum depend on the order in which the runs arrived.
    tidy = pl.selectors.float().exclude(keys).round(10).round_sig_figs(10)
    return statistics.with_columns(tidy).sort(keys).collect()
