"""What lies in a store's folder. Reading it changes nothing, and is safe while a sweep writes to it."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import polars as pl

from sweeps.store import cache
from sweeps.store.encoding import Damaged
from sweeps.store.index import Index, spans_in
from sweeps.store.manifest import NAME, Manifest, check_format, read_manifest
from sweeps.store.run_files import RunFile, check_run_file, has_our_name
from tipping_analysis.columns import Groups
from tipping_analysis.files import is_partial
from tipping_core.errors import InputError

LOCK, MARKER = ".tipping.lock", ".tipping.busy"
RUNS = "runs"
_INDEX = "index"
_NOT_RESULTS = (LOCK, MARKER, cache.FOLDER, "lost+found")


class RunFolders(NamedTuple):
    """These are `runs/` and a rewrite's interim names. If `runs/` is a link, all three lie where it leads."""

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


def is_clutter(path: Path) -> bool:
    """Tell whether a file manager left this file, or all that this folder holds. We leave such files alone."""
    if path.name.lower() in ("desktop.ini", "thumbs.db", ".ds_store") or path.name.startswith("._"):
        return True
    try:
        return not path.is_symlink() and all(map(is_clutter, path.iterdir()))
    except OSError:
        return False


def strangers(folder: Path, expected: Sequence[str] = ()) -> list[Path]:
    known = {*_NOT_RESULTS, *expected}
    return [path for path in folder.iterdir() if not (path.name in known or is_partial(path) or is_clutter(path))]


def read_folder(out: Path) -> tuple[Manifest, Index, dict[Path, str]]:
    """Return a store's manifest and index, and the files that cannot be trusted, each with the reason."""
    if not out.is_dir():
        raise InputError(f"out={out}: {'this is a file, not a' if out.exists() else 'there is no such'} folder.")
    if is_unused(out):
        raise InputError(f"out={out}: the folder is empty. Run a sweep into it first.")
    damaged: dict[Path, str] = {}
    try:
        manifest = read_manifest(out)
    except Damaged as fault:
        manifest, damaged[out / NAME] = None, str(fault)
    files, spans = _read_run_files(out, damaged)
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
        if not file.stamp and stamped and file.schema != stamped[0].schema:
            damaged[file.path] = "its columns are not the store's"
    index, sound = Index(manifest.model), [number for number, file in enumerate(files) if file.path not in damaged]
    places = {number: place for place, number in enumerate(sound)}
    index.include([files[number] for number in sound], [own for each in spans if len(own := _renumbered(each, places))])
    index.check_agreement()
    return manifest, index, damaged


def _renumbered(spans: Groups, places: dict[int, int]) -> Groups:
    """Give the spans' files new numbers, and drop the spans of the files that get none."""
    facts = spans.facts.with_columns(pl.col("file").replace_strict(places, default=None, return_dtype=pl.UInt32))
    return Groups(spans.rows, facts)[facts["file"].is_not_null().arg_true()]


def _read_run_files(out: Path, damaged: dict[Path, str], attempts: int = 5) -> tuple[list[RunFile], list[Groups]]:
    """Every file's checksum is verified, but only those that the cache does not know are decoded."""
    known, fields = cache.recall(out, _INDEX, cache.key_of()) or (pl.DataFrame(), {"digests": []})
    unclaimed = {digest: number for number, digest in enumerate(fields["digests"])}
    files: list[RunFile] = []
    spans, claimed = [], {}
    for path in sorted(RunFolders.of(out).current.glob("[!.]*.parquet")):
        if path.is_dir():
            continue
        try:
            file, content = check_run_file(path)
        except Damaged as fault:
            damaged[path] = str(fault)
            continue
        except FileNotFoundError:
            if attempts == 1:
                raise
            return _read_run_files(out, damaged, attempts - 1)
        if file.stamp and file.digest in unclaimed:
            claimed[unclaimed.pop(file.digest)] = len(files)
        elif len(rows := pl.read_parquet(content)):
            spans.append(spans_in(rows, len(files)))
        else:
            continue
        files.append(file)
    if claimed:
        spans.insert(0, _renumbered(Groups(known["point"].struct.unnest(), known.drop("point")), claimed))
    return files, spans


def has_changed(out: Path, index: Index) -> bool:
    """Tell whether any run file of ours has come, gone or grown since the index took note of it."""
    sizes = {path.name: path.stat().st_size for path in (out / RUNS).iterdir() if has_our_name(path)}
    return sizes != {file.path.name: file.size for file in index.files if has_our_name(file.path)}


def keep_index(out: Path, index: Index) -> None:
    """Cache the index, unless the cache has it already."""
    digests = [file.digest for file in index.files]
    if digests and sorted(digests) != sorted(cache.fields(out, _INDEX, cache.key_of()).get("digests", [])):
        spans = index.all_spans()
        frame = spans.facts.with_columns(point=spans.rows.to_struct())
        cache.keep(out, _INDEX, cache.key_of(), frame, digests=digests)
