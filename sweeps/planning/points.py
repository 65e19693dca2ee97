"""The one path to a point, for any model: its values are checked, crossed, and held to the model's constraints."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import polars as pl

from sweeps.adapters.free_values import RESERVED, as_stored
from sweeps.store.manifest import Axes, Grid
from sweeps.store.schema import conform, union
from tipping_core.declaration import PREFIX, Declaration, Parameter, Point
from tipping_core.errors import InputError
from tipping_core.values import Flag, Free, Number, Share, Whole, head_count

MAX_RUNS = 1_000_000_000
MAX_POINTS = 2_500_000
TARGET = "model._target_"
DESIGN = "design"
"""This axis holds rows: dicts of values that go together."""
_PLACE = "place in the design"
_TYPES: dict[type, Any] = {Share: pl.Float64, Number: pl.Float64, Whole: pl.Int64, Flag: pl.Boolean}


def designed_keys(axes: Axes) -> list[str]:
    """Return the keys that a grid's design sets, if it has one."""
    return list(axes.get(DESIGN, [{}])[0])


def own_keys(keys: Iterable[str]) -> list[str]:
    """Return those that set a parameter of the user's own."""
    return [key for key in keys if key.startswith(PREFIX) and key != TARGET]


def plan_points(model: Declaration, grids: Sequence[Grid]) -> pl.DataFrame:
    """List each point of any grid once, with `seed` last, and then the most `trials` that any grid asks of it."""
    checked = [Grid(check_axes(model, grid.axes), grid.trials) for grid in grids]
    counts = [sum(math.prod(len(rows) for _, rows in case) for case in _cases(model, grid.axes)) for grid in checked]
    sizes = [count * grid.trials for count, grid in zip(counts, checked, strict=True)]
    if sum(sizes) > MAX_RUNS or sum(counts) > MAX_POINTS:
        largest = checked[sizes.index(max(sizes))]
        swept = [f"{len(values):,} {key}" for key, values in largest.axes.items() if len(values) > 1]
        raise InputError(
            f"{' × '.join([*swept, f'{largest.trials:,} trials'])}: the sweep has {sum(sizes):,} runs at "
            f"{sum(counts):,} points. The limits are {MAX_RUNS:,} runs and {MAX_POINTS:,} points."
        )
    frames = [_points(model, grid.axes).with_columns(trials=pl.lit(grid.trials, pl.Int64)) for grid in checked]
    return merge_points(frames, model)


def merge_points(frames: Sequence[pl.DataFrame], model: Declaration) -> pl.DataFrame:
    schema = union([frame.schema for frame in frames])
    points = pl.concat([conform(frame, schema, model.defaults) for frame in frames])
    return points.group_by(pl.exclude("trials"), maintain_order=True).max()


def with_values(model: Declaration, points: pl.DataFrame, column: str, values: Sequence[Any]) -> pl.DataFrame:
    """Give each point a new value of one parameter, checked as a typed one would be."""
    parameter = model.including([column]).by_column[column]
    moved = points.with_columns(_column(parameter, list(map(parameter.checked, values))))
    check_constraints(model, moved)
    return moved


def allows(model: Declaration, point: Point, column: str, value: Any) -> bool:
    """Tell whether `with_values` would accept this value at this point."""
    try:
        moved = {
            **model.defaults,
            **point,
            column: value if model.is_free(column) else model.by_column[column].checked(value),
        }
        for columns, check in (each for each in model.constraints if column in each.columns):
            check(**{name: moved.get(name) for name in columns})
    except InputError:
        return False
    return True


def check_constraints(model: Declaration, points: pl.DataFrame) -> None:
    """Refuse combinations of values that have no meaning."""
    for columns, check in model.constraints:
        absent = {name: model.defaults.get(name) for name in columns if name not in points}
        for values in points.select(name for name in columns if name in points).unique(maintain_order=True).to_dicts():
            check(**values, **absent)


def _for_axes(model: Declaration, axes: Axes) -> Declaration:
    names = [key.removeprefix(PREFIX) for key in own_keys([*designed_keys(axes), *axes])]
    for name in names:
        if name in RESERVED or not re.fullmatch(r"\w([\w. -]*[\w.-])?", name):
            raise InputError(f"{PREFIX}{name}: a parameter cannot be called {name}.")
        if not model.is_free(name) or any(
            name in (each.key, *(own.name for own in model.outputs)) for each in model.parameters
        ):
            raise InputError(
                f"{PREFIX}{name}: the model has a {name} already. Set it as {name}=, or choose another name."
            )
    return model.including(names)


def _column(parameter: Parameter, values: Sequence[Any]) -> pl.Series:
    if isinstance(parameter.kind, Free):
        return as_stored(parameter.key, list(values)).alias(parameter.column)
    return pl.Series(parameter.column, values, _TYPES.get(type(parameter.kind), pl.String))


def check_axes(model: Declaration, axes: Axes) -> Axes:
    """Type and normalise the values, or raise InputError. A design has been checked as it was read."""
    model, design = _for_axes(model, axes), axes.get(DESIGN, [])
    checked: Axes = {DESIGN: design} if design else {}
    for parameter in (each for each in model.parameters if not design or each.key not in design[0]):
        key = parameter.key
        values = axes.get(key, [parameter.default if parameter.optional else None])
        if isinstance(parameter.kind, Free):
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
    """Yield the factors that are crossed, for each value of the parameters that decide which others apply."""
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


def _crossed(model: Declaration, case: list[Factor]) -> pl.DataFrame:
    frames = [pl.DataFrame(list(map(_column, together, zip(*rows, strict=True)))) for together, rows in case]
    points = pl.DataFrame([column for frame in frames if len(frame) == 1 for column in frame])
    for frame in (frame for frame in frames if len(frame) > 1):
        points = points.join(frame, how="cross", maintain_order="left_right") if points.width else frame
    absent = [_column(each, [None]) for each in model.parameters if each.column not in points]
    return points.with_columns(pl.lit(None, column.dtype).alias(column.name) for column in absent).select(
        list(model.by_column)
    )


def _points(model: Declaration, axes: Axes) -> pl.DataFrame:
    points = pl.concat([_crossed(_for_axes(model, axes), case) for case in _cases(model, axes)])
    check_constraints(model, points)
    return points.drop(
        name
        for name in points.columns
        if name in model.defaults and points[name].eq_missing(model.defaults[name]).all()
    )


def design_points(model: Declaration, grids: Sequence[Grid]) -> tuple[pl.Series, pl.DataFrame]:
    """List the points of a design row by row, with its repeats, and with each one's place in it.

    If other keys are swept too, the design comes whole for one of their settings after another.
    """
    frames = []
    for grid in grids:
        # A parameter that numbers the rows keeps them apart.
        rows = [row | {PREFIX + _PLACE: at} for at, row in enumerate(grid.axes[DESIGN])]
        frames.append(_points(model, check_axes(model, grid.axes | {DESIGN: rows})).with_columns(trials=grid.trials))
    points = merge_points(frames, model).drop("trials")
    points = points.sort(pl.int_range(pl.len()).over(_PLACE), _PLACE)
    return points[_PLACE], points.drop(_PLACE)


def cautions(model: Declaration, points: pl.DataFrame) -> list[str]:
    """Say what one should know about these points before trusting their results."""
    relevant = [name for name in points.columns if any(name in when for when, _ in model.cautions)]
    rows = points.select(relevant).unique(maintain_order=True).rows(named=True)
    warnings = list(dict.fromkeys(f"{text}." for row in rows for text in model.cautions_at(row)))
    try:
        check_constraints(model, points)
    except InputError as error:
        warnings.append(f"An earlier release stored points that have no meaning, and they are counted here. {error}")
    share, size, people = model.threshold.parameter, model.threshold.among, model.threshold.people
    if size and people:
        few = points.filter(pl.col(share) > 0, pl.col(share) * pl.col(size) < 1).select(size, share).unique()
        empty = sorted(pair for pair in few.iter_rows() if head_count(pair[1], pair[0]) == 0)
        for count, pairs in itertools.groupby(empty, lambda pair: pair[0]):
            least, *more = (value for _, value in pairs)
            span = f"{least} to {more[-1]}" if more else least
            warnings.append(f"{model.key(share)}={span} rounds to no {people} at {model.key(size)}={count}.")
    return warnings
