"""Adding runs to a store, so that a kill at any moment leaves each stored run there exactly once.

A large batch is a file of its own. Small ones are added to the end of the latest file, which is replaced by one atomic
rename, until it is full. So small files never pile up, and no step has to add one file and remove another.

None of this relies on the store's lock, which on some shared disks holds only within a node. A file is replaced only
under a claim, and only if it is still as we knew it. Two writers may store a run twice; the last to end mends that.
"""

import random
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import polars as pl

from sweeps.store import cache, encoding
from sweeps.store.encoding import Damaged, Packed, Stamp, joined
from sweeps.store.folder import RUNS, has_changed, read_folder
from sweeps.store.index import LENGTH, Index
from sweeps.store.rewrite import rewrite, settle_rewrite
from sweeps.store.run_files import Overtaken, RunFile, check_run_file, is_ours, new_name, write_encoded, write_run_file
from sweeps.store.schema import conform
from tipping_core.errors import warn

SECONDS_A_FILE = 1800
"""A file is also closed after this long, which bounds the work that one damaged file can cost."""
MOST_SMALL_FILES = 64
_MOST_ATTEMPTS = 8


class Appender:
    """An appender writes the run files of a store, and keeps its index up to date."""

    def __init__(self, out: Path, index: Index, stamp: Stamp) -> None:
        self.out, self.index, self._stamp = out, index, stamp
        self._unsaved: list[Packed] = []
        self._latest: RunFile | None = None
        """The file that is being filled."""
        self._opened, self._has_company = time.monotonic(), False
        self._needs_rewrite = self._is_untidy() or len(self._small_files()) > MOST_SMALL_FILES

    def _is_untidy(self) -> bool:
        is_uniform = all(file.stamp and file.schema == self.index.schema for file in self.index.files)
        return not is_uniform or bool(len(self.index.repeated()))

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
        else:
            self._unsaved.append(runs)

    def save(self) -> None:
        """Put unsaved rows on the disk."""
        try:
            self._migrate()
        except (Overtaken, PermissionError):
            # The next sweep can merge files of two schemas, but would have to make these runs again.
            self._write_unsaved()
            raise
        self._write_unsaved()

    def _write_unsaved(self) -> None:
        if not self._unsaved:
            return
        is_due = self._latest and time.monotonic() - self._opened > SECONDS_A_FILE
        latest = None if is_due else self._latest or self._smallest()
        if not (latest and self._extend(latest)):
            self._write(self.out / RUNS / new_name(), self._unsaved)
        self._unsaved = []

    def _smallest(self) -> RunFile | None:
        small = (self.index.files[number] for number in self._small_files())
        return next((file for file in small if is_ours(file.path) and not self._claim(file).exists()), None)

    def _claim(self, file: RunFile) -> Path:
        """Whoever creates this may replace the file. One that a kill leaves behind merely closes the file for good."""
        return self.out / cache.FOLDER / f"{file.path.name}.claim"

    def _extend(self, file: RunFile) -> bool:
        """Add the unsaved rows to a file, unless it has changed or gone, or another program has hold of it."""
        with _created(self._claim(file)) as is_mine, suppress(FileNotFoundError, PermissionError, Damaged):
            found, content = check_run_file(file.path)
            if is_mine and found.digest == file.digest and file in self.index.files:
                spans = self.index.spans.filter(file=self.index.files.index(file)).drop("file")
                self._write(file.path, [Packed(content, file.schema, spans), *self._unsaved])
                return True
        return False

    def _write(self, path: Path, pieces: list[Packed]) -> None:
        schema, defaults = self.index.schema, self.index.model.defaults
        rows = pl.concat([conform(piece.frame(), schema, defaults) for piece in pieces], rechunk=True)
        file = write_run_file(path, rows, self._stamp)
        self.index.note(file, joined(pl.concat([piece.spans for piece in pieces])))
        if not self._latest or self._latest.path != path:
            self._opened = time.monotonic()
        self._latest = None if encoding.is_many(rows) else file

    def _migrate(self) -> None:
        """All files must have one schema, before any with a wider one is written."""
        files, schema = self.index.files, self.index.schema
        if self._needs_rewrite or (files and files[0].schema != schema):
            self._needs_rewrite = True
            self.tidy()

    def tidy(self) -> None:
        """Take in what other writers have stored, and leave each run once, in one schema."""
        for _ in range(_MOST_ATTEMPTS):
            with suppress(Overtaken, FileNotFoundError):
                if self._catch_up():
                    self._needs_rewrite = self._is_untidy()
                if not self._needs_rewrite:
                    return
                self.rewrite(self.index)
                continue
            # Two that have collided must not try again in step.
            time.sleep(random.SystemRandom().uniform(0, 0.5))
            settle_rewrite(self.out)
        raise Overtaken(f"out={self.out}: another program keeps moving or deleting its runs. Run the command again.")

    def _catch_up(self) -> bool:
        """Read the folder again if another writer has changed it, and tell whether one had."""
        if not has_changed(self.out, self.index):
            return False
        _, found, _ = read_folder(self.out)
        if len(found) < len(self.index):
            # Its files are in the middle of a swap.
            raise Overtaken
        self.index.replace_files(found.files, [found.all_spans()] if found.files else [])
        if not self._has_company:
            warn(
                f"out={self.out}: another sweep has written there too, so locks may do nothing on this disk. No run "
                "is lost, but some may be made twice, and the tables cover only what is stored by now."
            )
        self._has_company = True
        return True

    def rewrite(self, source: Index) -> None:
        """Replace all the store's files by new ones, with the runs of `source`."""
        rewrite(self.out, self.index, source, self._stamp)
        self._needs_rewrite, self._latest = False, None


@contextmanager
def _created(path: Path) -> Iterator[bool]:
    """Hold an empty file for a while, and tell whether it could be created. A shared disk's server settles that."""
    try:
        path.parent.mkdir(exist_ok=True)
        path.touch(exist_ok=False)
    except OSError:
        yield False
        return
    try:
        yield True
    finally:
        with suppress(OSError):
            path.unlink()
