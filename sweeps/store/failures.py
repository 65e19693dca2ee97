"""failures.parquet: the runs that raised, each with its latest error, for as long as they are missing."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from sweeps.store.schema import conform, identity_columns, union
from tipping_analysis.files import write_whole

NAME = "failures.parquet"


def read_failures(
    out: Path, rows: pl.DataFrame, defaults: Mapping[str, Any], new: Sequence[pl.DataFrame] = ()
) -> pl.DataFrame:
    """The recorded failures and the new ones, less those that `rows` show to have succeeded since."""
    try:
        frames = [pl.read_parquet((out / NAME).read_bytes()), *new]
    except (FileNotFoundError, pl.exceptions.PolarsError):
        # Nothing is lost with this file: the runs are still missing, and would fail again.
        frames = list(new)
    if not frames:
        return pl.DataFrame()
    stored = [rows.select(identity_columns(rows.schema))] if len(rows) else []
    schema = union([frame.schema for frame in (*stored, *frames)])
    identity = identity_columns(schema)
    failures = pl.concat([conform(frame, schema, defaults) for frame in frames])
    for done in stored:
        failures = failures.join(conform(done, schema, defaults), on=identity, how="anti", nulls_equal=True)
    return failures.unique(identity, keep="last").sort(identity)


def update_failures(out: Path, rows: pl.DataFrame, defaults: Mapping[str, Any], new: Sequence[pl.DataFrame]) -> None:
    failures = read_failures(out, rows, defaults, new)
    if failures.is_empty():
        (out / NAME).unlink(missing_ok=True)
    else:
        buffer = io.BytesIO()
        failures.write_parquet(buffer)
        write_whole(out / NAME, buffer.getvalue())
