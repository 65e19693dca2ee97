"""Searches for all of a request's configurations, advanced together so that each round fills the pool."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import polars as pl

from sweeps.planning.points import allows, with_values
from tipping_analysis.columns import locate, outputs
from tipping_analysis.estimates.estimators import Estimate
from tipping_analysis.estimates.refinement import Goal, Ladder, Search
from tipping_analysis.estimates.samples import Samples
from tipping_analysis.estimates.thresholds import levels_share_trials, question_at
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
    """These are the searches of one command. They try only values that the model allows.

    Args:
        model: Its declaration, with the threshold that is sought.
        goal: When to stop.
        points: One for each configuration. Their trials and their values of the turned parameter are ignored.
    """

    def __init__(self, model: Declaration, goal: Goal, points: pl.DataFrame) -> None:
        self.model, self.goal, self._points = model, goal, points
        turned = model.threshold.parameter
        self.configurations = points.drop(turned, "trials")
        self._searches = [
            Search(goal, _ladder(model, goal, row), question_at(model, row), partial(allows, model, row, turned))
            for row in points.iter_rows(named=True)
        ]

    def points(self) -> pl.DataFrame:
        """Return all the points that have been asked for so far."""
        asked = [
            (row, search.ladder.value(count), trials)
            for row, search in enumerate(self._searches)
            for count, trials in sorted(search.trials.items())
        ]
        rows, values, trials = map(list, zip(*asked, strict=True))
        points = self._points[rows].with_columns(trials=pl.Series(trials, dtype=pl.Int64))
        return with_values(self.model, points, self.model.threshold.parameter, values)

    def _outcome(self, runs: pl.DataFrame) -> pl.Expr:
        """Return what must cross: the threshold's output, or whether a run succeeded."""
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
            rows = locate(
                runs, self.configurations.cast({key: runs.schema[key] for key in self.configurations.columns})
            )
            samples = runs.select("trial", row=rows, f=turned, outcome=self._outcome(runs).cast(pl.Float64))
            for index, f, values, trials in samples.group_by("row").agg("f", "outcome", "trial").iter_rows():
                if (search := self._searches[index]).answer is None:
                    size, _, start = search.ladder
                    rungs = start + ((np.array(f) - start) * size).round() / size
                    shared = np.array(trials) if levels_share_trials(self.model) else None
                    search.advance(Samples.of(rungs, np.array(values), shared))
        return [search.answer for search in self._searches if search.answer]
