"""From grids to points, and from points to the runs that a store lacks."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from sweeps.axes import Grid, count_points, make_points
from sweeps.store.schema import conform, union
from tipping_core.declaration import Declaration
from tipping_core.errors import InputError

MAX_RUNS = 50_000_000
MAX_POINTS = 2_000_000


def plan_points(model: Declaration, grids: Sequence[Grid]) -> pl.DataFrame:
    """Each point of any grid once, with the most `trials` that any asks of it."""
    counts = [count_points(model, grid.axes) for grid in grids]
    runs = sum(count * grid.trials for count, grid in zip(counts, grids, strict=True))
    if runs > MAX_RUNS or sum(counts) > MAX_POINTS:
        largest = max(grids, key=lambda grid: count_points(model, grid.axes) * grid.trials)
        swept = [f"{len(values):,} {key}" for key, values in largest.axes.items() if len(values) > 1]
        raise InputError(
            f"{' × '.join([*swept, f'{largest.trials:,} trials'])}: the sweep has {runs:,} runs at "
            f"{sum(counts):,} points. The limits are {MAX_RUNS:,} runs and {MAX_POINTS:,} points."
        )
    frames = [make_points(model, grid.axes).with_columns(trials=pl.lit(grid.trials, pl.Int64)) for grid in grids]
    return merge_points(frames, model)


def merge_points(frames: Sequence[pl.DataFrame], model: Declaration) -> pl.DataFrame:
    schema = union([frame.schema for frame in frames])
    points = pl.concat([conform(frame, schema, model.defaults) for frame in frames])
    return points.group_by(pl.exclude("trials"), maintain_order=True).max()


@dataclass(frozen=True)
class Missing:
    """Runs to make, in an order that keeps together those that share their set-up."""

    points: pl.DataFrame
    runs: pl.DataFrame
    """For each run, its `point` (a row number) and `trial`."""

    def __len__(self) -> int:
        return len(self.runs)

    def batch(self, start: int, stop: int) -> pl.DataFrame:
        runs = self.runs[start:stop]
        return self.points[runs["point"]].hstack([runs["trial"]])


def _located(rows: pl.DataFrame, points: pl.DataFrame) -> pl.LazyFrame:
    """The stored rows that the points ask for, with the number of their point."""
    parameters = points.drop("trials").columns
    numbered = points.lazy().with_row_index("#point")
    located = rows.lazy().join(numbered, on=parameters, nulls_equal=True)
    return located.filter(pl.col("trial") < pl.col("trials")).drop("trials")


def asked_for(rows: pl.DataFrame, points: pl.DataFrame) -> pl.DataFrame:
    """The runs of these points, all of which are stored. If they are all the store's, nothing is copied."""
    return rows if points["trials"].sum() == len(rows) else _located(rows, points).drop("#point").collect()


def find_missing(rows: pl.DataFrame, points: pl.DataFrame, unshared: Sequence[str] = ()) -> Missing:
    bare = points.drop("trials")
    shared = [name for name in bare.columns if name not in unshared]
    numbered = points.lazy().with_row_index("#point")
    set_up = pl.col("#point").min().over(shared)
    wanted = numbered.select(point="#point", set_up=set_up, trial=pl.int_ranges("trials")).explode("trial")
    done = _located(rows, points).select("trial", point="#point").collect(engine="streaming")
    runs = wanted.join(done.lazy(), on=["point", "trial"], how="anti")
    return Missing(bare, runs.sort("set_up", "trial", "point").drop("set_up").collect())
