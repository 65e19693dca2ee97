"""A user's function may carry `keys`: those with which it means what it was made to mean."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import polars as pl

from sweeps.adapters.parts import Part
from sweeps.config.compose import Composed
from tipping_core.declaration import Declaration
from tipping_core.errors import InputError, suggestion
from tipping_core.networks.keys import OF_VIEW
from tipping_core.values import shown


def _carried(part: Part, model: Declaration, is_of_file: bool) -> dict[str, Any]:
    with part.opened() as (function, _):
        keys = getattr(function, "keys", None)
    keys, known = keys if isinstance(keys, Mapping) else {}, model.by_key
    for key in (key for key in keys if key not in known):
        raise InputError(f"{part.label}: its keys have {key}, which is no parameter. {suggestion(str(key), known)}")
    return {key: value for key, value in keys.items() if is_of_file or known[key].part_of != OF_VIEW}


def carried_defaults(parts: Sequence[Part], configs: list[Composed], model: Declaration) -> dict[str, Any]:
    """Return the defaults that these functions bring, for the keys that are not given. The first function's win."""
    is_of_file = bool(parts) and all(each.axis("topology") == ["file"] for each in configs)
    carried = {key: value for part in parts[::-1] for key, value in _carried(part, model, is_of_file).items()}
    return {
        key: value
        for key, value in carried.items()
        if not any(key in each.given for each in configs) and any(each.axis(key) != [value] for each in configs)
    }


def values_of(key: str, points: pl.DataFrame, model: Declaration) -> list[Any]:
    """Return the values that these points have of a key."""
    parameter = model.by_key[key]
    if parameter.column not in points:
        return [parameter.default]
    return points[parameter.column].drop_nulls().unique(maintain_order=True).to_list()


def misfits(parts: Sequence[Part], points: pl.DataFrame, model: Declaration) -> Iterator[str]:
    """Warn of each function that runs with other keys than its own, wherever those came from."""
    for part in parts:
        role, _, name = part.label.partition("=")
        own = points.filter(pl.col(role) == name)
        for key, value in _carried(part, model, (own["topology"] == "file").all()).items():
            others = [each for each in values_of(key, own, model) if each != value]
            if others and key != model.key(str(model.horizon)):
                yield (
                    f"{part.label} was made for {key}={shown(value)}. "
                    f"With {key}={shown(others[0])} it means something else."
                )
