"""A design's results, in the order of its rows, as sensitivity analyses and surrogate models expect them."""

import polars as pl

from sweeps.adapters.free_values import unspaced
from sweeps.planning.points import DESIGN, design_points
from sweeps.store.manifest import Command
from sweeps.store.schema import alike
from tipping_analysis.columns import locate, parameters, set_apart
from tipping_core.declaration import PREFIX, Declaration


def has_design(command: Command) -> bool:
    """A search chooses points of its own, so it has no one point for a row."""
    return all(DESIGN in grid.axes for grid in command.config) and "search" not in command.settings


def design_results(command: Command, points: pl.DataFrame, model: Declaration) -> pl.DataFrame:
    """Return a row of `points` for each row of this command's design. It has nulls if that was not run."""
    places, wanted = design_points(model, command.config)
    wanted = set_apart(wanted, [name.removeprefix(PREFIX) for name in parameters(points) if name.startswith(PREFIX)])
    ours, theirs = alike(model.defaults, wanted, points)
    table = ours.hstack(points.drop(parameters(points)).select(pl.all().gather(locate(ours, theirs))))
    labels = command.settings.get(DESIGN, {})
    table = table.rename({unspaced(name): name for name in labels.get("names", []) if name not in table}, strict=False)
    index = pl.DataFrame(labels.get("index", {}))
    return (
        table
        if index.is_empty()
        else index.rename(lambda name: name + "_index" * (name in table))[places].hstack(table)
    )
