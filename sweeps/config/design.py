"""`design=`: points that are listed row by row, in a table as a spreadsheet saves it, or in a frame."""

import sys
from collections.abc import Collection
from typing import Any

from sweeps.adapters.free_values import as_stored, unspaced, verbatim
from sweeps.config.keys import model_keys
from sweeps.planning.points import DESIGN
from sweeps.readers.named_columns import NamedColumns, read_columns
from sweeps.store.manifest import Axes
from tipping_core.declaration import PREFIX, Declaration
from tipping_core.errors import InputError, suggestion
from tipping_core.values import counted


def _key(table: NamedColumns, model: Declaration, name: str, has_own_code: bool) -> str:
    """Return the key that a column sets. If the user has given code, a column that names no parameter is for that."""
    known = {
        each: parameter.key
        for parameter in model_keys(model).values()
        if not parameter.implies
        for each in (parameter.key, parameter.column)
    }
    if has_own_code and name not in known:
        return PREFIX + unspaced(name.removeprefix(PREFIX))
    alike = {key for each, key in known.items() if each.lower() == name.lower()}
    if name not in known and len(alike) != 1:
        table.refuse(None, f"the column {name} is not a parameter. {suggestion(name, known)}")
    return known.get(name) or alike.pop()


def _checked(table: NamedColumns, model: Declaration, key: str, values: list[Any]) -> list[Any]:
    parameter = model_keys(model).get(key)
    if parameter is None:
        return as_stored(key, values).to_list()
    checked = []
    for row, value in enumerate(values):
        try:
            checked.append(parameter.checked(parameter.default if value is None and parameter.applies else value))
        except InputError as error:
            table.refuse(row, str(error))
    return checked


def with_design(
    given: Any, model: Declaration, grids: list[Axes], typed: Collection[str], has_own_code: bool = False
) -> tuple[list[Axes], dict[str, Any], list[str]]:
    """Return the grids with the design's rows in place of its keys; its labels; and warnings."""
    if given is None:
        return grids, {}, []
    table, is_frame = read_columns(given, DESIGN), hasattr(given, "columns")
    columns: Axes = {}
    for name, values in table.columns.items():
        if (key := _key(table, model, name, has_own_code)) in (*typed, *columns) or name in typed:
            table.refuse(None, f"{key} is given twice: by its column {name}, and by another or as a key.")
        columns[key] = _checked(table, model, key, list(map(verbatim, values)) if is_frame else values)
    rows = [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]
    print(
        f"Read {table.name}: {counted(len(rows), 'row')}, of which the first is {rows[0]}",
        *table.notes,
        sep="; ",
        file=sys.stderr,
    )
    warnings = [
        f"{table.name}: {key} is empty in {counted(values.count(None), 'row')}, where the model gets none."
        for key, values in columns.items()
        if None in values
    ]
    if repeats := len(rows) - len(set(map(repr, rows))):
        some = counted(repeats, "row is", "rows are")
        warnings.append(f"{table.name}: {some} the same as others. Equal rows share their runs; trials= adds more.")
    grids = [{key: values for key, values in axes.items() if key not in columns} | {DESIGN: rows} for axes in grids]
    return grids, _labels(given, table), warnings


def _labels(given: Any, table: NamedColumns) -> dict[str, Any]:
    """Return what a design has beside its values: the `names` of its columns, and any pandas `index` of its own."""
    labels: dict[str, Any] = {"names": list(table.columns)}
    index = getattr(given, "index", None) if hasattr(given, "columns") else None
    if index is not None and (any(index.names) or list(index) != list(range(len(index)))):
        levels = given.iloc[:, :0].reset_index()
        labels["index"] = {
            str(name): own.tolist()
            if own.dtype.kind in "biu"
            else own.astype(float if own.dtype.kind == "f" else str).tolist()
            for name, own in levels.items()
        }
    return labels
