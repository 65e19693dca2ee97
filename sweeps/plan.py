"""From grids to points, and from points to the runs that a store lacks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sweeps.axes import Grid, count_points, make_points
from sweeps.store.schema import conform, union
from tipping_core.declaration import Declaration
from tipping_core.errors import InputError

MAX_RUNS = 1_000_000_000
MAX_POINTS = 2_500_000
_APART = 2 * MAX_RUNS
"""Puts the trials of all worlds on one line."""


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
class Batch:
    """Runs to make, in a form that is cheap to send."""

    points: pl.DataFrame
    numbers: NDArray[np.uint32]
    """The store's number for each of the points."""
    point: NDArray[np.int32]
    """For each run: its row in `points`."""
    trial: NDArray[np.int32]

    def __len__(self) -> int:
        return len(self.trial)

    def runs(self) -> pl.DataFrame:
        return self.points[self.point].with_columns(trial=pl.Series(self.trial, dtype=pl.Int64))


def gaps(wanted: pl.DataFrame, done: pl.DataFrame) -> pl.DataFrame:
    """The spans of trials that are wanted and not done, by `row` of `wanted`."""
    asked = wanted.with_row_index("row")
    ends = asked.select("row", "trials", start="trials", stop="trials")
    spans = pl.concat(
        [asked.join(done, on="point").filter(pl.col("start") < pl.col("trials")).select(ends.columns), ends]
    )
    since = pl.when(pl.col("row") == pl.col("row").shift()).then(pl.col("stop").shift()).otherwise(0)
    return spans.sort("row", "start").select("row", start=since, stop="start").filter(pl.col("start") < pl.col("stop"))


class Missing:
    """Runs to make, in an order that keeps together those that share their world. They are never all listed.

    They come in blocks: some points of one world, for a stretch of trials. A block goes trial by trial.
    """

    def __init__(
        self, points: pl.DataFrame, wanted: pl.DataFrame, done: pl.DataFrame, varied: Sequence[str] = ()
    ) -> None:
        self._points, self._numbers = points.drop("trials"), wanted["point"].to_numpy()
        row, start, stop = (column.to_numpy() for column in gaps(wanted, done).cast(pl.Int64))
        shared = [name for name in self._points.columns if name not in varied]
        world = (
            self._points.with_row_index("#row")
            .select(pl.min("#row").over(shared).cast(pl.Int64))["#row"]
            .to_numpy()[row]
        )
        first, last = world * _APART + start, world * _APART + stop
        cuts = np.unique(np.concatenate([first, last]))
        first, covered = np.searchsorted(cuts, first), np.searchsorted(cuts, last) - np.searchsorted(cuts, first)
        block = np.repeat(first - np.cumsum(covered) + covered, covered) + np.arange(covered.sum())
        self._members = np.repeat(row, covered)[np.argsort(block, kind="stable")]
        blocks, self._widths = np.unique(block, return_counts=True)
        self._first_trials, self._first_members = cuts[blocks] % _APART, np.cumsum(self._widths) - self._widths
        self._bounds = np.append(0, np.cumsum(self._widths * (cuts[blocks + 1] - cuts[blocks])))

    def __len__(self) -> int:
        return int(self._bounds[-1])

    def batch(self, start: int, stop: int) -> Batch:
        first, last = np.searchsorted(self._bounds, [start, stop - 1], side="right") - 1
        blocks, counts = slice(first, last + 1), np.diff(self._bounds[first : last + 2].clip(start, stop))
        within = np.arange(start, stop) - np.repeat(self._bounds[blocks], counts)
        trial, member = np.divmod(within, np.repeat(self._widths[blocks], counts))
        member += np.repeat(self._first_members[blocks], counts)
        trial += np.repeat(self._first_trials[blocks], counts)
        rows = self._members[member.min() : member.max() + 1]
        point = (member - member.min()).astype(np.int32)
        return Batch(self._points[rows], self._numbers[rows], point, trial.astype(np.int32))
