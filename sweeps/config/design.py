"""`design=`: points that are listed row by row, in a table as a spreadsheet saves it, or in a frame."""

import csv
import io
import os
import re
import sys
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

from sweeps.adapters.free_values import as_stored
from sweeps.axes import DESIGN, PREFIX, Axes
from sweeps.readers.source import Hints, read_source
from tipping_core.declaration import SEED, Declaration
from tipping_core.errors import InputError, suggestion

_EMPTY = {"", "na", "n/a", "#n/a", "nan", "null"}
_TRUTHS = {"true": True, "false": False}
_NUMBER = re.compile(r"[+-]?((\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|inf)( ?%)?", re.IGNORECASE)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER_LIKE = re.compile(
    r"[+-]?\d{1,3}([ .,'’]\d{3})+([.,]\d+)?|[$€£] ?[\d.,]+|[\d.,]+ ?[$€£]|\([\d.,]+\)|'[\d.,+-]+|[\d.,]+-|#[A-Z/0!?]+"
)


@dataclass
class _Table:
    name: str
    columns: dict[str, list[Any]]
    places: list[str]
    """Where each row is, for messages."""

    def refuse(self, row: int | None, reason: str) -> NoReturn:
        raise InputError(f"{self.name}{'' if row is None else f', {self.places[row]}'}: {reason}")


def _rows(text: str) -> tuple[list[tuple[int, list[str]]], str]:
    """The rows that hold something, with their lines; and the delimiter."""
    lines = [line for line in text.split("\n") if line.strip(' \t;,"') and not line.startswith("#")]
    told = re.fullmatch(r"sep=(.) *", lines[0]) if lines else None
    bare = [re.sub(r'"[^"]*"', "", line) for line in lines[-50:]]
    # A comma may be a decimal one, so it comes last.
    delimiter = (
        told[1] if told else next((mark for mark in "\t;|" if 2 * sum(mark in line for line in bare) > len(bare)), ",")
    )
    if (
        delimiter == ","
        and lines
        and "," not in lines[0]
        and all(re.fullmatch(r"-?\d+(,\d+)?", line.strip()) for line in lines[1:])
    ):
        delimiter = ";"
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    return [(line, row) for line, row in rows if any(row) and not re.match(r"# |sep=", row[0])], delimiter


def _read(path: Path, notes: list[str]) -> _Table:
    source = read_source(path, Hints(), "design")
    try:
        rows, delimiter = _rows(source.text)
    except csv.Error as error:
        source.refuse(None, f"this is not a table ({error}).")
    widest = max((sum(map(bool, row)) for _, row in rows), default=0)
    while len(rows) > 1 and sum(map(bool, rows[0][1])) == 1 and widest > 1 and (len(rows[0][1]) == 1 or rows[0][1][0]):
        notes.append(f"line {rows.pop(0)[0]} was taken for a title")
    if len(rows) < 2 or any(_NUMBER.fullmatch(name) for name in rows[0][1]):
        source.refuse(rows[0][0] if rows else None, "a design needs a line of names, and then a line for each point.")
    (first, names), *body = rows
    body = [(line, row) for line, row in body if row != names]
    for line, row in body:
        if any(row[len(names) :]) or len(row) < max(at for at, name in enumerate(names) if name) + 1:
            source.refuse(
                line,
                f"this has {len(row)} cells, under {len(names)} names. Decimal commas need quotes.",
            )
    table = _Table(str(path), {}, [f"line {line}" for line, _ in body])
    for at, name in enumerate(names):
        cells = [row[at].replace("−", "-") if at < len(row) else "" for _, row in body]
        if name in table.columns or (not name and at and any(cells)):
            source.refuse(first, f"column {at + 1} needs a name of its own.")
        if name:
            table.columns[name] = cells
        elif any(cells):
            notes.append("the first column was taken for row names")
    marks = {
        mark
        for cells in table.columns.values()
        for cell in cells
        for mark in ".,"
        if mark in cell and _NUMBER.fullmatch(cell) and not _MAYBE_THOUSANDS.fullmatch(cell)
    }
    decimal = marks.pop() if len(marks) == 1 else None if marks or delimiter != "," else "."
    table.columns = {name: _typed(table, name, cells, decimal) for name, cells in table.columns.items()}
    notes += source.notes + (["commas were taken for decimal points"] if decimal == "," else [])
    return table


def _typed(table: _Table, name: str, cells: list[str], decimal: str | None) -> list[Any]:
    """Numbers, truths or text, whichever all the cells are. `decimal` is the file's decimal mark, if it shows one."""
    filled = {row: cell for row, cell in enumerate(cells) if cell.lower() not in _EMPTY}
    numbers = {row for row, cell in filled.items() if _NUMBER.fullmatch(cell)}
    for row, cell in filled.items():
        if row not in numbers and (numbers or _NUMBER_LIKE.fullmatch(cell)):
            table.refuse(row, f"{name} is {cell!r}. Write a plain number, with no grouping or units.")
        if _MAYBE_THOUSANDS.fullmatch(cell) and cell[-4] != decimal:
            table.refuse(
                row, f"{name} is {cell}, which may be a decimal or thousands. Write {cell}0 or {cell[:-4] + cell[-3:]}."
            )

    def number(cell: str) -> float:
        plain = cell.replace(",", ".").removesuffix("%")
        return int(cell) if re.fullmatch(r"[+-]?\d+", cell) else float(plain) / (100 if cell.endswith("%") else 1)

    is_truth = all(cell.lower() in _TRUTHS for cell in filled.values())
    read: Any = number if numbers else (lambda cell: _TRUTHS[cell.lower()]) if is_truth else str
    return [read(filled[row]) if row in filled else None for row in range(len(cells))]


def _of_frame(frame: Any) -> _Table:
    def plain(value: Any) -> Any:
        value = value.tolist() if hasattr(value, "tolist") else value
        return None if type(value).__name__ == "NAType" or value != value else value

    if not hasattr(frame, "columns") or not len(frame):
        raise InputError("design: give one CSV file, or a polars or pandas frame with a row for each point.")
    columns = {str(name): list(map(plain, frame[name].to_list())) for name in frame.columns}
    return _Table("design", columns, [f"row {row}" for row in range(len(frame))])


def _key(table: _Table, model: Declaration, name: str) -> str:
    if model.is_open:
        return name if name == SEED.key else PREFIX + re.sub(r"\s+", "_", name.removeprefix(PREFIX))
    known = {
        each: parameter.key
        for parameter in model.parameters
        if not parameter.implies
        for each in (parameter.key, parameter.column)
    }
    alike = {key for each, key in known.items() if each.lower() == name.lower()}
    if name not in known and len(alike) != 1:
        table.refuse(None, f"the column {name} is not a parameter. {suggestion(name, known)}")
    return known.get(name) or alike.pop()


def _checked(table: _Table, model: Declaration, key: str, values: list[Any]) -> list[Any]:
    parameter = next((each for each in model.parameters if each.key == key), None)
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
    given: Any, model: Declaration, grids: list[Axes], typed: Collection[str]
) -> tuple[list[Axes], list[str]]:
    """The grids with the design's rows in place of its keys; and warnings."""
    if given is None:
        return grids, []
    notes: list[str] = []
    table = _read(Path(given).expanduser(), notes) if isinstance(given, str | os.PathLike) else _of_frame(given)
    columns: Axes = {}
    for name, values in table.columns.items():
        if (key := _key(table, model, name)) in (*typed, *columns) or name in typed:
            table.refuse(None, f"{key} is given twice: by its column {name}, and by another or as a key.")
        columns[key] = _checked(table, model, key, values)
    rows = [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]
    print(f"Read {table.name}: {len(rows):,} rows, of which the first is {rows[0]}", *notes, sep="; ", file=sys.stderr)
    warnings = [
        f"{table.name}: {key} is empty in {values.count(None):,} rows, where the model gets none."
        for key, values in columns.items()
        if None in values
    ]
    if repeats := len(rows) - len(set(map(repr, rows))):
        warnings.append(f"{table.name}: {repeats:,} rows repeat others, and count once. trials= repeats runs.")
    return [
        {key: values for key, values in axes.items() if key not in columns} | {DESIGN: rows} for axes in grids
    ], warnings
