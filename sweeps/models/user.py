"""A user's own function behind the batch interface: (parameters, a numpy Generator) to a mapping of numbers."""

import json
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import polars as pl

from sweeps.axes import RESERVED, normal, open_declaration
from sweeps.errors import RunError, SweepsItself
from tipping_core.errors import InputError
from tipping_core.streams import stream_key

FOLDER = "model"


class Code(Protocol):
    """A user's function as it was when the sweep began. Later edits cannot reach it, and it can be pickled."""

    name: str
    version: str
    files: dict[str, bytes]
    """For the store to keep."""

    def loaded(self) -> AbstractContextManager[Callable[[], Callable[..., Any]]]:
        """Within this the function can be called. It yields what loads the function."""

    def as_the_user_knows(self, traceback: str) -> str: ...


class UserModel:
    def __init__(self, code: Code) -> None:
        self._code = code
        self.declaration = open_declaration(code.name, code.version)

    def attachments(self) -> dict[str, bytes]:
        return {f"{FOLDER}/{name}": content for name, content in self._code.files.items()}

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
            raise RunError(self._code.as_the_user_knows("".join(report.format()))) from None

    def warm(self, may_compile: bool = True) -> bool:
        with self._code.loaded() as load:
            self._as_user(load)
        return True

    def check_it_loads(self, key: str) -> None:
        try:
            self.warm()
        except RunError as error:
            raise InputError(f"{key}={self._code.name}: it does not load.\n{str(error).rstrip()}") from None

    def run(self, batch: pl.DataFrame) -> Iterator[Mapping[str, Any]]:
        with self._code.loaded() as load:
            function = self._as_user(load)
            for row in batch.iter_rows(named=True):
                seed, trial = row.pop("seed"), row.pop("trial")
                # A null is left out, so that a parameter added later does not change runs that lack it.
                parameters = {name: normal(name, value) for name, value in row.items() if value is not None}
                rng = np.random.default_rng(stream_key(json.dumps([parameters, seed, trial], sort_keys=True), "model"))
                yield _numbers(self._as_user(partial(function, parameters, rng)), batch.columns)

    def outputs(self, pieces: list[Mapping[str, Any]]) -> pl.DataFrame:
        return pl.DataFrame(pieces, schema={name: pl.Float64 for piece in pieces for name in piece})


def _numbers(result: Any, taken: list[str]) -> dict[str, float | None]:
    if not isinstance(result, Mapping) or not result:
        raise RunError(f"The function must return a mapping of names to numbers, and returned {result!r:.80}.")
    for name, value in result.items():
        if (
            not isinstance(name, str)
            or not name
            or name in (*taken, *RESERVED)
            or name.startswith(("^", "*", "#point"))
        ):
            raise RunError(f"An output cannot be called {name!r}: it needs a name of its own, unlike any parameter's.")
        if value is not None and not isinstance(value, Real | np.bool_):
            raise RunError(f"The output {name} must be a number or None, and is {value!r:.80}.")
    return {name: None if value is None or value != value else float(value) for name, value in result.items()}
