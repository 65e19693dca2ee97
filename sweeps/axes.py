"""From the values of each key to points, for any model, by its declaration."""

import itertools
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from tipping_core.declaration import SEED, Declaration, Output, Parameter
from tipping_core.errors import InputError
from tipping_core.values import Flag, Number, Share, Unchecked, Whole, clean, head_count

Axes = dict[str, list[Any]]
"""The values of each key."""

PREFIX, TARGET = "model.", "model._target_"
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


def filled_in(model: Declaration, parameters: Iterable[str], outputs: Iterable[str] = ()) -> Declaration:
    """An open declaration with these parameters and outputs. Any other is returned as it is."""
    if not model.is_open:
        return model
    own = [Parameter(PREFIX + name, Unchecked(), None, name, "", name) for name in parameters if name != SEED.key]
    statistics = ("mean", "low", "high", "trials")
    return replace(
        model, parameters=(*own, SEED), outputs=tuple(Output(name, name, statistics=statistics) for name in outputs)
    )


def _for_axes(model: Declaration, axes: Axes) -> Declaration:
    names = [key.removeprefix(PREFIX) for key in axes if key.startswith(PREFIX) and key != TARGET]
    for name in names:
        if name in RESERVED or not re.fullmatch(r"\w[\w.-]*", name):
            raise InputError(f"{PREFIX}{name}: a parameter cannot be called {name}.")
    return filled_in(model, names)


def normal(key: str, value: Any) -> Any:
    """1 and 1.0 are one point, so a user's function must get the same for both: a whole number is an int."""
    if value is None or isinstance(value, bool | str):
        return value
    if not isinstance(value, int | float) or not abs(value) <= 2**53:
        raise InputError(f"{key}={value}: give text, true or false, or a finite number of at most 2^53.")
    number = value if value == int(value) else clean(value)
    return int(number) if number == int(number) else number


def _is_free(parameter: Parameter) -> bool:
    return parameter.key.startswith(PREFIX)


def _column(parameter: Parameter, values: list[Any]) -> pl.Series:
    if not _is_free(parameter):
        return pl.Series(parameter.column, values, _TYPES.get(type(parameter.kind), pl.String))
    kinds = {type(value) for value in values if value is not None}
    if len(kinds) > 1 and kinds != {int, float}:
        raise InputError(f"{parameter.key}: its values must be all numbers, all text, or all true or false.")
    return pl.Series(parameter.column, values, pl.Float64 if float in kinds else None)


def check_axes(model: Declaration, axes: Axes) -> Axes:
    """Type and normalise the values, or raise InputError."""
    model, checked = _for_axes(model, axes), {}
    for parameter in model.parameters:
        key = parameter.key
        values = axes.get(key, [parameter.default if parameter.optional else None])
        if _is_free(parameter):
            checked[key] = (
                _column(parameter, [normal(key, value) for value in values]).unique(maintain_order=True).to_list()
            )
            continue
        if any(set(checked[model.key(name)]).isdisjoint(wanted) for name, wanted in parameter.applies.items()):
            # A stored row holds null where a key does not apply, and may be typed back as it is.
            values = [value for value in values if value is not None]
        values = [parameter.kind.check(key, value) for value in values]
        checked[key] = values if parameter.implies else list(dict.fromkeys(values))
    return checked


def _cases(model: Declaration, axes: Axes) -> list[list[tuple[Parameter, list[Any]]]]:
    """For each value of the parameters that decide which others apply: the values of all that then do."""
    model = _for_axes(model, axes)
    deciding = list(dict.fromkeys(name for parameter in model.parameters for name in parameter.applies))
    cases = []
    for values in itertools.product(*(axes[model.key(name)] for name in deciding)):
        decided = dict(zip(deciding, values, strict=True))
        applying = [
            each for each in model.parameters if all(decided[name] in each.applies[name] for name in each.applies)
        ]
        cases.append(
            [(each, [decided[each.column]] if each.column in decided else axes[each.key]) for each in applying]
        )
    return cases


def count_points(model: Declaration, axes: Axes) -> int:
    return sum(math.prod(len(values) for _, values in case) for case in _cases(model, axes))


def _crossed(model: Declaration, case: list[tuple[Parameter, list[Any]]]) -> pl.DataFrame:
    frames = []
    for parameter, values in case:
        together = [parameter, *(model.by_column[name] for name in parameter.implies)]
        columns = zip(*values, strict=True) if parameter.implies else [values]
        frames.append(pl.DataFrame([_column(each, list(own)) for each, own in zip(together, columns, strict=True)]))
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
    return points.drop(name for name, default in model.defaults.items() if points[name].unique().to_list() == [default])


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
