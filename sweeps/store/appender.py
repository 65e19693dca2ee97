"""Adding runs to a store, so that a kill at any moment leaves each stored run there exactly once.

A large batch is a file of its own. Small ones are merged into the latest file, which is replaced by one atomic
rename, until it is full. So small files never pile up, and no step has to add one file and remove another.
"""

import time
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from sweeps.store import encoding
from sweeps.store.encoding import Packed, Stamp, joined
from sweeps.store.folder import RUNS
from sweeps.store.index import LENGTH, Index
from sweeps.store.rewrite import rewrite
from sweeps.store.run_files import is_ours, new_name, write_encoded, write_run_file
from sweeps.store.schema import conform

SECONDS_A_FILE = 1800
"""A file is also closed after this long, which bounds the work that one damaged file can cost."""
MOST_SMALL_FILES = 64


@dataclass
class _Latest:
    """This is the file that is being filled."""

    path: Path
    pieces: list[Packed] = field(default_factory=list)
    is_saved: bool = True
    opened: float = field(default_factory=time.monotonic)


class Appender:
    """An appender writes the run files of a store that this process has locked, and keeps its index up to date."""

    def __init__(self, out: Path, index: Index, stamp: Stamp) -> None:
        self.out, self.index, self._stamp = out, index, stamp
        self._latest: _Latest | None = None
        small = self._small_files()
        is_tidy = (
            all(file.stamp and file.schema == self.index.schema for file in self.index.files)
            and len(small) <= MOST_SMALL_FILES
        )
        self._needs_rewrite = not is_tidy or bool(len(self.index.repeated()))

    def _small_files(self) -> list[int]:
        """List the small files, smallest first. Names cannot tell which that is: clocks tie and go back."""
        sizes = self.index.spans.group_by("file").agg(rows=LENGTH.sum()).sort("rows", "file")
        few = sizes.filter(pl.col("rows") < encoding.FEW_ROWS)["file"]
        return [number for number in few if self.index.files[number].size < encoding.FEW_BYTES // 8]

    def add(self, runs: Packed) -> None:
        """Take in new runs. They are on the disk after the next `save`, if not before."""
        if runs.schema != self.index.schema:
            self.index.widen(runs.schema)
        if isinstance(runs.rows, bytes) and runs.schema == self.index.schema:
            self._migrate()
            self.index.note(
                write_encoded(self.out / RUNS / new_name(), runs.rows, runs.schema, self._stamp), runs.spans
            )
            return
        latest = self._latest = self._latest or self._reopen()
        latest.is_saved = False
        latest.pieces.append(runs)

    def _reopen(self) -> _Latest:
        """Go on with the smallest file, if there is a small one."""
        self._migrate()
        for number in self._small_files()[:1]:
            if is_ours((file := self.index.files[number]).path):
                spans = self.index.spans.filter(file=number).drop("file")
                return _Latest(file.path, [Packed(file.read(), file.schema, spans)])
        return _Latest(self.out / RUNS / new_name())

    def _migrate(self) -> None:
        """All files must have one schema, before any with a wider one is written."""
        files, schema = self.index.files, self.index.schema
        if self._needs_rewrite or (files and files[0].schema != schema):
            self.rewrite(self.index)

    def rewrite(self, source: Index) -> None:
        """Replace all the store's files by new ones, with the runs of `source`."""
        saved = {file.path for file in self.index.files}
        rewrite(self.out, self.index, source, self._stamp)
        self._needs_rewrite = False
        if latest := self._latest:
            # What it had saved is now in the new files.
            unsaved = latest.pieces[1:] if latest.path in saved else latest.pieces
            self._latest = _Latest(self.out / RUNS / new_name(), unsaved, not unsaved)

    def save(self) -> None:
        """Put unsaved rows on the disk."""
        self._migrate()
        if (latest := self._latest) and not latest.is_saved:
            schema, defaults = self.index.schema, self.index.model.defaults
            rows = pl.concat([conform(piece.frame(), schema, defaults) for piece in latest.pieces], rechunk=True)
            spans = joined(pl.concat([piece.spans for piece in latest.pieces]))
            self.index.note(write_run_file(latest.path, rows, self._stamp), spans)
            latest.pieces, latest.is_saved = [Packed(rows, schema, spans)], True
            if encoding.is_many(rows):
                self._latest = None
            elif time.monotonic() - latest.opened > SECONDS_A_FILE:
                self._latest = _Latest(self.out / RUNS / new_name())
