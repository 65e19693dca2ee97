"""The network and the parameters that `recruit` takes from a sweep's store."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl

from sweeps.config.keys import PEOPLE
from sweeps.store.store import Store
from tipping_core.declaration import Declaration
from tipping_core.errors import InputError
from tipping_core.values import shown

CHOSEN = ("f", PEOPLE, "placement", "who", "by")
"""These keys say who the minority is, which `recruit` settles itself."""


def _named(model: Declaration, column: str, value: Any) -> str:
    """Write a value as it is typed, and beside a hash what it stands for."""
    return shown(value) if (name := model.called(column, value)) == value else f"{value} for {name}"


def inherited_keys(store: Path, typed: Mapping[str, Any]) -> dict[str, Any]:
    """Return the one configuration of a store that the typed keys leave."""
    model = (source := Store.open(store)).model
    if "graph" not in model.by_column or source.is_empty:
        raise InputError(f"{store}: it holds no runs of a built-in model.")
    points = source.points().drop("trials")
    given = {model.key(key): value for key, value in typed.items()}
    given |= {key: None for key, other in [("steps", "horizon"), ("graph", "path")] if other in typed}
    for name in points.columns:
        if (value := given.get(model.key(name))) is not None:
            is_same = pl.Series([shown(each) == shown(value) for each in points[name]])
            points = points.filter(is_same) if is_same.any() else points
    # Who was placed, and by what, is part of a stored network's hash.
    for name in (name for name in ("by", "who", "placement") if name in points):
        points = points.filter(pl.col(name).eq_missing(points[name].sort()[0]))
    keys = {"model": model.name, "out": str(store)}
    for column in points.drop(CHOSEN, strict=False):
        key, values = model.key(column.name), column.unique(maintain_order=True).drop_nulls().to_list()
        if key in given or not values or (key == "N" and "graph" in points and points["graph"].count()):
            continue
        if column.n_unique() > 1:
            listed = ", ".join(_named(model, column.name, each) for each in column.unique(maintain_order=True).head(8))
            raise InputError(f"{key}: {store} has several ({listed}). Choose one, as in {key}={shown(values[0])}.")
        keys[key] = values[0]
    if "graph" in keys and "out" in typed:
        raise InputError(f"out: the network is kept in {store}, so the files go there. Leave out out, or give path.")
    return keys
