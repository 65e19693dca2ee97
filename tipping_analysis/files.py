"""Writing files whole or not at all."""

import os
import re
import secrets
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from tipping_core.errors import InputError
from tipping_core.system import patiently

_PARTIAL = ".partial"


def is_partial(path: Path) -> bool:
    """Tell whether this is what an interrupted `write_whole` leaves."""
    return bool(re.fullmatch(rf"\..+\.\d+\{_PARTIAL}", path.name)) and path.is_file()


def make_folder(out: Path) -> None:
    """Create the folder that a user has named, or refuse it if nothing can be written there."""
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"out={out}: it cannot be written ({error.strerror}).") from None
    if not os.access(out, os.W_OK | os.X_OK):
        raise InputError(f"out={out}: it cannot be written.")


def write_whole(path: Path, content: bytes | str | Iterable[bytes]) -> None:
    """Replace a file by an atomic rename, once its content is on the disk."""
    if not isinstance(content, bytes | str):
        return _write_whole(path, content)
    pieces = [content.encode() if isinstance(content, str) else content]
    # Another sweep that no lock kept out may clear the partial file away, or swap its folder for a new one.
    for pause in 0.01, 0.1, 0.5:
        with suppress(FileNotFoundError):
            return _write_whole(path, pieces)
        time.sleep(pause)
    return _write_whole(path, pieces)


def _write_whole(path: Path, pieces: Iterable[bytes]) -> None:
    # Not the process id, which a writer on another host may share.
    partial = path.with_name(f".{path.name}.{secrets.randbelow(10**9)}{_PARTIAL}")
    try:
        with partial.open("wb") as file:
            file.writelines(pieces)
            file.flush()
            os.fsync(file.fileno())
        move(partial, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def move(source: Path, target: Path) -> None:
    """Rename a file or a folder atomically. A file replaces any of that name."""
    patiently(lambda: source.replace(target), target if target.exists() else source)


def remove(path: Path) -> None:
    """Delete a file, if it is there."""
    patiently(lambda: path.unlink(missing_ok=True), path)
