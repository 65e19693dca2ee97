"""failures.parquet: the runs that raised, each with its latest error, for as long as they are missing."""

import io
from collections.abc import Sequence
from copy import copy
from pathlib import Path

import polars as pl

from sweeps.store.index import Index
from sweeps.store.schema import conform, identity_columns, union
from tipping_analysis.files import write_whole

NAME = "failures.parquet"


def read_failures(out: Path, index: Index, new: Sequence[pl.DataFrame] = ()) -> pl.DataFrame:
    """The recorded failures and the new ones, less those that have succeeded since."""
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
        (out / NAME).unlink(missing_ok=True)
    else:
        buffer = io.BytesIO()
        failures.write_parquet(buffer)
        write_whole(out / NAME, buffer.getvalue())
