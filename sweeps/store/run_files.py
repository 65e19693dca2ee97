"""One Parquet file of runs, which carries its own stamp and checksum."""

import hashlib
import io
import json
import re
import time
import uuid
from dataclasses import asdict, dataclass
from pathlib import Path

import polars as pl

from tipping_analysis.files import write_whole
from tipping_core.declaration import Declaration

FORMAT_VERSION = 1

_KEY = "tipping-sweeps"
_MARK = b'"sha256": "'
_BLANK = b"0" * 64


class Damaged(Exception):
    """A file cannot be trusted."""


@dataclass(frozen=True)
class Stamp:
    """Which model made a run. Runs with different stamps never share a store."""

    model: str
    model_version: int | str

    @classmethod
    def of(cls, model: Declaration) -> "Stamp":
        return cls(model.name, model.version)

    def __str__(self) -> str:
        return f"model {self.model}, version {self.model_version}"


@dataclass(frozen=True)
class RunFile:
    path: Path
    rows: pl.DataFrame
    stamp: Stamp | None
    """None if another program has rewritten the file."""
    format_version: int = FORMAT_VERSION


def write_run_file(path: Path, rows: pl.DataFrame, stamp: Stamp) -> None:
    """Parquet notices few flipped bits, so the footer holds the file's hash, taken with itself blank."""
    header = json.dumps({"format_version": FORMAT_VERSION, **asdict(stamp), "sha256": _BLANK.decode()})
    buffer = io.BytesIO()
    rows.write_parquet(buffer, metadata={_KEY: header})
    content = buffer.getvalue()
    before, _, after = content.rpartition(_MARK + _BLANK)
    write_whole(path, before + _MARK + hashlib.sha256(content).hexdigest().encode() + after)


def read_run_file(path: Path) -> RunFile:
    # Read in one go: a running sweep may replace the file at any moment.
    content = path.read_bytes()
    before, mark, after = content.rpartition(_MARK)
    if mark and hashlib.sha256(before + mark + _BLANK + after[64:]).hexdigest().encode() != after[:64]:
        raise Damaged("its checksum is wrong")
    try:
        header = pl.read_parquet_metadata(io.BytesIO(content)).get(_KEY)
        rows = pl.read_parquet(content)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise Damaged("it is not a whole Parquet file") from None
    if bool(header) != bool(mark):
        raise Damaged("its footer is damaged")
    if header:
        fields = json.loads(header)
        return RunFile(path, rows, Stamp(fields["model"], fields["model_version"]), fields["format_version"])
    if not {"seed", "trial"} <= set(rows.columns):
        raise Damaged("it does not hold runs")
    return RunFile(path, rows, None)


def new_name() -> str:
    return f"{time.strftime('%Y%m%dT%H%M%S', time.gmtime())}-{uuid.uuid4().hex[:8]}.parquet"


def is_ours(path: Path) -> bool:
    """Whether we wrote this file under this name. No other is ever changed or deleted."""
    if not re.fullmatch(r"\d{8}T\d{6}-[0-9a-f]{8}\.parquet", path.name) or path.is_symlink():
        return False
    try:
        with path.open("rb") as file:
            return _KEY in pl.read_parquet_metadata(file)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        return False
