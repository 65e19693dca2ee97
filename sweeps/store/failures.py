"""Runs that go wrong: those that raised, kept with their errors while they are missing; and those that are slow."""

import io
from collections.abc import Sequence
from copy import copy
from pathlib import Path

import polars as pl

from sweeps.store.index import Index
from sweeps.store.schema import conform, identity_columns, union
from tipping_analysis.files import remove, write_whole

NAME = "failures.parquet"
_SLOW = ".tipping.slow"


def read_failures(out: Path, index: Index, new: Sequence[pl.DataFrame] = ()) -> pl.DataFrame:
    """Return the recorded failures and the new ones, less those that have succeeded since."""
    try:
        frames = [pl.read_parquet((out / NAME).read_bytes()), *new]
    except (FileNotFoundError, pl.exceptions.PolarsError):
        # Nothing is lost with this file: the runs are still missing, and would fail again.
        frames = list(new)
    if not frames:
        return pl.DataFrame()
    schema = union([frame.schema for frame in frames])
    failures = pl.concat([conform(frame, schema, index.model.defaults) for frame in frames])
    return (
        failures.filter(copy(index).lacks(failures))
        .unique(identity_columns(schema), keep="last")
        .sort(identity_columns(schema))
    )


def update_failures(out: Path, index: Index, new: Sequence[pl.DataFrame]) -> None:
    failures = read_failures(out, index, new)
    if failures.is_empty():
        remove(out / NAME)
    else:
        buffer = io.BytesIO()
        failures.write_parquet(buffer)
        write_whole(out / NAME, buffer.getvalue())


def note_slow(out: Path, runs: list[str]) -> None:
    """Name the runs that a sweep is waiting for."""
    if runs:
        write_whole(out / _SLOW, "\n".join(runs))
    else:
        remove(out / _SLOW)


def read_slow(out: Path) -> list[str]:
    try:
        return (out / _SLOW).read_text("utf-8").splitlines()
    except FileNotFoundError:
        return []
