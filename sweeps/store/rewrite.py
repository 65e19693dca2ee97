"""Migrating or merging all of a store's files: a new folder is built beside the old, and the two are swapped.

The new folder brings a receipt for the files whose runs it holds. No other file is deleted, so whatever another
writer has saved meanwhile is kept.
"""

import errno
import shutil
import uuid
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from sweeps.store.encoding import Stamp, digest_of
from sweeps.store.folder import RunFolders
from sweeps.store.index import Index, spans_in
from sweeps.store.run_files import Overtaken, is_ours, new_name, write_run_file
from tipping_analysis.columns import Groups
from tipping_analysis.files import is_partial, move, remove, write_whole

MERGED = "merged"
ROWS_A_FILE = 100_000
_RECEIPT = ".tipping.replaces"
_COLLISIONS = (errno.ENOENT, errno.EEXIST, errno.ENOTEMPTY)


def rewrite(out: Path, index: Index, source: Index, stamp: Stamp) -> None:
    """Make `source`'s runs the store's. `index` is the store's, and follows."""
    runs, following, old = RunFolders.of(out)
    files, spans, draft = [], list[Groups](), _draft(following)
    try:
        settle_rewrite(out)
        draft.mkdir()
        shutil.copymode(runs, draft)
        for part in source.parts(source.wanted()):
            for rows in part.iter_slices(-(-len(part) // -(-len(part) // ROWS_A_FILE))):
                file = write_run_file(draft / new_name(), rows, stamp)
                files.append(replace(file, path=runs / file.path.name))
                spans.append(spans_in(rows, len(spans)))
        write_whole(draft / _RECEIPT, "\n".join(f"{file.path.name} {file.digest}" for file in index.files))
        # If another writer has just done the same, this swap would double every run.
        for file in index.files:
            file.path.stat()
        move(draft, following)
        move(runs, old)
    except OSError as error:
        if error.errno not in _COLLISIONS:
            raise
        raise Overtaken(f"out={out}: another sweep moved its files meanwhile. Run the command again.") from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        settle_rewrite(out)
    index.replace_files(files, spans)


def _draft(following: Path) -> Path:
    return following.with_name(f"{following.name}.{uuid.uuid4().hex[:8]}")


def _drop(folder: Path, following: Path) -> None:
    """It is renamed first, so that its writer, if still alive, cannot swap in a folder that is half deleted."""
    with suppress(OSError):
        shutil.rmtree(folder.rename(_draft(following)))


def drop_drafts(out: Path) -> None:
    """Delete the folders that killed rewrites were building."""
    following = RunFolders.of(out).following
    for draft in [each for each in following.parent.iterdir() if each.stem == following.name]:
        _drop(draft, following)


def settle_rewrite(out: Path) -> None:
    """Finish a rewrite that got as far as moving `runs/` away, or else drop it."""
    runs, following, old = folders = RunFolders.of(out)
    try:
        if folders.current != runs:
            move(following if following.exists() else old, runs)
        _drop(following, following)
        if old.exists():
            receipt = set((runs / _RECEIPT).read_text("utf-8").splitlines() if (runs / _RECEIPT).exists() else ())
            for path in list(old.iterdir()):
                with suppress(FileNotFoundError):
                    _clear(path, receipt, runs, out)
            old.rmdir()
        remove(runs / _RECEIPT)
    except OSError as error:
        # Another writer is doing the same, and will finish it.
        if error.errno not in _COLLISIONS:
            raise


def _clear(path: Path, receipt: set[str], runs: Path, out: Path) -> None:
    """Take a file out of the old folder."""
    if is_partial(path) or path.name == _RECEIPT:
        remove(path)
    elif is_ours(path):
        if f"{path.name} {digest_of(path.read_bytes())}" in receipt:
            remove(path)
        else:
            # Under a new name, since its writer may be about to use the old one.
            move(path, runs / new_name())
    elif path.match("[!.]*.parquet") and not path.is_dir():
        # Its runs are in the new files, and would be read twice.
        set_aside(path, out / MERGED)
    else:
        move(path, runs / path.name)


def set_aside(path: Path, folder: Path) -> Path:
    folder.mkdir(exist_ok=True)
    return Path(shutil.move(path, folder / f"{path.name}.{uuid.uuid4().hex[:8]}"))
