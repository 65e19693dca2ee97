"""Where a user's code runs: a copy of its files, with links to the rest of the working folder where that exists.

It notes each file of theirs that is executed, by whatever means, so that an edit cannot go unseen.
"""

import hashlib
import importlib
import os
import shutil
import sys
import tempfile
import threading
import weakref
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from sweeps.adapters.scratch import TEMPORARY, Scratch
from sweeps.adapters.snapshot import is_users, is_users_file, meaning

_active: list["Workspace"] = []


def content_hash(name: str, content: bytes) -> str:
    return hashlib.sha256(meaning(content).encode() if name.endswith(".py") else content).hexdigest()[:16]


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "exec" and _active:
        _active[-1].note_executed(getattr(arguments[0], "co_filename", ""))
    elif event in Scratch.EVENTS and _active:
        _active[-1].scratch.notice(event, arguments)


@cache
def _watch_execution() -> None:
    sys.addaudithook(_audit)


class Workspace:
    """A workspace is a temporary copy of a user's files, from which their model runs."""

    def __init__(
        self, home: Path, files: Mapping[str, bytes], data: Iterable[str] = (), libraries: Iterable[str] = ()
    ) -> None:
        """`home` is the driver's working folder. `data` names those of the files that the code may open by a path.

        `libraries` are further folders to import from.
        """
        self._copy = Path(tempfile.mkdtemp(prefix="tipping-model-", dir=os.environ.get(TEMPORARY))).resolve()
        weakref.finalize(self, shutil.rmtree, self._copy, ignore_errors=True)
        for name, content in files.items():
            (self._copy / name).parent.mkdir(parents=True, exist_ok=True)
            (self._copy / name).write_bytes(content)
        # Another machine may have a folder of the same name, but not with these files.
        is_here = home.is_dir() and all((home / name).is_file() for name in files)
        self.folder = home if is_here else self._copy
        self.scratch = Scratch(self.folder)
        for inner in {Path(), *(folder for name in files for folder in Path(name).parents)} if is_here else ():
            for entry in (home / inner).iterdir():
                with suppress(OSError):
                    (self._copy / inner / entry.name).symlink_to(entry)
        self._names = {name.split("/")[0].removesuffix(".py") for name in files if name.endswith(".py")}
        self._data: dict[str, tuple[int, int] | None] = dict.fromkeys(data)
        self._installed: set[str] = set()
        self._executed: dict[str, str] = {}
        self.modules: dict[str, ModuleType] = {}
        self._paths, self._lock, self._entered = [str(self._copy)], threading.RLock(), list[Any]()
        self._paths += [each for each in libraries if each not in sys.path]
        importlib.invalidate_caches()
        _watch_execution()

    def _name(self, path: Path) -> str:
        inside = [
            path.relative_to(folder) for folder in (self._copy, self.folder.resolve()) if path.is_relative_to(folder)
        ]
        return (inside[0] if inside else path).as_posix()

    def note_executed(self, file: str) -> None:
        if file.endswith(".py") and (path := Path(file).resolve()).is_file() and is_users_file(str(path)):
            self._executed.setdefault(self._name(path), content_hash(file, path.read_bytes()))

    def used(self) -> dict[str, str]:
        """Return the hash of each file that has been executed, and of each data file as it now is."""
        for name, known in self._data.items():
            status = (self.folder / name).stat()
            if known != (status.st_mtime_ns, status.st_size):
                self._data[name] = status.st_mtime_ns, status.st_size
                self._executed[name] = content_hash(name, (self.folder / name).read_bytes())
        return dict(self._executed)

    def _take_out(self) -> dict[str, ModuleType]:
        def is_theirs(name: str) -> bool:
            return name.partition(".")[0] in self._names or (not name.startswith("__") and is_users(name))

        # This happens twice for each batch, so each installed module is looked at only once.
        unknown = set(sys.modules) - self._installed
        theirs = set(filter(is_theirs, unknown))
        self._installed |= unknown - theirs
        return {name: sys.modules.pop(name) for name in theirs if name in sys.modules}

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Enter only for a while, since the caller may have modules of the same names, such as an earlier edit."""
        with self._lock:
            if not self._entered:
                self._entered = [self._take_out(), list(sys.path), Path.cwd(), sys.dont_write_bytecode]
                sys.modules.update(self.modules)
                # Cached bytecode can miss an edit that is made within a second.
                sys.path[:0], sys.dont_write_bytecode = self._paths, True
                _active.append(self)
            os.chdir(self.folder)
            own = self._entered
        try:
            yield
        finally:
            # A run that was given up on may end long after others have entered and left.
            with self._lock:
                if own is self._entered and not getattr(threading.current_thread(), "is_abandoned", False):
                    self.leave()

    def leave(self) -> None:
        if self._entered:
            others, paths, folder, sys.dont_write_bytecode = self._entered
            self._entered, self.modules, self._paths = (
                [],
                self._take_out(),
                [each for each in sys.path if each not in paths],
            )
            sys.modules.update(others)
            sys.path[:] = paths
            os.chdir(folder)
            _active.remove(self)

    def as_the_user_knows(self, traceback: str) -> str:
        return traceback.replace(f'File "{self._copy}{os.sep}', 'File "')


def leave_all() -> None:
    """Leave every active workspace, since a run that was given up on never leaves its own."""
    for workspace in reversed(list(_active)):
        workspace.leave()
