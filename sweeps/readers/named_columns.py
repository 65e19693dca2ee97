"""A table whose columns have names and types, from a file as a spreadsheet saves it, or from a frame."""

import os
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

from sweeps.readers.cells import Row
from sweeps.readers.formats.workbooks import read_text_or_sheet
from sweeps.readers.rows import read_rows
from sweeps.readers.source import Hints, Source
from tipping_core.errors import InputError
from tipping_core.system import user_path

_EMPTY = {"", "na", "n/a", "#n/a", "nan", "null"}
_TRUTHS = {"true": True, "false": False}
_NUMBER = re.compile(r"[+-]?((\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|inf)( ?%)?", re.IGNORECASE)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER_LIKE = re.compile(
    r"[+-]?\d{1,3}([ .,'’]\d{3})+([.,]\d+)?|[$€£] ?[\d.,]+|[\d.,]+ ?[$€£]|\([\d.,]+\)|'[\d.,+-]+|[\d.,]+-|#[A-Z/0!?]+"
)


@dataclass
class NamedColumns:
    """Each column is a list of numbers, of truths or of text, with None for an empty cell."""

    name: str
    columns: dict[str, list[Any]]
    places: list[str]
    """Where each row is, for messages."""
    notes: list[str] = field(default_factory=list)
    """What was assumed, to tell the user."""

    def refuse(self, row: int | None, reason: str) -> NoReturn:
        raise InputError(f"{self.name}{'' if row is None else f', {self.places[row]}'}: {reason}")


def read_columns(given: Any, key: str, is_wanted: Callable[[str], bool] = bool) -> NamedColumns:
    """Read the file or the frame that was given for this key. A file's columns that are not wanted stay text."""
    is_file = isinstance(given, str | os.PathLike)
    return _read(user_path(given), key, is_wanted) if is_file else _of_frame(given, key)


def _without_preamble(source: Source, rows: list[Row]) -> list[Row]:
    """NetLogo's BehaviorSpace describes its experiment above the table."""
    if not rows or not rows[0].fields[0].startswith("BehaviorSpace results"):
        return rows
    start = next((at for at, row in enumerate(rows) if row.fields[0] == "[run number]"), None)
    if start is None or any(map(_NUMBER.fullmatch, rows[start].fields)):
        source.refuse(None, "this is not BehaviorSpace's “table output”. Save the experiment as that.")
    return [Row(line, [cell.strip('"') for cell in fields]) for line, fields in rows[start:]]


def _read(path: Path, key: str, is_wanted: Callable[[str], bool]) -> NamedColumns:
    source = read_text_or_sheet(path, Hints(comments=False), key)
    found, _, delimiter = read_rows(source, has_names=True)
    rows, notes = [row for row in found.rows() if not row.fields[0].startswith("# ")], source.notes
    rows = _without_preamble(source, rows)
    widest = max((sum(map(bool, row)) for _, row in rows), default=0)
    while len(rows) > 1 and sum(map(bool, rows[0][1])) == 1 and widest > 1 and (len(rows[0][1]) == 1 or rows[0][1][0]):
        notes.append(f"line {rows.pop(0)[0]} was taken for a title")
    if len(rows) < 2 or any(_NUMBER.fullmatch(name) for name in rows[0][1]):
        source.refuse(rows[0][0] if rows else None, "a table needs a line of names, and then its rows.")
    (first, names), *body = rows
    body = [row for row in body if row.fields != names]
    for line, row in body:
        if any(row[len(names) :]) or len(row) < max(at for at, name in enumerate(names) if name) + 1:
            source.refuse(
                line,
                f"this has {len(row)} cells, under {len(names)} names. Decimal commas need quotes.",
            )
    table = NamedColumns(str(path), {}, [f"line {line}" for line, _ in body], notes)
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
        for cell in set(cells)
        for mark in ".,"
        if mark in cell and _NUMBER.fullmatch(cell) and not _MAYBE_THOUSANDS.fullmatch(cell)
    }
    decimal = marks.pop() if len(marks) == 1 else None if marks or (delimiter != "," and len(names) > 1) else "."
    table.columns = {
        name: _typed(table, name, cells, decimal) if is_wanted(name) else cells for name, cells in table.columns.items()
    }
    notes += ["commas were taken for decimal points"] if decimal == "," else []
    return table


def _typed(table: NamedColumns, name: str, cells: list[str], decimal: str | None) -> list[Any]:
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


def _of_frame(frame: Any, key: str) -> NamedColumns:
    def plain(value: Any) -> Any:
        value = value.tolist() if hasattr(value, "tolist") else value
        return None if type(value).__name__ == "NAType" or value != value else value

    if not hasattr(frame, "columns") or not len(frame):
        raise InputError(f"{key}: give one CSV file, or a polars or pandas frame that has rows.")
    for name in (name for name, count in Counter(map(str, frame.columns)).items() if count > 1):
        raise InputError(f"{key}: two of its columns are called {name}.")
    columns = {str(name): list(map(plain, frame[name].to_list())) for name in frame.columns}
    return NamedColumns(key, columns, [f"row {row}" for row in range(len(frame))])
