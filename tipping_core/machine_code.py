"""This module keeps compiled functions on the disk, in place of numba's own cache.

That one notices edits to a function's own file only, crashes on a damaged file, and lets two jobs that save at once
swap their code. Here each signature has one file, with a checksum. Its name is a hash of all that it was made from.
"""

import hashlib
import pickle
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.misc.appdirs import user_cache_dir

from tipping_core.system import IS_WINDOWS, USER_ID

_CHECKSUM_BYTES = hashlib.sha256().digest_size


@cache
def source_digest(package: Path) -> str:
    """Hash a package's Python files, templates and tables."""
    digest = hashlib.sha256()
    for file in sorted(file for file in package.rglob("*") if file.suffix in (".py", ".html", ".csv")):
        digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


def _hashed(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


@cache
def _edition(package: Path) -> str:
    """Name the folder for this state of a package, which may inline functions and constants of this one."""
    try:
        version = metadata.version("tipping-sweeps")
    except metadata.PackageNotFoundError:
        version = "source"
    sources = source_digest(package), source_digest(Path(__file__).parent)
    tools = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
    return f"numba-{version}-{_hashed(sources, tools)}"


def _places(package: Path) -> Iterator[Path]:
    """Yield the folders that may hold machine code, best first."""
    yield Path(numba.config.CACHE_DIR or package / "__pycache__")
    if (own := Path(user_cache_dir("tipping-sweeps", appauthor=False))).is_absolute():
        yield own
    with suppress(OSError):
        yield _private_temporary_folder()


def _private_temporary_folder() -> Path:
    """What is found there gets run, so nobody else may be able to write to it. Windows gives each user their own."""
    folder = Path(tempfile.gettempdir(), f"tipping-sweeps-{USER_ID}")
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if not IS_WINDOWS and (found.st_uid != USER_ID or found.st_mode & 0o022):
        raise PermissionError(folder)
    return folder


class MachineCode(NullCache):
    """This is one function's cache. It reads from any of the places, and writes to the first that lets it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._package = Path(function.__code__.co_filename).parents[function.__module__.count(".") - 1]
        # Taken on import, since an upgrade may replace the source while this process runs.
        self._edition = _edition(self._package)

    def _files(self, signature: Any, codegen: Any) -> Iterator[Path]:
        function, processor = self._function, codegen.magic_tuple()
        closure = [dumps(cell.cell_contents) for cell in function.__closure__ or ()]
        key = _hashed(function.__module__, function.__code__.co_firstlineno, closure, str(signature), processor)
        return (place / self._edition / f"{function.__name__}-{key}" for place in _places(self._package))

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled function, or None if no sound file has it."""
        context.refresh()
        for file in self._files(signature, context.codegen()):
            with suppress(OSError):
                content = file.read_bytes()
                checksum, pickled = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                if hashlib.sha256(pickled).digest() == checksum:
                    saved_for, parts = pickle.loads(pickled)
                    # Two types can print alike.
                    if saved_for == signature:
                        return CompileResult._rebuild(context, *parts)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        """Save the compiled function, unless it holds addresses of this process or there is nowhere to write."""
        if result.library.has_dynamic_globals:
            return
        pickled = dumps((signature, result._reduce()))
        for file in self._files(signature, result.codegen):
            partial = file.with_name(f"{uuid.uuid4().hex[:16]}.partial")
            with suppress(OSError):
                file.parent.mkdir(parents=True, exist_ok=True)
                try:
                    partial.write_bytes(hashlib.sha256(pickled).digest() + pickled)
                    partial.replace(file)
                finally:
                    partial.unlink(missing_ok=True)
                return
