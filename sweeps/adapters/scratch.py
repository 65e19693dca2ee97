"""A folder of a worker's own, so that two runs which write a file of one name each read back their own.

Models also read the working folder, and leave files there to be found. So a run stays in it until it overwrites a file
by a bare name. It then goes on in a scratch folder with links to all else, and its files are moved back after it.
"""

import os
import shutil
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

TEMPORARY = "TIPPING_TEMPORARY"
"""This variable names a folder that outlives a worker, and that its pool deletes."""
_MOST_LINKS = 500
"""A fuller working folder would take longer to mirror than many a run does."""


class Scratch:
    """A scratch folder stands in for the working folder, for part of a run."""

    EVENTS = frozenset(["open", "subprocess.Popen", "os.system"])

    def __init__(self, home: Path) -> None:
        self._home, self._folder, self._thread = home, Path(), 0
        self._is_inside = False

    @contextmanager
    def offered(self, has_neighbours: bool) -> Iterator[None]:
        """Offer it to one run, if other workers may share the working folder."""
        self._thread = threading.get_ident() if has_neighbours else 0
        try:
            yield
        finally:
            self._leave()

    def notice(self, event: str, arguments: tuple[Any, ...]) -> None:
        """Act on one of Python's audit events, which comes just before its deed."""
        if threading.get_ident() != self._thread:
            return
        named = str(arguments[0] if event == "open" else arguments[:3])
        if self._is_inside and (".." in named or str(self._home) in named):
            # By such a path, the run expects the real folder.
            self._leave()
        elif event == "open" and isinstance(arguments[0], str | os.PathLike) and Path(named).parent == Path():
            with suppress(OSError):
                self._before_opening(Path(named), arguments[2])

    def _before_opening(self, name: Path, flags: int) -> None:
        is_overwritten = bool(flags & os.O_TRUNC) and not (self._home / name).is_symlink()
        if is_overwritten and not self._is_inside and Path.cwd() == self._home:
            self._enter()
        if not self._is_inside or Path.cwd() != self._folder:
            return
        if is_overwritten and name.is_symlink() and name.is_file():
            name.unlink()
        elif flags & os.O_APPEND and not os.path.lexists(name):
            name.symlink_to(self._home / name)

    def _enter(self) -> None:
        if len(entries := list(self._home.iterdir())) > _MOST_LINKS:
            return
        # On one disk, a file that is still open can be moved back.
        parent = Path(os.environ.get(TEMPORARY) or tempfile.gettempdir())
        parent = parent if parent.stat().st_dev == self._home.stat().st_dev else self._home
        self._folder = Path(tempfile.mkdtemp(prefix=".tipping-scratch-", dir=parent)).resolve()
        try:
            for entry in entries:
                (self._folder / entry.name).symlink_to(entry)
        except OSError:
            shutil.rmtree(self._folder)
            raise
        os.chdir(self._folder)
        self._is_inside = True

    def _leave(self) -> None:
        was_inside, self._is_inside, self._thread = self._is_inside, False, 0
        if not was_inside:
            return
        here = Path.cwd()
        for entry in [each for each in self._folder.iterdir() if not each.is_symlink()]:
            if entry.is_dir():
                shutil.copytree(entry, self._home / entry.name, symlinks=True, dirs_exist_ok=True)
            else:
                entry.replace(self._home / entry.name)
        os.chdir(self._home / here.relative_to(self._folder) if here.is_relative_to(self._folder) else here)
        shutil.rmtree(self._folder, ignore_errors=True)
