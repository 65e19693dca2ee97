"""Searches for all of a request's configurations, advanced together so that each round fills the pool."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import polars as pl

from sweeps.axes import check_axes
from sweeps.config.question import with_threshold
from sweeps.plan import plan_points
from sweeps.store.index import Index
from sweeps.store.manifest import Command
from tipping_analysis.columns import outputs
from tipping_analysis.estimates.estimators import Estimate
from tipping_analysis.estimates.refinement import VERSION, Goal, Ladder, Search
from tipping_analysis.estimates.samples import Samples
from tipping_analysis.estimates.thresholds import question_at
from tipping_core.declaration import Declaration, Point
from tipping_core.errors import InputError, suggestion
from tipping_core.values import head_count


def _ladder(model: Declaration, goal: Goal, point: Point) -> Ladder:
    threshold = model.threshold
    if goal.span is None:
        size = point[str(threshold.among)]
        return Ladder(size, size - sum(head_count(point.get(name, 0), size) for name in threshold.besides))
    least, most = goal.span
    if threshold.grain:
        return Ladder(1 / threshold.grain, max(1, math.floor((most - least) / threshold.grain + 1e-9)), least)
    count = math.ceil((most - least) / goal.precision - 1e-9)
    return Ladder(count / (most - least), count, least)


class Searches:
    def __init__(self, model: Declaration, goal: Goal, points: pl.DataFrame) -> None:
        """Each point stands for a configuration. Its turned parameter and its trials are ignored."""
        self.model, self.goal, self._schema = model, goal, points.schema
        self.configurations = points.drop(model.threshold.parameter, "trials")
        rows = points.iter_rows(named=True)
        self._searches = [Search(goal, _ladder(model, goal, row), question_at(model, row)) for row in rows]

    def points(self) -> pl.DataFrame:
        """All that has been asked for so far."""
        turned = self.model.threshold.parameter
        rows = [
            (index, search.ladder.value(count), trials)
            for index, search in enumerate(self._searches)
            for count, trials in sorted(search.trials.items())
        ]
        wanted = pl.DataFrame(rows, {"#index": pl.UInt32, turned: pl.Float64, "trials": pl.Int64}, orient="row")
        if not self.model.is_open:
            wanted = wanted.cast({turned: self._schema[turned]})
        return self.configurations[wanted["#index"]].hstack(wanted.drop("#index")).select(self._schema.names())

    def _outcome(self, runs: pl.DataFrame) -> pl.Expr:
        """What must cross: the threshold's output, or whether a run succeeded."""
        model, goal = self.model, self.goal
        time = model.time.name if model.time else "ttu"
        if goal.chance is not None and goal.reach is None and time in outputs(runs):
            return (pl.col(time) <= (math.inf if goal.within is None else goal.within)).fill_null(False)
        if (name := model.threshold.output) not in outputs(runs):
            raise InputError(
                f"threshold.output={name}: the model gives no such output. {suggestion(name, outputs(runs))}"
            )
        if goal.chance is not None:
            return (pl.col(name) >= (1 if goal.reach is None else goal.reach)).fill_null(False)
        if not runs[name].cast(pl.Float64).is_finite().all(ignore_nulls=False):
            raise InputError(f"threshold.output={name}: a search needs a number from every run, and some gave none.")
        return pl.col(name)

    def run(self, obtain: Callable[[pl.DataFrame], pl.DataFrame | None]) -> list[Estimate]:
        """`obtain` returns the runs of the points, or None to break off. Return the answers reached."""
        turned = self.model.threshold.parameter
        while any(search.answer is None for search in self._searches) and (runs := obtain(self.points())) is not None:
            outcome, keys = self._outcome(runs).cast(pl.Float64).alias("#outcome"), self.configurations.columns
            numbered = self.configurations.cast({key: runs.schema[key] for key in keys}).with_row_index("#index")
            located = runs.join(numbered, on=keys, nulls_equal=True)
            for index, f, values in located.group_by("#index").agg(turned, outcome).iter_rows():
                if (search := self._searches[index]).answer is None:
                    size, _, start = search.ladder
                    search.advance(Samples.of(start + ((np.array(f) - start) * size).round() / size, np.array(values)))
        return [search.answer for search in self._searches if search.answer]


def replayed(model: Declaration, command: Command, index: Index) -> tuple[Searches, list[Estimate]]:
    """A command's searches, up to the first round that the stored rows do not complete, and the answers reached.

    Of a search by an earlier release only the first round is known.
    """

    def stored(wanted: pl.DataFrame) -> pl.DataFrame | None:
        return None if len(index.missing(wanted)) else index.read(wanted)

    asked = with_threshold(model, command.settings.get("threshold", {}))
    searches = Searches(asked, Goal(**command.settings["search"]), planned_by(command, model))
    return searches, searches.run(stored) if command.settings.get("search_version") == VERSION else []


def planned_by(command: Command, model: Declaration) -> pl.DataFrame:
    """The points of its grids. For a search, each stands for a configuration."""
    return plan_points(model, [replace(grid, axes=check_axes(model, grid.axes)) for grid in command.config])
