"""The columns of a frame: parameters, of which `seed` is the last; and in runs, `trial` and the outputs."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import polars as pl

from tipping_core.declaration import Declaration


def parameters(frame: pl.DataFrame) -> list[str]:
    return frame.columns[: frame.columns.index("seed") + 1]


def outputs(runs: pl.DataFrame) -> list[str]:
    return runs.columns[runs.columns.index("trial") + 1 :]


def set_apart(frame: pl.DataFrame, taken: Collection[str]) -> pl.DataFrame:
    """Give parameters that have one of these names the prefix of a user's keys."""
    return frame.rename({name: f"model.{name}" for name in parameters(frame) if name in taken})


def varying(frame: pl.DataFrame, model: Declaration) -> list[str]:
    """The parameters that tell rows apart. One that is null where it does not apply, and otherwise fixed, does not."""

    def differs(name: str) -> bool:
        is_conditional = name in model.by_column and model.by_column[name].applies
        values = frame[name].replace(names) if (names := model.names.get(name)) else frame[name]
        return (values.drop_nulls() if is_conditional else values).n_unique() > 1

    return [name for name in parameters(frame) if differs(name)]


def independent(frame: pl.DataFrame, model: Declaration) -> list[str]:
    """Those that vary, less any that only follow from another, as N does from a file's network."""
    swept = varying(frame, model)
    implying = [model.by_column[name] for name in swept if name in model.by_column and not frame[name].has_nulls()]
    return [name for name in swept if not any(name in each.implies for each in implying)]


def spread(frame: pl.DataFrame, most: int) -> pl.DataFrame:
    """At most so many rows, evenly spread from the first to the last."""
    return frame[np.unique(np.linspace(0, len(frame) - 1, most).round().astype(int)).tolist()]


def run_label(row: Mapping[str, Any], model: Declaration) -> str:
    names = list(row)
    return model.describe(row, names[: names.index("trial") + 1])
