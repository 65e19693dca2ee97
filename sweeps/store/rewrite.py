"""Migrating or merging all of a store's files: a new folder is built beside the old, and the two are swapped."""

import shutil
import uuid
from dataclasses import replace
from pathlib import Path

from sweeps.store.encoding import Stamp
from sweeps.store.folder import RunFolders
from sweeps.store.index import Index, spans_in
from sweeps.store.run_files import is_ours, new_name, write_run_file
from tipping_analysis.columns import Groups
from tipping_analysis.files import is_partial

MERGED = "merged"
ROWS_A_FILE = 100_000


def rewrite(out: Path, index: Index, source: Index, stamp: Stamp) -> None:
    """Make `source`'s runs the store's. `index` is the store's, and follows."""
    settle_rewrite(out)
    runs, following, old = RunFolders.of(out)
    following.mkdir()
    shutil.copymode(runs, following)
    files, spans = [], list[Groups]()
    try:
        for part in source.parts(source.wanted()):
            for rows in part.iter_slices(-(-len(part) // -(-len(part) // ROWS_A_FILE))):
                file = write_run_file(following / new_name(), rows, stamp)
                files.append(replace(file, path=runs / file.path.name))
                spans.append(spans_in(rows, len(spans)))
        runs.rename(old)
    finally:
        settle_rewrite(out)
    index.replace_files(files, spans)


def settle_rewrite(out: Path) -> None:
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
            set_aside(path, out / MERGED)
        else:
            path.rename(folders.runs / path.name)
    folders.old.rmdir()


def set_aside(path: Path, folder: Path) -> Path:
    folder.mkdir(exist_ok=True)
    return Path(shutil.move(path, folder / f"{path.name}.{uuid.uuid4().hex[:8]}"))
