"""Searches for all of a request's configurations, advanced together so that each round fills the pool."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import polars as pl

from analysis.bootstrap import Samples
from analysis.estimators import Threshold
from analysis.search import VERSION, Goal, Search
from sweeps.plan import asked_for, find_missing
from sweeps.schema import align
from tipping_core.parameters import clean, head_count


class Searches:
    def __init__(self, goal: Goal, points: pl.DataFrame) -> None:
        """Each point stands for a configuration. Its f and trials are ignored."""
        self._goal, self._columns = goal, points.columns
        self.configurations = points.drop("f", "trials")
        self.sizes = points["N"].to_list()
        holdouts = [head_count(row.get("holdouts", 0), row["N"]) for row in points.iter_rows(named=True)]
        self._searches = [Search(goal, size, size - out) for size, out in zip(self.sizes, holdouts, strict=True)]

    def points(self) -> pl.DataFrame:
        """All that has been asked for so far."""
        rows = [
            (index, clean(count / size), trials)
            for index, (search, size) in enumerate(zip(self._searches, self.sizes, strict=True))
            for count, trials in sorted(search.trials.items())
        ]
        wanted = pl.DataFrame(rows, {"index": pl.UInt32, "f": pl.Float64, "trials": pl.Int64}, orient="row")
        return self.configurations[wanted["index"]].hstack(wanted.drop("index")).select(self._columns)

    def run(self, obtain: Callable[[pl.DataFrame], pl.DataFrame | None]) -> list[Threshold]:
        """`obtain` returns the runs of the points, or None to break off. Return the answers reached."""
        while any(search.answer is None for search in self._searches) and (runs := obtain(self.points())) is not None:
            outcome = pl.col("adoption") if self._goal.chance is None else pl.col("ttu").is_not_null()
            numbered = self.configurations.with_row_index()
            located = runs.join(numbered, on=self.configurations.columns, nulls_equal=True)
            for index, f, values in located.group_by("index").agg("f", outcome.cast(pl.Float64)).iter_rows():
                if (search := self._searches[index]).answer is None:
                    size = self.sizes[index]
                    search.advance(Samples.of((np.array(f) * size).round() / size, np.array(values)))
        return [search.answer for search in self._searches if search.answer]


def replayed(
    settings: Mapping[str, Any], points: pl.DataFrame, rows: pl.DataFrame, defaults: Mapping[str, Any]
) -> pl.DataFrame:
    """The points that a search has asked for, up to the first round that the stored rows do not complete.

    Of a search by an earlier release only the first round is known.
    """

    def stored(wanted: pl.DataFrame) -> pl.DataFrame | None:
        aligned = align(rows, wanted, defaults)
        return None if len(find_missing(*aligned)) else asked_for(*aligned)

    searches = Searches(Goal(**settings["search"]), points)
    if settings.get("search_version") == VERSION:
        searches.run(stored)
    return searches.points()
