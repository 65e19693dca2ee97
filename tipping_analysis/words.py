"""Parameters and their values as a reader would say them. `Declaration.describe` gives them as they are typed."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import polars as pl

from tipping_core.declaration import Declaration, Point
from tipping_core.values import shown


def listed(items: Iterable[str]) -> str:
    *others, last = [*items] or [""]
    return f"{', '.join(others)} and {last}" if others else last


def _noun_and_unit(model: Declaration, column: str) -> tuple[str, str]:
    if model.label(column) == column:
        return column, ""
    name, _, unit = model.label(column).partition(" (")
    return re.sub(r"(?<=\w\w) [^\W\d]$", "", name), unit.removesuffix(")")


def noun(model: Declaration, column: str) -> str:
    """Return the label of a parameter or an output, without its symbol and unit."""
    return _noun_and_unit(model, column)[0]


def unset(model: Declaration, column: str) -> str:
    """Return what it means that a parameter is null, if that is more than that it does not apply."""
    return model.by_column[column].unset if column in model.by_column else ""


def level(model: Declaration, column: str, value: Any) -> str:
    """Return a value alone, for under a heading or along an axis that names the parameter."""
    if value is None and (said := unset(model, column)):
        return said
    if value is None or isinstance(value, bool):
        return "none" if value is None else "yes" if value else "no"
    if isinstance(value, int) and column != "seed":
        return f"{value:,}"
    typed = shown(model.rounded(column, value))
    if model.is_free(column):
        return re.sub(r"^whole\((.*)\)$", r"\1", typed)
    return model.by_column[column].words.get(typed, typed)


def phrase(model: Declaration, column: str, value: Any) -> str:
    """Return a parameter with its value: “small world”, “no torus”, “memory 5 steps”."""
    name, unit = _noun_and_unit(model, column)
    if model.is_free(column):
        return f"{name} = {level(model, column, value)}"
    if value is None or isinstance(value, bool):
        return name if value else unset(model, column) or f"no {name}"
    text = level(model, column, value)
    if template := model.by_column[column].phrase:
        return template.replace("{}", text)
    return f"{name} {text} {unit.removesuffix('s') if value == 1 else unit}".rstrip()


def settled(model: Declaration, column: str) -> list[str]:
    """Return the parameters that go without saying once this one is given, as a file gives the topology and size."""
    parameter = model.by_column.get(column)
    return [*parameter.implies, *parameter.applies] if parameter and parameter.implies else []


def setting(model: Declaration, point: Point, columns: Sequence[str]) -> str:
    """Return some of a point's parameters: “small world, mobility 0.05”."""
    given = [name for name in columns if point[name] is not None or unset(model, name)]
    unsaid = {other for name in given for other in settled(model, name)}
    return ", ".join(phrase(model, name, point[name]) for name in given if name not in unsaid)


def in_order(frame: pl.DataFrame, columns: Sequence[str], model: Declaration) -> pl.DataFrame:
    """Sort by these parameters: networks by their names, and text that holds numbers by those, so 2 precedes 10."""
    keys = []
    for name in columns:
        key = pl.col(name).replace(names) if (names := model.names.get(name)) else pl.col(name)
        if frame.schema[name] == pl.String:
            number = key.str.extract(r"(^-?\d*\.?\d+(?:e-?\d+)?$|\d+(?:\.\d+)?)").cast(pl.Float64, strict=False)
            keys += [key.str.replace(r"^-\d", "0").str.extract(r"^(\D*)"), number]
        keys.append(key)
    return frame.sort(keys, maintain_order=True) if keys else frame


def levels(frame: pl.DataFrame, column: str, model: Declaration) -> list[Any]:
    """Return a parameter's values, in order."""
    return in_order(frame.select(column).drop_nulls().unique(), [column], model)[column].to_list()
