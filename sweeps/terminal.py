"""What the user sees in the terminal: tables on standard output, and warnings on standard error."""

import io
import sys
from pathlib import Path

import polars as pl
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from tipping_analysis.report.answers import Shown
from tipping_analysis.tables import Formats, cells, headings, without_empty_columns

_MOST_LINES = 60


def warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)


def table_text(frame: pl.DataFrame, formats: Formats) -> str:
    frame = without_empty_columns(frame)
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for name, dtype in zip(headings(frame, formats), frame.dtypes, strict=True):
        table.add_column(Text(name), justify="right" if dtype.is_numeric() else "left")
    for row in cells(frame, formats):
        table.add_row(*map(Text, row))
    text = io.StringIO()
    Console(file=text, width=10_000, force_jupyter=False, color_system=None).print(table)
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())


def print_table(frame: pl.DataFrame) -> None:
    print(table_text(frame, {}))


def shown_text(shown: Shown, out: Path) -> str:
    """The table, or its start if it is long, and its notes."""
    lines = [table_text(shown.frame.head(_MOST_LINES), shown.formats)]
    if len(shown.frame) > _MOST_LINES:
        lines.append(f"… and {len(shown.frame) - _MOST_LINES:,} more in {out / shown.file}")
    return "\n".join([*lines, "", *shown.notes] if shown.notes else lines)


def print_files(out: Path, runs: int, computed: int, *more: str) -> None:
    files = [name for name in (*more, "points.csv", "thresholds.csv", "manifest.json") if (out / name).exists()]
    print(f"\n{runs:,} runs: {computed:,} computed now, {runs - computed:,} already stored.")
    print(f"Files in {out}: runs/*.parquet, {', '.join(files)}")
