"""One Parquet file of runs, which carries its own stamp and checksum."""

import hashlib
import io
import re
import time
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from sweeps.store.encoding import FORMAT_VERSION, KEY, UNREADABLE, Damaged, Stamp, digest_of, encode_runs, verified
from tipping_analysis.files import write_whole
from tipping_core.errors import SweepError

_OUR_NAME = re.compile(r"\d{8}T\d{6}-[0-9a-f]{8}\.parquet")


class Overtaken(SweepError):
    """Another writer has moved files that were in use. No run is lost by that."""


@dataclass(frozen=True)
class RunFile:
    """This describes one file of runs: its path, hash, schema and stamp."""

    path: Path
    digest: str
    schema: pl.Schema
    stamp: Stamp | None
    """None if another program has rewritten the file."""
    size: int = 0
    format_version: int = FORMAT_VERSION

    def read(self, columns: Sequence[str] | None = None) -> pl.DataFrame:
        """Read those of these columns that it has, or all."""
        own = None if columns is None else [name for name in self.schema if name in columns]
        try:
            return pl.read_parquet(self.path.read_bytes(), columns=own)
        except FileNotFoundError:
            raise Overtaken(f"{self.path} was removed while it was being read. Run the command again.") from None


def write_encoded(path: Path, content: bytes, schema: pl.Schema, stamp: Stamp) -> RunFile:
    write_whole(path, content)
    return RunFile(path, digest_of(content), schema, stamp, len(content))


def write_run_file(path: Path, rows: pl.DataFrame, stamp: Stamp) -> RunFile:
    return write_encoded(path, encode_runs(rows, stamp), rows.schema, stamp)


def check_run_file(path: Path) -> tuple[RunFile, bytes]:
    """Read in one go: a running sweep may replace the file at any moment."""
    content = path.read_bytes()
    if fields := verified(content):
        schema, stamp = (
            pl.Schema(pl.read_parquet_schema(io.BytesIO(content))),
            Stamp(fields["model"], fields["model_version"]),
        )
        return RunFile(path, fields["sha256"], schema, stamp, len(content), fields["format_version"]), content
    try:
        rows = pl.read_parquet(content)
    except UNREADABLE:
        raise Damaged("it is not a whole Parquet file") from None
    if not {"seed", "trial"} <= set(rows.columns) or rows["trial"].dtype != pl.Int64 or rows["trial"].has_nulls():
        raise Damaged("it does not hold runs")
    return RunFile(path, hashlib.sha256(content).hexdigest(), rows.schema, None, len(content)), content


def new_name() -> str:
    return f"{time.strftime('%Y%m%dT%H%M%S', time.gmtime())}-{uuid.uuid4().hex[:8]}.parquet"


def has_our_name(path: Path) -> bool:
    return bool(_OUR_NAME.fullmatch(path.name))


def is_ours(path: Path) -> bool:
    """Tell whether we wrote this file under this name. No other is ever changed or deleted."""
    if not has_our_name(path) or path.is_symlink():
        return False
    try:
        with path.open("rb") as file:
            return KEY in pl.read_parquet_metadata(file)
    except UNREADABLE:
        return False
