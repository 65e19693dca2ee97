"""Points sorted into lines: along each, one parameter changes and all others are held."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from tipping_analysis import words
from tipping_analysis.columns import independent, locate
from tipping_core.declaration import Declaration


def held(rows: pl.DataFrame, across: Sequence[str], model: Declaration) -> list[str]:
    """Return the parameters that still tell points apart, once these are given."""
    given = {name for each in across for name in (each, *words.settled(model, each))}
    return [name for name in independent(rows, model) if name not in given]


def settings(rows: pl.DataFrame, columns: Sequence[str], model: Declaration) -> tuple[pl.DataFrame, np.ndarray]:
    """Return the distinct settings of these parameters, in order, and each row's number among them."""
    if not columns:
        return pl.DataFrame({"seed": [0]}), np.zeros(len(rows), np.int64)
    # Networks of one name count as one, though other parameters made them differ.
    called = rows.select(pl.col(name).replace(names) if (names := model.names.get(name)) else name for name in columns)
    distinct = words.in_order(called.unique(), columns, model)
    return distinct, locate(called, distinct).to_numpy().astype(np.int64)


def lines(rows: pl.DataFrame, across: str, model: Declaration) -> list[np.ndarray]:
    """Return the places of each line's points, in order. A null or infinite value has no place on a scale."""
    places = (
        np.flatnonzero(rows[across].is_finite().fill_null(False))
        if rows[across].dtype.is_numeric()
        else np.arange(len(rows))
    )
    rows = rows[places]
    line, along = (settings(rows, each, model)[1] for each in (held(rows, [across], model), [across]))
    order = np.lexsort((along, line))
    return np.split(places[order], np.flatnonzero(np.diff(line[order])) + 1)


def by_depth(rows: pl.DataFrame, model: Declaration) -> list[str]:
    """Return the parameters that were swept, those with the longest lines first. A number is preferred to a name."""
    swept = [name for name in independent(rows, model) if name != "seed"]
    depths = {name: max(map(len, lines(rows, name, model))) for name in swept}
    return sorted(swept, key=lambda name: -depths[name] - 1.5 * (depths[name] > 1) * rows[name].dtype.is_numeric())


def is_geometric(values: np.ndarray) -> bool:
    """Tell whether these values, in order, suit a logarithmic axis.

    They do if they would crowd at the low end of a linear one, or if they come in roughly equal ratios.
    """
    if len(values) < 3 or values[0] <= 0:
        return False
    steps = np.diff(np.log(values.astype(float)))
    is_even = values[-1] >= 4 * values[0] and steps.max() < (3 if values[-1] >= 20 * values[0] else 1.5) * steps.min()
    return bool(is_even or np.median(values) < values[-1] / 8)
