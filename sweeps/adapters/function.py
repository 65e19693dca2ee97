"""A user's function, as a model or as a part of one. All are named, shipped, seeded and blamed alike."""

import re
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol

from sweeps.adapters.errors import RunError, SweepsItself
from sweeps.adapters.generators import generators_kept, seed_everything
from sweeps.adapters.snapshot import target_folders
from sweeps.adapters.workspace import Workspace
from tipping_core.errors import InputError

_OWN_PROCESSES = (
    "The model starts processes of its own, which cannot import a function that was passed from a script or a "
    "notebook. Put it in a file and name it as module.function; or do without them, as every CPU has a worker already."
)


def name_of(function: Callable[..., Any]) -> str:
    """Return what a store calls a function that was passed from Python."""
    plain = getattr(function, "func", function)
    return str(getattr(plain, "__name__", type(plain).__name__)).strip("<>") + "()"


class Code(Protocol):
    """This is a user's function as it was when the sweep began. Later edits cannot reach it, and it can be pickled."""

    name: str
    version: str
    files: dict[str, bytes]
    """Those that it imports."""
    records: dict[str, bytes]
    """Further files for the store to keep."""

    @property
    def home(self) -> Path:
        """Return the folder that it runs in."""

    @property
    def meaning(self) -> str:
        """Return a hash of its code that comments and layout do not change."""

    @property
    def draws(self) -> bool:
        """Tell whether it seems to draw random numbers."""

    def load(self) -> tuple[Callable[..., Any], list[Any]]:
        """Return the function, and the random generators that it holds."""


class UserFunction:
    """This calls a user's function, given with the data files that it may open."""

    def __init__(self, code: Code, data: Mapping[str, bytes]) -> None:
        self.code, self._home, self._files, self._data = code, code.home, {**code.files, **data}, list(data)
        self._libraries, self._is_sent = target_folders(), False

    def __getstate__(self) -> dict[str, Any]:
        kept = {name: value for name, value in vars(self).items() if name not in ("_workspace", "_loaded")}
        return kept | {"_is_sent": True}

    @cached_property
    def _workspace(self) -> Workspace:
        return Workspace(self._home, self._files, self._data, self._libraries)

    @cached_property
    def _loaded(self) -> tuple[Callable[..., Any], list[Any]]:
        # What is drawn on import, as for a fixed network, must be the same in every worker.
        seed_everything("import", [])
        return self.as_user(self.code.load)

    @contextmanager
    def opened(self) -> Iterator[tuple[Callable[..., Any], list[Any]]]:
        """Enter its workspace, and give the function and the random generators that it holds."""
        with self._workspace.entered(), generators_kept():
            yield self._loaded

    def copies(self, folder: str) -> dict[str, bytes]:
        """Return its files, for a store to keep in this folder."""
        return {f"{folder}/{name}": content for name, content in (self._files | self.code.records).items()}

    def file_hashes(self) -> dict[str, str]:
        return self._workspace.used()

    def ship(self, names: Iterable[str]) -> None:
        """Send these files of the working folder to the workers too."""
        inside = (name for name in names if not Path(name).is_absolute() and (self._home / name).is_file())
        self._files = {name: (self._home / name).read_bytes() for name in inside} | self._files

    def as_user(self, call: Callable[[], Any]) -> Any:
        """Errors come back with the user's own frames, and none of ours."""
        try:
            return call()
        except (RunError, SweepsItself):
            raise
        except (Exception, SystemExit) as error:
            report = traceback.TracebackException.from_exception(error)
            ours = (str(Path(__file__).parent), "importlib")
            report.stack[:] = [frame for frame in report.stack if not any(part in frame.filename for part in ours)]
            text = self._workspace.as_the_user_knows("".join(report.format()))
            is_unsent = "pickle" in str(error).lower() and re.search(r"multiprocessing|concurrent|joblib", text)
            raise RunError(text + (_OWN_PROCESSES if is_unsent else "")) from None

    def warm(self, may_compile: bool = True) -> bool:
        with self.opened():
            return True

    def check_it_loads(self, key: str) -> None:
        try:
            UserFunction.warm(self)
        except RunError as error:
            raise InputError(f"{key}={self.code.name}: it does not load.\n{str(error).rstrip()}") from None
