"""Adding runs to a store, so that a kill at any moment leaves each stored run there exactly once.

New runs are merged into the latest file, which is replaced by one atomic rename, until it is full. So
small files never pile up, and no step has to add one file and remove another.
"""

import os
import shutil
import time
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import polars as pl
from filelock import FileLock, Timeout

from sweeps.store.failures import NAME as FAILURES
from sweeps.store.failures import update_failures
from sweeps.store.manifest import Command, Manifest, read_manifest
from sweeps.store.reading import LOCK, RUNS, Contents, RunFolders, each_run_once, is_unused, read_store
from sweeps.store.run_files import Damaged, Stamp, is_ours, new_name, write_run_file
from sweeps.store.schema import align, conform, union
from tipping_analysis.files import is_partial, write_whole
from tipping_core.declaration import Declaration
from tipping_core.errors import InputError

ROWS_A_FILE = 100_000
SECONDS_A_FILE = 1800
"""A file is also closed after this long, which bounds the work that one damaged file can cost."""
MOST_SMALL_FILES = 64
SET_ASIDE, MERGED = "damaged", "merged"
_MOST_CHUNKS = 1000


@dataclass
class _Latest:
    """The file that is being filled. Its rows are the store's, from `start` on."""

    start: int
    name: str
    opened: float = field(default_factory=time.monotonic)


class Store:
    """A store that this process has locked. `rows` are all its runs, saved or about to be."""

    def __init__(self, out: Path, contents: Contents) -> None:
        self.out, self.manifest, self._defaults = out, contents.manifest, contents.manifest.model.defaults
        # The smallest file goes last, to be filled further. Names cannot tell which that is: clocks tie and go back.
        files = sorted(contents.files, key=lambda file: -len(file.rows))
        self.rows = replace(contents, files=files).rows()
        self._saved = len(self.rows)
        self._latest = _Latest(len(self.rows), new_name())
        self._failed: list[pl.DataFrame] = []
        uniform = all(file.stamp and file.rows.schema == self.rows.schema for file in files)
        small = [file for file in files if len(file.rows) < ROWS_A_FILE]
        repeats = sum(len(file.rows) for file in files) - len(self.rows)
        tidy = uniform and not repeats and len(small) <= MOST_SMALL_FILES
        # The schema of all the files, or None if they need rewriting.
        self._on_disk = self.rows.schema if tidy else None
        if tidy and small and is_ours(files[-1].path):
            self._latest = _Latest(len(self.rows) - len(files[-1].rows), files[-1].path.name)

    def record(self, command: Command) -> None:
        manifest = self.manifest.including(command)
        if manifest != self.manifest:
            manifest.write(self.out)
            self.manifest = manifest

    def attach(self, files: Mapping[str, bytes]) -> None:
        for name, content in files.items():
            if not (path := self.out / name).exists() or self.rows.is_empty():
                path.parent.mkdir(parents=True, exist_ok=True)
                write_whole(path, content)

    def admit(self, points: pl.DataFrame) -> pl.DataFrame:
        """Make room for the points' parameters, and return the points with all of the store's."""
        self.rows, points = align(self.rows, points, self._defaults)
        return points

    def fail(self, runs: pl.DataFrame) -> None:
        """Note runs that raised, each with its `error`."""
        if len(runs):
            self._failed.append(runs)

    def add(self, new: pl.DataFrame) -> None:
        if new.is_empty():
            return
        if self.rows.width and self.rows.n_chunks() > _MOST_CHUNKS:
            self.rows = self.rows.rechunk()
        schema = union([self.rows.schema, new.schema])
        old = pl.DataFrame(schema=schema) if self.rows.is_empty() else conform(self.rows, schema, self._defaults)
        self.rows = old.vstack(conform(new, schema, self._defaults).rechunk())

    def merge(self, sources: Sequence[tuple[Path, pl.DataFrame]]) -> int:
        """Add the runs that are new, and fill in outputs that the store's own lack. Return how many were new."""
        own = self.rows
        # The store's own rows come first and keep their order, so the rest are the new ones.
        rows = each_run_once([(self.out, own), *sources], self.manifest.model)
        if len(own) and not conform(own, rows.schema, self._defaults).equals(rows[: len(own)]):
            self.rows, self._on_disk = rows[: len(own)], None
        self.add(rows[len(own) :])
        return len(rows) - len(own)

    def save(self) -> None:
        """Put unsaved rows on the disk. If this is interrupted, calling it again completes it."""
        if self._saved and self._on_disk != self.rows.schema:
            self._rewrite()
        self._on_disk = self.rows.schema
        while self._saved < len(self.rows):
            latest = self._latest
            rows = self.rows[latest.start : latest.start + ROWS_A_FILE]
            write_run_file(self.out / RUNS / latest.name, rows, self.manifest.stamp)
            if len(rows) == ROWS_A_FILE or time.monotonic() - latest.opened > SECONDS_A_FILE:
                self._latest = _Latest(latest.start + len(rows), new_name())
            self._saved = latest.start + len(rows)
        if self._failed:
            self.settle_failures()

    def settle_failures(self) -> None:
        """Record the new failures, and drop those that have since succeeded."""
        update_failures(self.out, self.rows, self._defaults, self._failed)
        self._failed = []

    def _rewrite(self) -> None:
        """Migrate or merge all files: build the whole new folder beside the old one, then swap them."""
        _settle_rewrite(self.out)
        runs, following, old = RunFolders.of(self.out)
        following.mkdir()
        shutil.copymode(runs, following)
        try:
            for rows in self.rows.iter_slices(ROWS_A_FILE):
                write_run_file(following / new_name(), rows, self.manifest.stamp)
            runs.rename(old)
        finally:
            _settle_rewrite(self.out)
        self._latest = _Latest(len(self.rows), new_name())
        self._saved = len(self.rows)


def _settle_rewrite(out: Path) -> None:
    """Finish a rewrite that got as far as its first rename, or else drop it."""
    folders = RunFolders.of(out)
    if folders.current != folders.runs:
        folders.following.rename(folders.runs)
    shutil.rmtree(folders.following, ignore_errors=True)
    if not folders.old.exists():
        return
    for path in list(folders.old.iterdir()):
        if is_ours(path) or is_partial(path):
            path.unlink()
        elif path.match("[!.]*.parquet") and not path.is_dir():
            # Its runs are in the new files, and would be read twice.
            _set_aside(path, out / MERGED)
        else:
            path.rename(folders.runs / path.name)
    folders.old.rmdir()


def _set_aside(path: Path, folder: Path) -> Path:
    folder.mkdir(exist_ok=True)
    return Path(shutil.move(path, folder / f"{path.name}.{uuid.uuid4().hex[:8]}"))


def _read_or_begin(out: Path, model: Declaration) -> Contents:
    stamp = Stamp.of(model)
    if not out.is_file() and is_unused(out):
        return Contents(Manifest.of(model), [], {})
    contents = read_store(out)
    if contents.manifest.stamp != stamp:
        is_edit = contents.manifest.stamp.model == stamp.model
        # Code that never made a run has left nothing to mix with, and mending it is the usual next step.
        if is_edit and not contents.files and not contents.damaged and not (out / SET_ASIDE).exists():
            return Contents(Manifest.of(model), [], {})
        raise InputError(
            f"out={out}: it holds runs of {contents.manifest.stamp}, and this is {stamp}. "
            + (
                f"Its code has changed since, beyond comments, and {out}/model has the old. "
                if is_edit and model.is_open
                else ""
            )
            + "Runs of the two cannot be mixed: choose another out, or delete this one to start again."
        )
    return contents


def check_out(out: Path, model: Declaration) -> None:
    """Refuse an `out` that cannot take this model's runs, without writing anything."""
    try:
        nearest = next(path for path in (out, *out.absolute().parents) if path.exists())
        if not nearest.is_dir():
            raise InputError(f"out={out}: {nearest} is a file, not a folder.")
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise InputError(f"out={out}: {nearest} cannot be written.")
        with suppress(Damaged):
            if read_manifest(out).stamp == Stamp.of(model):
                return
        _read_or_begin(out, model)
    except OSError as error:
        raise InputError(f"out={out}: it cannot be used ({error.strerror}).") from None


def is_busy(out: Path) -> bool:
    if not (out / LOCK).exists():
        return False
    try:
        with FileLock(out / LOCK, timeout=0):
            return False
    except Timeout:
        return True
    except OSError:
        return False


@contextmanager
def open_store(out: Path, model: Declaration, warn: Callable[[str], None]) -> Iterator[Store]:
    """Lock a store, creating or mending it as needed. The system frees the lock of a process that dies."""
    check_out(out, model)
    lock = FileLock(out / LOCK)
    try:
        out.mkdir(parents=True, exist_ok=True)
        # `tipping status` may hold the lock for an instant.
        lock.acquire(timeout=0.5)
    except Timeout:
        raise InputError(
            f"out={out}: it is busy: another sweep is running there. Wait, or choose another out."
        ) from None
    except OSError as error:
        raise InputError(f"out={out}: it cannot be written ({error.strerror}).") from None
    try:
        _settle_rewrite(out)
        contents = _read_or_begin(out, model)
        store = Store(out, contents)
        _mend(out, contents, warn)
        del contents
        store.save()
        yield store
    finally:
        lock.release()


def _mend(out: Path, contents: Contents, warn: Callable[[str], None]) -> None:
    for partial in filter(is_partial, [*out.glob(".*"), *out.glob("*/.*")]):
        partial.unlink(missing_ok=True)
    for path, reason in contents.damaged.items():
        remedy = "It is rebuilt, without the earlier commands" if path.parent == out else "Its runs count as missing"
        if path.exists():
            remedy += f", and it is set aside as {_set_aside(path, out / SET_ASIDE)}"
        warn(f"{path} is damaged: {reason}. {remedy}.")
    for file in contents.files:
        if not file.stamp:
            warn(f"{file.path} was written by another program. Its runs are merged, and it is kept in {out / MERGED}.")
    if not contents.manifest.commands:
        if not contents.files:
            (out / FAILURES).unlink(missing_ok=True)
        contents.manifest.write(out)
    (out / RUNS).mkdir(exist_ok=True)
