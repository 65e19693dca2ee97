"""A user's own function behind the batch interface: (parameters, a numpy Generator) to a mapping of outputs."""

import json
import os
import re
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property, partial
from numbers import Real
from pathlib import Path
from typing import Any, Protocol, Self

import numpy as np
import polars as pl

from sweeps.adapters.errors import RunError, SweepsItself
from sweeps.adapters.free_values import RESERVED, as_floats, as_passed, fractional
from sweeps.adapters.generators import generators_kept, seed_everything
from sweeps.adapters.workspace import Workspace
from sweeps.store.model_files import FOLDER
from tipping_core.declaration import Declaration
from tipping_core.errors import InputError

_OWN_PROCESSES = (
    "The model starts processes of its own, which cannot import a function that was passed from a script or a "
    "notebook. Put it in a file and name it as module.function; or do without them, as every CPU has a worker already."
)


class Code(Protocol):
    """This is a user's function as it was when the sweep began. Later edits cannot reach it, and it can be pickled."""

    name: str
    version: str
    files: dict[str, bytes]
    """Those that it imports."""
    records: dict[str, bytes]
    """Further files for the store to keep."""

    @property
    def draws(self) -> bool:
        """Tell whether it seems to draw random numbers."""

    def load(self) -> tuple[Callable[..., Any], list[Any]]:
        """Return the function, and the random generators that it holds."""


class UserModel:
    """This makes the runs of a user's function, given with the data files that it may open."""

    is_trusted = False

    def __init__(self, code: Code, data: Mapping[str, bytes]) -> None:
        self.code, self.declaration = code, Declaration(code.name, code.version)
        self._is_series: dict[str, bool] = {}
        self._fractional: set[str] = set()
        self._home, self._files, self._data = Path.cwd(), {**code.files, **data}, list(data)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_workspace", "_loaded")}

    @cached_property
    def _workspace(self) -> Workspace:
        return Workspace(self._home, self._files, self._data)

    @cached_property
    def _loaded(self) -> tuple[Callable[..., Any], list[Any]]:
        # What is drawn on import, as for a fixed network, must be the same in every worker.
        seed_everything("import", [])
        return self._as_user(self.code.load)

    def ready_for(self, points: pl.DataFrame) -> Self:
        self._fractional |= fractional(points)
        return self

    def attachments(self) -> dict[str, bytes]:
        return {f"{FOLDER}/{name}": content for name, content in (self._files | self.code.records).items()}

    def file_hashes(self) -> dict[str, str]:
        return self._workspace.used()

    def ship(self, names: Iterable[str]) -> None:
        """Send these files of the working folder to the workers too."""
        inside = (name for name in names if not Path(name).is_absolute() and (self._home / name).is_file())
        self._files = {name: (self._home / name).read_bytes() for name in inside} | self._files

    def _as_user(self, call: Callable[[], Any]) -> Any:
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
        with self._workspace.entered(), generators_kept():
            return bool(self._loaded)

    def check_it_loads(self, key: str) -> None:
        try:
            self.warm()
        except RunError as error:
            raise InputError(f"{key}={self.code.name}: it does not load.\n{str(error).rstrip()}") from None

    def run(self, batch: pl.DataFrame) -> Iterator[Mapping[str, Any]]:
        with self._workspace.entered(), generators_kept():
            (function, generators), floats = self._loaded, self._fractional | fractional(batch)
            for row in batch.iter_rows(named=True):
                seed, trial = row.pop("seed"), row.pop("trial")
                # A null is left out, so that a parameter added later does not change runs that lack it.
                parameters = {name: as_passed(name, value) for name, value in row.items() if value is not None}
                rng = seed_everything(json.dumps([parameters, seed, trial], sort_keys=True), generators)
                os.chdir(self._workspace.folder)
                result = self._as_user(partial(function, as_floats(parameters, floats), rng))
                yield _checked(result, batch.columns, self._is_series)

    def outputs(self, pieces: list[Mapping[str, Any]]) -> pl.DataFrame:
        def column(name: str) -> pl.Series:
            values = [piece.get(name) for piece in pieces]
            if self._is_series.get(name):
                return pl.Series(name, values, pl.List(pl.Float64))
            # Until some run gives it a value, it may be either.
            return pl.Series(name, values, pl.Float64 if name in self._is_series else pl.Null)

        return pl.DataFrame(list(map(column, dict.fromkeys(name for piece in pieces for name in piece))))


def _value(name: str, value: Any) -> float | pl.Series | None:
    if np.ma.isMaskedArray(value) and value.dtype.kind in "biuf":
        value = np.ma.filled(value.astype(float), np.nan)
    if type(value).__name__ == "NAType":
        return None
    if value is None or isinstance(value, Real | np.bool_):
        return None if value is None or value != value else float(value)
    with suppress(TypeError, ValueError):
        array = np.asarray(value)
        if array.ndim <= 1 and array.dtype.kind in "biufO" and not isinstance(value, Mapping | set):
            numbers = array.astype(float)
            return pl.Series(numbers).fill_nan(None) if numbers.ndim else _value(name, numbers.item())
    raise RunError(
        f"The output {name} must be a number, a one-dimensional series of them or None, and is {value!r:.80}."
    )


def _checked(result: Any, taken: list[str], is_series: dict[str, bool]) -> dict[str, Any]:
    """`is_series` has what each output has been so far, and is added to."""
    if not isinstance(result, Mapping) or not result:
        raise RunError(f"The function must return a mapping of names to numbers, and returned {result!r:.80}.")
    for name in result:
        if not isinstance(name, str) or not name or name in (*taken, *RESERVED) or name.startswith(("^", "*")):
            raise RunError(f"An output cannot be called {name!r}: it needs a name of its own, unlike any parameter's.")
    values = {name: _value(name, value) for name, value in result.items()}
    for name, value in values.items():
        if value is not None and is_series.setdefault(name, isinstance(value, pl.Series)) != isinstance(
            value, pl.Series
        ):
            raise RunError(f"The output {name} must be a number in every run, or a series in every run.")
    return values
