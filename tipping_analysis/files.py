"""Writing files whole or not at all."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from tipping_core.system import patiently

_PARTIAL = ".partial"


def is_partial(path: Path) -> bool:
    """Tell whether this is what an interrupted `write_whole` leaves."""
    return bool(re.fullmatch(rf"\..+\.\d+\{_PARTIAL}", path.name)) and path.is_file()


def write_whole(path: Path, content: bytes | str | Iterable[bytes]) -> None:
    """Replace a file by an atomic rename, once its content is on the disk."""
    partial = path.with_name(f".{path.name}.{os.getpid()}{_PARTIAL}")
    try:
        with partial.open("wb") as file:
            file.writelines(
                [content.encode()] if isinstance(content, str) else [content] if isinstance(content, bytes) else content
            )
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
