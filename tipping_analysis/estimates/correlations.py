"""Rank correlations of the threshold with each factor."""

import numpy as np
import polars as pl

from tipping_analysis.columns import varying
from tipping_core.declaration import Declaration


def factors(thresholds: pl.DataFrame, model: Declaration) -> list[str]:
    """Return the parameters that vary among the configurations that have an f*."""
    return [name for name in varying(thresholds.drop_nulls("f_star"), model) if name != "seed"]


def correlations(thresholds: pl.DataFrame, model: Declaration) -> pl.DataFrame:
    """Return Spearman's ρ of f* with each factor. Two names count as 0 and 1 by the alphabet; more have no order."""
    lines = []
    for name in factors(thresholds, model):
        known = thresholds.drop_nulls(["f_star", name])
        if len(known) > 2 and (known[name].dtype != pl.String or known[name].n_unique() == 2):
            lines.append((name, known.select(pl.corr(pl.col(name).rank(), pl.col("f_star").rank())).item(), len(known)))
    table = pl.DataFrame(lines, schema={"factor": pl.String, "rho": pl.Float64, "n": pl.Int64}, orient="row")
    return table.drop_nans("rho").sort(pl.col("rho").abs(), descending=True)


def stands_out(thresholds: pl.DataFrame, model: Declaration, factor: str) -> bool:
    """Tell whether a factor's ρ keeps its sign as the thresholds move within their intervals.

    Each is moved alone. Thresholds that share worlds err together, which disturbs their order less.
    """
    known = thresholds.drop_nulls(["f_star", factor])
    f_star, low, high = (known[f"f_star{end}"].to_numpy() for end in ("", "_low", "_high"))
    moved = np.random.default_rng(0).normal(f_star, np.minimum(high - low, 1e100) / 2 / 1.96, (1000, len(known)))
    ranks = known[factor].rank().to_numpy()
    rising = np.mean(moved.argsort(axis=1).argsort(axis=1) @ (ranks - ranks.mean()) > 0)
    return bool(min(rising, 1 - rising) < 0.025 / len(factors(thresholds, model)))
