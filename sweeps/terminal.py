"""What the user sees in the terminal: tables on standard output, warnings and progress on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path

import polars as pl
from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn
from rich.table import Table
from rich.text import Text

from analysis.tables import Formats, cells, headings, without_empty_columns

_LOG_SECONDS = 10
_MOST_LINES = 60


def warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)


@contextmanager
def progress(total: int, quietly: bool = False) -> Iterator[Callable[[int, int], None]]:
    """Yield a function of (runs done, workers). A terminal gets a bar, and a log file a line now and then."""
    console = Console(stderr=True)
    bar = Progress(BarColumn(), TextColumn("{task.description}"), console=console, transient=True)
    task = bar.add_task("starting", total=total)
    began: float | None = None
    # Quietly, a log gets nothing of work that is soon done.
    shown = time.monotonic() if quietly else -float("inf")

    def show(done: int, workers: int) -> None:
        nonlocal began, shown
        now = time.monotonic()
        # Time left is reckoned from the first result, so that starting and compiling do not count.
        began = now if began is None and done else began
        elapsed = 0 if began is None else now - began
        if (done < total or quietly) and now - shown < (0.1 if console.is_terminal else _LOG_SECONDS):
            return
        left = timedelta(seconds=round(elapsed * (total - done) / done)) if elapsed > 0.2 or done == total else "?"
        state = f"{workers} worker{'s' * (workers != 1)}, {left} left" if workers else "waiting for workers"
        shown, text = now, f"{done:,} of {total:,} runs, {state}"
        if console.is_terminal:
            bar.update(task, completed=done, description=text)
        else:
            print(text, file=sys.stderr, flush=True)

    if console.is_terminal:
        with bar:
            yield show
    else:
        yield show


def print_table(frame: pl.DataFrame, whole: Path | None = None, formats: Formats | None = None) -> None:
    """Print a table, or its start if it is long and the file `whole` holds all of it."""
    frame = without_empty_columns(frame)
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for name, dtype in zip(headings(frame, formats or {}), frame.dtypes, strict=True):
        table.add_column(Text(name), justify="right" if dtype.is_numeric() else "left")
    for row in cells(frame.head(_MOST_LINES) if whole else frame, formats or {}):
        table.add_row(*map(Text, row))
    Console(width=10_000).print(table)
    if whole and len(frame) > _MOST_LINES:
        print(f"… and {len(frame) - _MOST_LINES:,} more in {whole}")
