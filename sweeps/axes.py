"""From the values of each key to points, for any model, by its declaration."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from sweeps.adapters.free_values import as_stored
from tipping_core.declaration import SEED, Declaration, Output, Parameter
from tipping_core.errors import InputError
from tipping_core.values import Flag, Number, Share, Unchecked, Whole, head_count

Axes = dict[str, list[Any]]
"""The values of each key."""

PREFIX, TARGET = "model.", "model._target_"
DESIGN = "design"
"""This axis holds rows: dicts of values that go together."""
RESERVED = ("seed", "trial", "trials", "error")
_TYPES: dict[type, Any] = {Share: pl.Float64, Number: pl.Float64, Whole: pl.Int64, Flag: pl.Boolean}


@dataclass(frozen=True)
class Grid:
    """Every combination of the axes' values, each run `trials` times."""

    axes: Axes
    trials: int


def open_declaration(name: str, version: int | str) -> Declaration:
    """For a user's model, which says nothing of itself."""
    return Declaration(name, version, (SEED,), (), is_open=True)


def filled_in(
    model: Declaration, parameters: Iterable[str], outputs: Mapping[str, pl.DataType] | None = None
) -> Declaration:
    """An open declaration with these parameters and outputs. Any other is returned as it is."""
    if not model.is_open:
        return model
    own = [Parameter(PREFIX + name, Unchecked(), None, name, "", name) for name in parameters if name != SEED.key]
    statistics = ("mean", "low", "high", "trials")
    results = [
        Output(name, name, "curve" if dtype == pl.List else "number", statistics)
        for name, dtype in (outputs or {}).items()
    ]
    return replace(model, parameters=(*own, SEED), outputs=tuple(results))


def _for_axes(model: Declaration, axes: Axes) -> Declaration:
    names = [
        key.removeprefix(PREFIX)
        for key in (*axes.get(DESIGN, [{}])[0], *axes)
        if key.startswith(PREFIX) and key != TARGET
    ]
    for name in names:
        if name in RESERVED or not re.fullmatch(r"\w[\w.-]*", name):
            raise InputError(f"{PREFIX}{name}: a parameter cannot be called {name}.")
    return filled_in(model, names)


def _is_free(parameter: Parameter) -> bool:
    return parameter.key.startswith(PREFIX)


def _column(parameter: Parameter, values: Sequence[Any]) -> pl.Series:
    if _is_free(parameter):
        return as_stored(parameter.key, list(values)).alias(parameter.column)
    return pl.Series(parameter.column, values, _TYPES.get(type(parameter.kind), pl.String))


def check_axes(model: Declaration, axes: Axes) -> Axes:
    """Type and normalise the values, or raise InputError. A design has been checked as it was read."""
    model, design = _for_axes(model, axes), axes.get(DESIGN, [])
    checked: Axes = {DESIGN: design} if design else {}
    for parameter in (each for each in model.parameters if not design or each.key not in design[0]):
        key = parameter.key
        values = axes.get(key, [parameter.default if parameter.optional else None])
        if _is_free(parameter):
            checked[key] = _column(parameter, values).unique(maintain_order=True).to_list()
            continue
        if any(set(_values(checked, model.key(name))).isdisjoint(wanted) for name, wanted in parameter.applies.items()):
            # A stored row holds null where a key does not apply, and may be typed back as it is.
            values = [value for value in values if value is not None]
        values = [parameter.checked(value) for value in values]
        checked[key] = values if parameter.implies else list(dict.fromkeys(values))
    return checked


def _values(axes: Axes, key: str) -> list[Any]:
    return axes[key] if key in axes else list(dict.fromkeys(row[key] for row in axes[DESIGN]))


Factor = tuple[list[Parameter], list[Sequence[Any]]]
"""Parameters that vary together, and their rows of values."""


def _cases(model: Declaration, axes: Axes) -> Iterator[list[Factor]]:
    """For each value of the parameters that decide which others apply: the factors that are then crossed."""
    model, design = _for_axes(model, axes), axes.get(DESIGN, [{}])
    deciding = list(dict.fromkeys(name for parameter in model.parameters for name in parameter.applies))
    for values in itertools.product(*(_values(axes, model.key(name)) for name in deciding)):
        decided = dict(zip(deciding, values, strict=True))
        applying = [
            each for each in model.parameters if all(decided[name] in each.applies[name] for name in each.applies)
        ]
        rows = [
            row for row in design if all(row.get(model.key(name), decided[name]) == decided[name] for name in decided)
        ]
        paired = [each for each in applying if each.key in design[0]]
        factors: list[Factor] = [(paired, [[row[each.key] for each in paired] for row in rows])] if paired else []
        for each in (each for each in applying if each.key not in design[0]):
            own = [decided[each.column]] if each.column in decided else axes[each.key]
            factors.append(
                (
                    [each, *(model.by_column[name] for name in each.implies)],
                    own if each.implies else [[value] for value in own],
                )
            )
        if rows:
            yield factors


def count_points(model: Declaration, axes: Axes) -> int:
    return sum(math.prod(len(rows) for _, rows in case) for case in _cases(model, axes))


def _crossed(model: Declaration, case: list[Factor]) -> pl.DataFrame:
    frames = [pl.DataFrame(list(map(_column, together, zip(*rows, strict=True)))) for together, rows in case]
    points = pl.DataFrame([column for frame in frames if len(frame) == 1 for column in frame])
    for frame in (frame for frame in frames if len(frame) > 1):
        points = points.join(frame, how="cross", maintain_order="left_right") if points.width else frame
    absent = [_column(each, [None]) for each in model.parameters if each.column not in points]
    return points.with_columns(pl.lit(None, column.dtype).alias(column.name) for column in absent).select(
        list(model.by_column)
    )


def make_points(model: Declaration, axes: Axes) -> pl.DataFrame:
    """One row for each point, with `seed` as the last column. Combinations with no meaning are refused."""
    points = pl.concat([_crossed(_for_axes(model, axes), case) for case in _cases(model, axes)])
    for columns, check in model.constraints:
        for values in points.select(columns).unique(maintain_order=True).iter_rows(named=True):
            check(**values)
    return points.drop(
        name
        for name in points.columns
        if name in model.defaults and points[name].eq_missing(model.defaults[name]).all()
    )


def cautions(model: Declaration, points: pl.DataFrame) -> list[str]:
    """What to know about these points before trusting their results."""
    relevant = [name for name in points.columns if any(name in when for when, _ in model.cautions)]
    rows = points.select(relevant).unique(maintain_order=True).rows(named=True)
    warnings = list(dict.fromkeys(f"{text}." for row in rows for text in model.cautions_at(row)))
    share, size, people = model.threshold.parameter, model.threshold.among, model.threshold.people
    if size and people:
        few = points.filter(pl.col(share) > 0, pl.col(share) * pl.col(size) < 1).select(size, share).unique()
        empty = sorted(pair for pair in few.iter_rows() if head_count(pair[1], pair[0]) == 0)
        for count, pairs in itertools.groupby(empty, lambda pair: pair[0]):
            least, *more = (value for _, value in pairs)
            span = f"{least} to {more[-1]}" if more else least
            warnings.append(f"{model.key(share)}={span} rounds to no {people} at {model.key(size)}={count}.")
    return warnings
