"""Reading a store. This changes nothing, and is safe while a sweep writes to it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import polars as pl

from sweeps.store.manifest import NAME, Manifest, check_format, read_manifest
from sweeps.store.run_files import Damaged, RunFile, read_run_file
from sweeps.store.schema import conform, identity_columns, union
from tipping_analysis.columns import run_label
from tipping_analysis.files import is_partial
from tipping_core.declaration import Declaration
from tipping_core.errors import InputError

LOCK = ".tipping.lock"
RUNS = "runs"
_CLUTTER = (LOCK, ".DS_Store", "lost+found")


@dataclass(frozen=True)
class Contents:
    manifest: Manifest
    files: list[RunFile]
    damaged: dict[Path, str]
    """Files that cannot be trusted, each with the reason. Their runs count as missing."""

    def rows(self) -> pl.DataFrame:
        return each_run_once([(file.path, file.rows) for file in self.files], self.manifest.model)


class RunFolders(NamedTuple):
    """`runs/`, and the interim names that a rewrite uses. If `runs/` is a link, all three lie where it leads."""

    runs: Path
    following: Path
    old: Path

    @classmethod
    def of(cls, out: Path) -> "RunFolders":
        runs = (out / RUNS).resolve() if (out / RUNS).is_symlink() else out / RUNS
        return cls(runs, runs.with_name(f".{runs.name}.next"), runs.with_name(f".{runs.name}.old"))

    @property
    def current(self) -> Path:
        """A rewrite that was killed between its two renames has left the whole new folder under its interim name."""
        return self.following if self.old.exists() and not self.runs.exists() else self.runs


def is_unused(out: Path) -> bool:
    return not out.exists() or not strangers(out)


def strangers(folder: Path, expected: Sequence[str] = ()) -> list[Path]:
    known = {*_CLUTTER, *expected}
    return [path for path in folder.iterdir() if path.name not in known and not is_partial(path)]


def read_store(out: Path) -> Contents:
    if not out.is_dir():
        raise InputError(f"out={out}: {'this is a file, not a' if out.exists() else 'there is no such'} folder.")
    if is_unused(out):
        raise InputError(f"out={out}: the folder is empty. Run a sweep into it first.")
    damaged: dict[Path, str] = {}
    try:
        manifest = read_manifest(out)
    except Damaged as fault:
        manifest, damaged[out / NAME] = None, str(fault)
    files = _read_run_files(out, damaged)
    stamped = [file for file in files if file.stamp]
    for file in stamped:
        check_format(out, file.format_version)
    if manifest is None:
        if not stamped:
            inner = ", ".join(sorted(str(path.parent) for path in out.glob(f"*/{RUNS}")))
            hint = f"There are results inside it: {inner}" if inner else f"It holds {min(strangers(out)).name}"
            raise InputError(f"out={out}: the folder holds something other than a sweep's results. {hint}.")
        assert stamped[0].stamp
        manifest = Manifest(stamped[0].stamp)
    for file in files:
        if file.stamp not in (None, manifest.stamp):
            raise InputError(
                f"out={out}: its manifest is for {manifest.stamp}, but {file.path.name} was made "
                f"by {file.stamp}. Runs of the two cannot be mixed."
            )
        if not file.stamp and stamped and file.rows.schema != stamped[0].rows.schema:
            damaged[file.path] = "its columns are not the store's"
    return Contents(manifest, [file for file in files if file.path not in damaged], damaged)


def _read_run_files(out: Path, damaged: dict[Path, str], attempts: int = 5) -> list[RunFile]:
    files = []
    for path in sorted(RunFolders.of(out).current.glob("[!.]*.parquet")):
        if path.is_dir():
            continue
        try:
            files.append(read_run_file(path))
        except Damaged as fault:
            damaged[path] = str(fault)
        except FileNotFoundError:
            if attempts == 1:
                raise
            return _read_run_files(out, damaged, attempts - 1)
    return files


def each_run_once(sources: Sequence[tuple[Path, pl.DataFrame]], model: Declaration) -> pl.DataFrame:
    """Join frames of runs, each given with its origin, in order of first appearance.

    Two rows of one identity must agree. But one from an earlier release may lack an output, and gets the other's.
    """
    sources = [(path, frame) for path, frame in sources if len(frame)]
    if not sources:
        return pl.DataFrame()
    schema = union([frame.schema for _, frame in sources])
    sources = [(path, conform(frame, schema, model.defaults)) for path, frame in sources]
    rows = pl.concat([frame for _, frame in sources], rechunk=False)
    identity = identity_columns(schema)
    if rows.select(identity).hash_rows().n_unique() == len(rows):
        return rows
    outputs = pl.exclude(identity) if model.is_open else pl.exclude(identity).drop_nulls()
    rows = rows.group_by(identity, maintain_order=True).agg(
        outputs.first(), pl.any_horizontal(outputs.n_unique() > 1).alias("#clash")
    )
    if not (clashes := rows.filter("#clash")).is_empty():
        run = clashes.head(1)
        places = [str(path) for path, frame in sources if len(frame.join(run, on=identity, nulls_equal=True))]
        raise InputError(
            f"{' and '.join(places)}: two rows of one run disagree, so one of them is wrong: "
            f"{run_label(run.row(0, named=True), model)}. Nothing was changed."
        )
    return rows.drop("#clash")
