"""The columns of a frame: parameters, of which `seed` is the last; and in runs, `trial` and the outputs."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from tipping_analysis import words
from tipping_core.declaration import Declaration


@dataclass(frozen=True)
class Groups:
    """These are rows of parameters, and what is known of each row.

    The two frames are kept apart because a user's parameter may have any name, and so could clash with one of ours.
    """

    rows: pl.DataFrame
    facts: pl.DataFrame

    @classmethod
    def of(cls, frame: pl.DataFrame, keys: Sequence[str], facts: Mapping[str, pl.Expr]) -> "Groups":
        """Group a frame by these columns, in their order, and aggregate each group to its facts."""
        places = _places(keys)
        grouped = frame.lazy().group_by(pl.col(name).alias(place) for name, place in places.items()).agg(**facts)
        both = grouped.sort(places.values()).collect(engine="in-memory")
        return cls(both.select(pl.col(at).alias(name) for name, at in places.items()), both.drop(places.values()))

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, numbers: Any) -> "Groups":
        return Groups(self.rows[numbers], self.facts[numbers])


def _places(keys: Sequence[str]) -> dict[str, str]:
    return {name: f"key {at}" for at, name in enumerate(keys)}


def locate(rows: pl.DataFrame, among: pl.DataFrame) -> pl.Series:
    """Find each row's number in `among`, by the columns of that frame, whose rows all differ. Null: it is not there."""
    places = _places(among.columns)
    ours, theirs = (each.select(pl.col(name).alias(at) for name, at in places.items()) for each in (rows, among))
    found = ours.join(theirs.with_row_index("row"), ours.columns, "left", nulls_equal=True, maintain_order="left")
    return found["row"]


def parameters(frame: pl.DataFrame) -> list[str]:
    return frame.columns[: frame.columns.index("seed") + 1]


def outputs(runs: pl.DataFrame) -> list[str]:
    return runs.columns[runs.columns.index("trial") + 1 :]


def set_apart(frame: pl.DataFrame, taken: Collection[str]) -> pl.DataFrame:
    """Give parameters that have one of these names the prefix of a user's keys."""
    return frame.rename({name: f"model.{name}" for name in parameters(frame) if name in taken})


def varying(frame: pl.DataFrame, model: Declaration) -> list[str]:
    """Return the parameters that tell rows apart. One that is fixed, or null where it does not apply, does not."""

    def differs(name: str) -> bool:
        is_conditional = name in model.by_column and model.by_column[name].applies
        values = frame[name].replace(names) if (names := model.names.get(name)) else frame[name]
        return (values.drop_nulls() if is_conditional else values).n_unique() > 1

    return [name for name in parameters(frame) if differs(name)]


def independent(frame: pl.DataFrame, model: Declaration) -> list[str]:
    """Return the parameters that vary, less any that only follow from another, as N does from a file's network."""
    swept = varying(frame, model)
    implying = [model.by_column[name] for name in swept if name in model.by_column and not frame[name].has_nulls()]
    return [name for name in swept if not any(name in each.implies for each in implying)]


def is_crossed(points: pl.DataFrame, model: Declaration) -> bool:
    """Tell whether every combination was run, of the parameters that apply together."""
    points = points.select(parameters(points)).with_columns(
        pl.col(name).replace(names) for name, names in model.names.items() if names and name in points
    )
    points = points.unique()
    deciding = list({name for each in model.parameters for name in each.applies if name in points})
    cases = points.partition_by(deciding) if deciding else [points]
    if len(cases) != math.prod(points[name].n_unique() for name in deciding):
        return False
    for case in cases:
        own = [name for name in parameters(case) if name not in deciding]
        implied = {other for name in own if case[name].count() for other in words.settled(model, name)}
        applying = [name for name in own if name not in implied and _applies(case, name, model)]
        wanted = (points[name].drop_nulls() if _condition(model, name) else points[name] for name in applying)
        if math.prod(column.n_unique() for column in wanted) != len(case):
            return False
    return True


def _condition(model: Declaration, column: str) -> Mapping[str, Sequence[Any]]:
    return model.by_column[column].applies if column in model.by_column else {}


def _applies(case: pl.DataFrame, column: str, model: Declaration) -> bool:
    return all(case[name][0] in values for name, values in _condition(model, column).items())


def enough_digits(points: pl.DataFrame) -> dict[str, int]:
    """For each parameter with long fractions, return the fewest digits, from 3, that keep 99% of its values apart."""
    found = {}
    for column in points.select(parameters(points)).select(pl.col(pl.Float64)):
        values = column.filter(column.is_finite()).unique()
        if ((values.round_sig_figs(6) - values).abs() > 1e-13 * values.abs()).any():
            apart = (
                digits for digits in range(3, 12) if values.round_sig_figs(digits).n_unique() >= 0.99 * len(values)
            )
            found[column.name] = next(apart, 12)
    return found


def evenly(count: int, most: int) -> list[int]:
    """Return at most so many places, evenly spread from the first to the last."""
    return np.unique(np.linspace(0, count - 1, min(most, count)).round().astype(int)).tolist()


def spread(frame: pl.DataFrame, most: int) -> pl.DataFrame:
    return frame[evenly(len(frame), most)]


def run_label(row: Mapping[str, Any], model: Declaration) -> str:
    names = list(row)
    return model.describe(row, names[: names.index("trial") + 1])
