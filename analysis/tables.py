"""Tables as files and as text."""

from pathlib import Path
from typing import Any

import polars as pl

from analysis.files import write_whole


def shown(value: Any) -> str:
    """A value as a user would type it."""
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)


def write_csv(path: Path, frame: pl.DataFrame) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    formula = ("=", "+", "-", "@", "\t", "\r")
    defused = frame.with_columns(pl.col(pl.String).str.replace(r"^([=+\-@\t\r])", "'${1}"))
    write_whole(
        path, defused.rename(lambda name: f"'{name}" if name.startswith(formula) else name).write_csv()
    )
