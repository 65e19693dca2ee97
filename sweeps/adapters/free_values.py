"""The values of a user's parameters: as they are stored, and as their function gets them.

A list, a dict or None is stored as the text `whole(JSON)`, which is also a way to type it.
"""

import json
import math
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

import polars as pl

from tipping_core.declaration import Declaration, Point
from tipping_core.errors import InputError
from tipping_core.values import clean

RESERVED = ("seed", "trial", "trials", "error")
"""No parameter or output of a user's can have these names."""


def _plain(key: str, value: Any) -> Any:
    """1 and 1.0 are one point, so a whole number is an int."""
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, list):
        return [_plain(key, each) for each in value]
    if isinstance(value, dict) and all(isinstance(name, str) for name in value):
        return {name: _plain(key, each) for name, each in value.items()}
    if not isinstance(value, int | float) or value != value or (isinstance(value, int) and abs(value) > 2**53):
        raise InputError(
            f"{key}={value}: give text, true or false, a number, or a list or dict of those, whose names are text. "
            "Write a whole number above 2^53 as text or as 1e20."
        )
    if math.isinf(value) or abs(value) > 2**53:
        return value
    number = value if value == int(value) else clean(value)
    return int(number) if number == int(number) else number


def whole(value: Any) -> str:
    return f"whole({json.dumps(_plain('whole', value), separators=(',', ':'), ensure_ascii=False)})"


def as_passed(key: str, value: Any) -> Any:
    if isinstance(value, str) and value.startswith("whole(") and value.endswith(")"):
        with suppress(ValueError):
            return json.loads(value[6:-1])
    return _plain(key, value)


def verbatim(value: Any) -> Any:
    """Wrap text that would be taken for `whole(JSON)`, so that it arrives as that text."""
    return whole(value) if isinstance(value, str) and as_passed("whole", value) != value else value


def as_stored(key: str, values: list[Any]) -> pl.Series:
    """A column has one type. So if some values are kept whole, all but text are."""
    passed = [as_passed(key, value) for value in values]
    if any(
        isinstance(own, list | dict) or (own is None and value is not None)
        for own, value in zip(passed, values, strict=True)
    ):
        passed = [
            verbatim(own) if isinstance(own, str) or value is None else whole(own)
            for own, value in zip(passed, values, strict=True)
        ]
    else:
        passed = list(map(verbatim, passed))
    kinds = {type(value) for value in passed if value is not None}
    if len(kinds) > 1 and kinds != {int, float}:
        raise InputError(f"{key}: its values must be all numbers, all text, or all true or false.")
    return pl.Series(passed, dtype=pl.Float64 if float in kinds else None)


def passed_at(point: Point, model: Declaration) -> dict[str, Any]:
    """Return a point's parameters by their keys. A null is left out, so one that is added later changes no run."""
    defaults = {name: value for name, value in model.defaults.items() if name in model.by_column}
    return {
        model.key(name): as_passed(name, value) if model.is_free(name) else value
        for name, value in {**defaults, **point}.items()
        if value is not None and name not in RESERVED
    }


def fractional(points: pl.DataFrame) -> set[str]:
    """Name the parameters of which some value has a fraction. All their numbers are passed as floats."""
    values = {name: (as_passed(name, each) for each in points[name].unique()) for name in points.columns}
    return {name for name, own in values.items() if any(isinstance(each, float) and each % 1 > 0 for each in own)}


class Parameters(dict[str, Any]):
    """These are one run's parameters. A design's column `birth rate` is stored as `birth_rate`, and answers to both."""

    def __missing__(self, name: str) -> Any:
        if name not in self:
            raise KeyError(name)
        return self[unspaced(name)]

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or (isinstance(name, str) and super().__contains__(unspaced(name)))

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401


def unspaced(name: str) -> str:
    return re.sub(r"\s+", "_", name)


def as_floats(parameters: Mapping[str, Any], names: Collection[str]) -> dict[str, Any]:
    """Return the parameters as a user's function gets them, given those that are `fractional`."""
    return {name: float(value) if name in names and type(value) is int else value for name, value in parameters.items()}
