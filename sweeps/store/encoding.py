"""Frames as Parquet that carries its own checksum. Workers use this too, so it touches no file."""

import hashlib
import io
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import polars as pl

from tipping_core.declaration import Declaration

FORMAT_VERSION = 1
FEW_ROWS = 20_000
"""Fewer are not worth a file of their own."""
FEW_BYTES = 8 * 2**20

KEY = "tipping-sweeps"
_MARK = b'"sha256": "'
_BLANK = b"0" * 64
UNREADABLE = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError)


class Damaged(Exception):
    """A file cannot be trusted."""


@dataclass(frozen=True)
class Stamp:
    """A stamp says which model made a run. Runs with different stamps never share a store."""

    model: str
    model_version: int | str

    @classmethod
    def of(cls, model: Declaration) -> "Stamp":
        return cls(model.name, model.version)

    def __str__(self) -> str:
        return f"model {self.model}, version {self.model_version}"


def encode(frame: pl.DataFrame, fields: Mapping[str, Any]) -> bytes:
    """Parquet notices few flipped bits, so the footer holds the file's hash, taken with itself blank."""
    buffer = io.BytesIO()
    frame.write_parquet(buffer, metadata={KEY: json.dumps({**fields, "sha256": _BLANK.decode()})})
    content = buffer.getvalue()
    before, _, after = content.rpartition(_MARK + _BLANK)
    return before + _MARK + hashlib.sha256(content).hexdigest().encode() + after


def encode_runs(rows: pl.DataFrame, stamp: Stamp) -> bytes:
    return encode(rows, {"format_version": FORMAT_VERSION, **asdict(stamp)})


def digest_of(content: bytes) -> str:
    """Return the hash that a file of ours claims to have."""
    at = content.rindex(_MARK) + len(_MARK)
    return content[at : at + 64].decode()


def verified(content: bytes) -> dict[str, Any] | None:
    """Return the fields in the footer; or None, if another program wrote the file."""
    before, mark, after = content.rpartition(_MARK)
    if mark and hashlib.sha256(before + mark + _BLANK + after[64:]).hexdigest().encode() != after[:64]:
        raise Damaged("its checksum is wrong")
    try:
        header = pl.read_parquet_metadata(io.BytesIO(content)).get(KEY)
    except UNREADABLE:
        raise Damaged("it is not a whole Parquet file") from None
    if bool(header) != bool(mark):
        raise Damaged("its footer is damaged")
    return json.loads(header) if header else None


def spans_of(runs: pl.DataFrame) -> pl.DataFrame:
    """Turn `point` and `trial` into `point`, `start` and `stop`: stretches of consecutive trials."""
    return joined(runs.select("point", start="trial", stop=pl.col("trial") + 1))


def joined(spans: pl.DataFrame) -> pl.DataFrame:
    """Return the spans in order, with those that touch made one. Those that overlap stay apart."""
    point, start, stop = pl.col("point"), pl.col("start"), pl.col("stop")
    spans = spans.sort("point", "start")
    is_first = spans.select(((point != point.shift()) | (start != stop.shift())).fill_null(True)).to_series()
    # Gathered, since what a filter returns can keep all its input in memory.
    first, last = is_first.arg_true(), is_first.shift(-1, fill_value=True).arg_true()
    return spans[first].with_columns(stop=spans["stop"].gather(last))


def is_many(rows: pl.DataFrame) -> bool:
    return len(rows) >= FEW_ROWS or rows.estimated_size() >= FEW_BYTES


class Packed(NamedTuple):
    """These are runs on their way to a store. Many come as a finished file, so that the driver need only write it."""

    rows: pl.DataFrame | bytes
    schema: pl.Schema
    spans: pl.DataFrame

    @classmethod
    def of(cls, rows: pl.DataFrame, points: pl.Series, stamp: Stamp) -> "Packed":
        """`points` has the store's number of each row's point."""
        spans = spans_of(pl.DataFrame({"point": points, "trial": rows["trial"]}))
        return cls(encode_runs(rows, stamp) if is_many(rows) else rows, rows.schema, spans)

    def frame(self) -> pl.DataFrame:
        return pl.read_parquet(self.rows) if isinstance(self.rows, bytes) else self.rows
