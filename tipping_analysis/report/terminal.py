"""Answers as text, for a terminal."""

import io
from collections.abc import Iterable
from pathlib import Path

import polars as pl
import rich.table
from rich import box
from rich.console import Console
from rich.text import Text

from tipping_analysis.report.blocks import Block, Figure, Table
from tipping_analysis.tables import Formats, cells, headings, without_empty_columns

_MOST_LINES = 60


def table_text(frame: pl.DataFrame, formats: Formats) -> str:
    frame = without_empty_columns(frame)
    table = rich.table.Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for name, dtype in zip(headings(frame, formats), frame.dtypes, strict=True):
        table.add_column(Text(name), justify="right" if dtype.is_numeric() else "left")
    for row in cells(frame, formats):
        table.add_row(*map(Text, row))
    text = io.StringIO()
    Console(file=text, width=10_000, force_jupyter=False, color_system=None).print(table)
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())


def print_table(frame: pl.DataFrame) -> None:
    print(table_text(frame, {}))


def _with_notes(table: Table, out: Path) -> str:
    lines = [table_text(table.visible.head(_MOST_LINES), table.formats)]
    if (more := len(table.visible) - _MOST_LINES) > 0:
        lines.append(f"… and {more:,} more in {out / table.name}.csv")
    return "\n\n".join(filter(None, [table.caption, "\n".join(lines), "\n".join(table.notes)]))


def as_text(blocks: Iterable[Block], out: Path) -> str:
    """Show the text and the tables, or the start of those that are long. All of them is in `out`."""
    shown = [block for block in blocks if not isinstance(block, Figure)]
    return "\n\n".join(block if isinstance(block, str) else _with_notes(block, out) for block in shown)
