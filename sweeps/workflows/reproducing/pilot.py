"""The range of f for each threshold curve of `reproduce --as-run`, which the paper's authors chose one by one."""

from dataclasses import replace

import numpy as np
import polars as pl

from sweeps.config.request import Request
from sweeps.planning.points import DESIGN, plan_points
from sweeps.store.manifest import Grid
from tipping_analysis.columns import Groups, parameters
from tipping_core.values import clean

ENDS = 0.1, 0.2, 0.5
_LEVELS, _TRIALS, _MARGIN = 50, 5, 0.75
"""A curve gets the first end at three quarters of which the pilot's mean adoption has passed the threshold's level."""


def _on(request: Request, grids: list[Grid]) -> Request:
    return replace(request, grids=grids, points=plan_points(request.declaration, grids))


def pilot(study: Request) -> Request:
    """Ask for a few runs of each of a study's configurations."""
    levels = {"f": [clean(_MARGIN * end) for end in ENDS[:-1]]}
    return _on(study, [Grid(grid.axes | levels, _TRIALS) for grid in study.grids])


def with_own_ranges(study: Request, runs: pl.DataFrame) -> Request:
    """Give each configuration 50 values of f, from 0 to the end that the pilot's runs choose."""
    model, keys = study.declaration, [name for name in parameters(runs) if name != "f"]
    means = Groups.of(runs, parameters(runs), {"mean": pl.mean(model.threshold.output)})
    least = pl.col("f").filter(pl.col("mean") >= model.threshold.level).min() / _MARGIN
    ends = Groups.of(means.rows.hstack(means.facts), keys, {"end": least.round(9).fill_null(ENDS[-1])})
    grids, first = [], study.grids[0]
    for end in ENDS:
        if rows := ends.rows.filter(ends.facts["end"] == end).rename(model.key).to_dicts():
            others = {key: values for key, values in first.axes.items() if key not in rows[0]}
            levels = list(map(clean, np.linspace(0, end, _LEVELS)))
            grids.append(Grid(others | {DESIGN: rows, "f": levels}, first.trials))
    return _on(study, grids)
