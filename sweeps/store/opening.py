"""Opening a store to write: locking it, and creating or mending it."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sweeps.store.encoding import Damaged, Stamp
from sweeps.store.failures import NAME as FAILURES
from sweeps.store.index import Index
from sweeps.store.lock import locked
from sweeps.store.manifest import Manifest, read_manifest
from sweeps.store.reading import RUNS, Contents, is_unused, read_store
from sweeps.store.rewrite import MERGED, set_aside, settle_rewrite
from sweeps.store.writing import Store
from tipping_analysis.files import is_partial
from tipping_core.declaration import Declaration
from tipping_core.errors import InputError

SET_ASIDE = "damaged"


def _read_or_begin(out: Path, model: Declaration) -> Contents:
    stamp = Stamp.of(model)
    if not out.is_file() and is_unused(out):
        return Contents(Manifest.of(model), Index(model), {})
    contents = read_store(out)
    if contents.manifest.stamp != stamp:
        is_edit = contents.manifest.stamp.model == stamp.model
        # Code that never made a run has left nothing to mix with, and mending it is the usual next step.
        if is_edit and not contents.index.files and not contents.damaged and not (out / SET_ASIDE).exists():
            return Contents(Manifest.of(model), Index(model), {})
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


@contextmanager
def open_store(out: Path, model: Declaration, warn: Callable[[str], None]) -> Iterator[Store]:
    """Lock a store, creating or mending it as needed."""
    check_out(out, model)
    # A user's model may change the working folder.
    out = out.absolute()
    with locked(out):
        settle_rewrite(out)
        contents = _read_or_begin(out, model)
        store = Store(out, contents)
        _mend(out, contents, warn)
        store.save()
        yield store
        store.keep_index()


def _mend(out: Path, contents: Contents, warn: Callable[[str], None]) -> None:
    for partial in filter(is_partial, [*out.glob(".*"), *out.glob("*/.*")]):
        partial.unlink(missing_ok=True)
    for path, reason in contents.damaged.items():
        remedy = "It is rebuilt, without the earlier commands" if path.parent == out else "Its runs count as missing"
        if path.exists():
            remedy += f", and it is set aside as {set_aside(path, out / SET_ASIDE)}"
        warn(f"{path} is damaged: {reason}. {remedy}.")
    for file in contents.index.files:
        if not file.stamp:
            warn(f"{file.path} was written by another program. Its runs are merged, and it is kept in {out / MERGED}.")
    if not contents.manifest.commands:
        if not contents.index.files:
            (out / FAILURES).unlink(missing_ok=True)
        contents.manifest.write(out)
    (out / RUNS).mkdir(exist_ok=True)
