"""The one door to a results folder."""

import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import polars as pl

from sweeps.store import checks, failures, model_files, networks
from sweeps.store.appender import Appender
from sweeps.store.checks import Checks, read_checks, write_checks
from sweeps.store.encoding import Damaged, Packed, Stamp
from sweeps.store.folder import RUNS, is_clutter, is_unused, keep_index, read_folder
from sweeps.store.index import LENGTH, Index, together
from sweeps.store.lock import is_busy, locked
from sweeps.store.manifest import Command, Manifest, read_manifest
from sweeps.store.rewrite import MERGED, drop_drafts, set_aside, settle_rewrite
from tipping_analysis.columns import locate
from tipping_analysis.files import is_partial, remove, write_whole
from tipping_core.declaration import Declaration
from tipping_core.errors import InputError, warn

SET_ASIDE = "damaged"


@dataclass(frozen=True)
class Spans:
    """These are some runs of some points: trials `start` to `stop` of a `row` of `points`, for each row of `trials`."""

    points: pl.DataFrame
    numbers: pl.Series
    """The store's number for each point."""
    trials: pl.DataFrame

    def __len__(self) -> int:
        return int(self.trials.select(LENGTH.sum()).item())


class Store:
    """A store is a results folder: the runs of one model, and the commands that asked for them.

    Get one from `open`, to read, or from `locked`, to write too. Neither computes anything. Where a method takes
    `points`, that is a frame of parameters with the number of `trials` wanted at each; None means all that is stored.

    Args:
        out: The folder.
        manifest: Its model and its commands.
        index: Which runs are in which file.
        damaged: The files that cannot be trusted, each with the reason. Their runs count as missing.
    """

    def __init__(self, out: Path, manifest: Manifest, index: Index, damaged: Mapping[Path, str]) -> None:
        self.out, self.manifest, self.damaged, self._index = out, manifest, damaged, index
        self._failed: list[pl.DataFrame] = []
        self._is_locked = False

    @classmethod
    def open(cls, out: Path) -> Self:
        """Open a store to read. This changes nothing, and is safe while a sweep writes to it."""
        return cls(out, *read_folder(out))

    @classmethod
    @contextmanager
    def locked(cls, out: Path, model: Declaration) -> Iterator[Self]:
        """Open a store to add this model's runs, creating or mending it as needed, and keep other writers out."""
        cls.check(out, model)
        # A user's model may change the working folder.
        out = out.absolute()
        with locked(out):
            settle_rewrite(out)
            drop_drafts(out)
            store = cls._open_or_begin(out, model)
            store._is_locked = True
            store._mend()
            store.save()
            yield store
            store.keep_index()

    @classmethod
    def check(cls, out: Path, model: Declaration) -> None:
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
            cls._open_or_begin(out, model)
        except OSError as error:
            raise InputError(f"out={out}: it cannot be used ({error.strerror}).") from None

    @classmethod
    def _open_or_begin(cls, out: Path, model: Declaration) -> Self:
        new, stamp = cls(out, Manifest.of(model), Index(model), {}), Stamp.of(model)
        if not out.is_file() and is_unused(out):
            return new
        store = cls.open(out)
        if store.manifest.stamp == stamp:
            return store
        is_edit, code = store.manifest.stamp.model == stamp.model, out / model_files.FOLDER
        # Code that never made a run has left nothing to mix with, and mending it is the usual next step.
        if is_edit and store.is_empty and not store.damaged and not (out / SET_ASIDE).exists():
            return new
        edit = f"Its code has changed since, beyond comments, and {code} has the old. " * (is_edit and code.is_dir())
        raise InputError(
            f"out={out}: it holds runs of {store.manifest.stamp}, and this is {stamp}. {edit}"
            "Runs of the two cannot be mixed: choose another out, or delete this one to start again."
        )

    def _mend(self) -> None:
        out = self.out
        for partial in filter(is_partial, [*out.glob(".*"), *out.glob("*/.*")]):
            with suppress(OSError):
                partial.unlink()
        for path, reason in self.damaged.items():
            remedy = (
                "It is rebuilt, without the earlier commands" if path.parent == out else "Its runs count as missing"
            )
            if path.exists():
                remedy += f", and it is set aside as {set_aside(path, out / SET_ASIDE)}"
            warn(f"{path} is damaged: {reason}. {remedy}.")
        for file in (file for file in self._index.files if not file.stamp):
            warn(f"{file.path} was written by another program. Its runs are merged, and it is kept in {out / MERGED}.")
        if self.is_empty:
            (out / checks.NAME).unlink(missing_ok=True)
        if not self.manifest.commands:
            if self.is_empty:
                remove(out / failures.NAME)
            self.manifest.write(out)
        (out / RUNS).mkdir(exist_ok=True)

    # What it holds

    def __len__(self) -> int:
        return len(self._index)

    @property
    def is_empty(self) -> bool:
        return not self._index.files

    @property
    def is_busy(self) -> bool:
        return is_busy(self.out)

    @property
    def model(self) -> Declaration:
        """This is its model's declaration, with the names of its networks."""
        names, origins = networks.names(self.out), networks.origins(self.out)
        return replace(self.manifest.model, names={"graph": names}, origins={"graph": origins})

    @property
    def schema(self) -> pl.Schema:
        return self._index.schema

    @property
    def digests(self) -> list[str]:
        """These are the hashes of its run files, which settle all its runs."""
        return sorted(file.digest for file in self._index.files)

    @property
    def damage(self) -> list[str]:
        mended = "The next sweep into this folder mends that."
        return [f"{path} is damaged: {reason}. {mended}" for path, reason in self.damaged.items()]

    def points(self, points: pl.DataFrame | None = None) -> pl.DataFrame:
        """Return those of the points that have runs, in the store's columns."""
        return self.hashed_points(points)[0]

    def hashed_points(self, points: pl.DataFrame | None = None) -> tuple[pl.DataFrame, pl.Series]:
        """Return them with a hash for each, which changes whenever its runs do."""
        index = copy(self._index)
        spans, digests = index.within(index.wanted(points)), pl.Series([file.digest for file in index.files]).hash()
        place = spans.select("start", "stop", digests[spans["file"]]).hash_rows() // 2**24
        held = spans.select("point", "trials", place=place).group_by("point").agg(pl.first("trials"), pl.sum("place"))
        rows = index.points[(held := held.sort("point"))["point"]]
        return rows.with_columns(held["trials"]), held.select("place", row=rows.hash_rows()).hash_rows()

    def present(self, points: pl.DataFrame) -> Spans:
        """Tell which of these points' runs are stored."""
        index = copy(self._index)
        wanted = index.wanted(points)
        spans = index.done().join(wanted.with_row_index("row"), on="point")
        trials = spans.select("row", "start", stop=pl.min_horizontal("stop", "trials")).filter(LENGTH > 0)
        return Spans(index.points[wanted["point"]], wanted["point"], trials)

    def missing(self, points: pl.DataFrame) -> Spans:
        """Tell which of these points' runs are not stored."""
        # Only runs that can be appended need their points' numbers to last.
        index = self._index if self._is_locked else copy(self._index)
        wanted = index.wanted(points)
        return Spans(index.points[wanted["point"]], wanted["point"], index.gaps(wanted))

    def scan(
        self, points: pl.DataFrame | None = None, together: Sequence[str] = (), outputs: Collection[str] | None = None
    ) -> Iterator[pl.DataFrame]:
        """Read the runs in parts. Those of one point come in one part, as do all that agree in `together`.

        If `outputs` are named, no other output is read.
        """
        index = copy(self._index)
        wanted = index.wanted(points)
        if together:
            shared = index.points[wanted["point"]].select(together)
            wanted = wanted.with_columns(group=locate(shared, shared.unique(maintain_order=True)))
        return index.parts(wanted, outputs)

    def read(self, points: pl.DataFrame | None = None) -> pl.DataFrame:
        """Read the runs all at once."""
        return pl.concat(list(self.scan(points)) or [pl.DataFrame(schema=self.schema)])

    def failures(self) -> pl.DataFrame:
        """Return the runs that raised or timed out and are still missing, each with its `error`."""
        return failures.read_failures(self.out, self._index)

    @cached_property
    def checks(self) -> Checks:
        """This is what was found when its runs were made again."""
        return read_checks(self.out)

    def attachments(self) -> dict[str, bytes]:
        """Return its copies of the user's networks and code."""
        files = (path for name in (networks.FOLDER, model_files.FOLDER) for path in (self.out / name).rglob("[!.]*"))
        named = {
            path.relative_to(self.out).as_posix(): path for path in files if path.is_file() and not is_clutter(path)
        }
        return {name: path.read_bytes() for name, path in named.items() if name != model_files.NAME}

    # Adding to a store that is locked

    @cached_property
    def _appender(self) -> Appender:
        return Appender(self.out, self._index, self.manifest.stamp)

    @cached_property
    def _hashes(self) -> dict[str, str]:
        return {} if self.is_empty else model_files.read_hashes(self.out)

    def record(self, command: Command, points: pl.DataFrame | None = None) -> None:
        """Put a command in the manifest, once it is clear that its points fit the store's columns."""
        if points is not None:
            self._index.admit(points)
        self._keep_manifest(self.manifest.including(command))

    def _keep_manifest(self, manifest: Manifest) -> None:
        """Write it, with any commands that another writer has recorded meanwhile."""
        try:
            stored = read_manifest(self.out)
        except Damaged:
            stored = self.manifest
        if stored.stamp != manifest.stamp:
            raise InputError(f"out={self.out}: a sweep of {stored.stamp} has just begun there. Choose another out.")
        self.manifest = manifest.joined(stored)
        if not self.manifest.has_the_commands_of(stored):
            self.manifest.write(self.out)

    def attach(self, files: Mapping[str, bytes]) -> None:
        """Keep these files, by their paths in the store. Once there are runs, none is replaced."""
        for name, content in files.items():
            if not (path := self.out / name).exists() or self.is_empty:
                path.parent.mkdir(parents=True, exist_ok=True)
                write_whole(path, content)

    def depend_on(self, hashes: Mapping[str, str]) -> None:
        """Note the user's files that the next runs were made with. Raise if earlier runs saw other content."""
        if not hashes.items() <= self._hashes.items():
            self._hashes = model_files.joined_hashes(self.out, self._hashes, hashes)
            model_files.write_hashes(self.out, self._hashes)

    def note_checks(self, found: Checks) -> None:
        """Add to what is known of whether its runs repeat."""
        if (joined := self.checks.joined(found)) != self.checks:
            write_checks(self.out, joined)
            self.checks = joined

    def append(self, runs: Packed) -> None:
        """Take in new runs. They are on the disk after the next `save`, if not before."""
        self._appender.add(runs)

    def fail(self, runs: pl.DataFrame) -> None:
        """Note runs that raised, each with its `error`."""
        self._failed += [runs] if len(runs) else []

    def merge(self, sources: Sequence["Store"]) -> int:
        """Add the runs that are new, and fill in outputs that the store's own lack. Return how many were new."""
        before, whole = len(self), together([each._index for each in (self, *sources)])
        if whole.files:
            self._appender.rewrite(whole)
        return len(self) - before

    @staticmethod
    def check_agreement(stores: Sequence["Store"]) -> None:
        """Raise if two of these stores disagree about a run."""
        together([each._index for each in stores]).check_agreement()

    def save(self, settle: bool = False) -> None:
        """Put unsaved runs and failures on the disk.

        With `settle`, also take in any other writer's runs, and drop the failures that have since succeeded.
        """
        self._appender.save()
        if settle:
            self._appender.tidy()
            self._keep_manifest(self.manifest)
        if self._failed or settle:
            failures.update_failures(self.out, self._index, self._failed)
            self._failed = []

    def keep_index(self) -> None:
        """Spare the next reader the decoding of every file."""
        keep_index(self.out, self._index)
