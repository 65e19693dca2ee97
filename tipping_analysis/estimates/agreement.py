"""How well our means agree with someone else's, point by point."""

from collections.abc import Sequence

import polars as pl

from tipping_analysis.columns import Groups, locate, set_apart
from tipping_core.declaration import Declaration

COLUMNS = ("output", "ours", "theirs", "ratio", "z", "our_runs", "their_runs", "censored")
_DIGITS = 7
"""Parameters match if they agree so far, as a float32 does with the number that it stands for."""
_ROUNDING = 1e-6


def moments(outputs: Sequence[str]) -> dict[str, pl.Expr]:
    """Aggregate each output to its `_mean`, `_sd`, the `_runs` that gave it a value, and those `_lacking` one."""
    facts: dict[str, pl.Expr] = {}
    for name, values in ((name, pl.col(name).cast(pl.Float64)) for name in outputs):
        facts |= {f"{name}_mean": values.mean(), f"{name}_sd": values.std()}
        facts |= {f"{name}_runs": values.count(), f"{name}_lacking": values.null_count()}
    return facts


def _comparable(column: pl.Series, other: pl.Series) -> pl.Series:
    if any(each.dtype == pl.String for each in (column, other)):
        return column.cast(pl.String)
    return column.cast(pl.Float64).round_sig_figs(_DIGITS)


def matches(ours: pl.DataFrame, theirs: pl.DataFrame, model: Declaration) -> pl.DataFrame:
    """Pair the numbers of the rows, `ours` and `theirs`, that agree in all their parameters.

    A parameter that applies to none of our points does not keep rows apart.
    """
    absent = {name: pl.lit(model.defaults.get(name)) for name in theirs.columns if name not in ours}
    ours = ours.with_columns(**absent)
    keys = [name for name in theirs.columns if ours[name].count() or not model.by_column[name].applies]
    left = pl.DataFrame([_comparable(ours[name], theirs[name]) for name in keys])
    right = pl.DataFrame([_comparable(theirs[name], ours[name]) for name in keys])
    distinct = right.unique()
    sides = [
        locate(each, distinct).to_frame().with_row_index(name) for name, each in (("ours", left), ("theirs", right))
    ]
    return sides[0].join(sides[1], on="row").drop("row").sort("ours", "theirs")


def agreement(ours: Groups, theirs: Groups, pairs: pl.DataFrame, outputs: Sequence[str]) -> pl.DataFrame:
    """Make `agreement.csv`. A side with one run is taken to have the other's spread."""
    tables, points = [], set_apart(ours.rows, COLUMNS)[pairs["ours"]]
    for name in outputs:
        (mean, sd, runs, lacking), (their_mean, their_sd, their_runs, their_lacking) = (
            [
                side.facts[f"{name}_{end}"].gather(pairs[rows]).cast(pl.Float64)
                for end in ("mean", "sd", "runs", "lacking")
            ]
            for side, rows in ((ours, "ours"), (theirs, "theirs"))
        )
        error = (sd.fill_null(their_sd) ** 2 / runs + their_sd.fill_null(sd) ** 2 / their_runs).sqrt()
        gap = mean - their_mean
        z = pl.when(gap.abs() <= _ROUNDING * mean.abs()).then(0.0).otherwise(gap / error)
        values: list[pl.Expr | pl.Series] = [pl.lit(name), mean, their_mean, (mean / their_mean).fill_nan(None), z]
        values += [runs.cast(pl.Int64), their_runs.cast(pl.Int64), lacking + their_lacking > 0]
        tables.append(points.with_columns(**dict(zip(COLUMNS, values, strict=True))))
    return pl.concat(tables)
