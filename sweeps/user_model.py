"""A user's own function behind the batch interface: (parameters, a numpy Generator) to a mapping of numbers."""

import importlib
import json
import math
import re
import traceback
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, partial, reduce
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from sweeps import user_code
from sweeps.errors import RunError
from sweeps.model import Axes, Stamp
from tipping_core.errors import InputError, suggestion
from tipping_core.parameters import SEED, clean
from tipping_core.streams import stream_key

PREFIX, TARGET = "model.", "model._target_"
FOLDER = "model"
_RESERVED = ("seed", "trial", "trials", "error")


def _normal(key: str, value: Any) -> Any:
    """1 and 1.0 are one point, so the function must get the same for both: a whole number is an int."""
    if value is None or isinstance(value, bool | str):
        return value
    if not isinstance(value, int | float) or not abs(value) <= 2**53:
        raise InputError(f"{key}={value}: give text, true or false, or a finite number of at most 2^53.")
    number = value if value == int(value) else clean(value)
    return int(number) if number == int(number) else number


def _column(key: str, values: list[Any]) -> pl.Series:
    kinds = {type(value) for value in values if value is not None}
    if len(kinds) > 1 and kinds != {int, float}:
        raise InputError(f"{key}: its values must be all numbers, all text, or all true or false.")
    return pl.Series(key.removeprefix(PREFIX), values, pl.Float64 if float in kinds else None)


class UserModel:
    unshared = ()

    def __init__(self, stamp: Stamp, files: dict[str, bytes]) -> None:
        self.stamp, self._files = stamp, files

    @classmethod
    def find(cls, target: Any) -> "UserModel":
        """Take a snapshot of the function's code in the working folder, and make sure that it loads."""
        if not re.fullmatch(r"\w+(\.\w+)+", str(target)):
            raise InputError(f"{TARGET}={target}: write it as module.function, such as my_model.run.")
        module = target.rpartition(".")[0]
        files, stem = user_code.collect(module, Path.cwd()), module.replace(".", "/")
        if not {f"{stem}.py", f"{stem}/__init__.py"} & set(files):
            raise InputError(f"{TARGET}={target}: there is no {stem}.py in the working folder.")
        model = cls(Stamp(target, user_code.digest(files)), files)
        try:
            model.warm()
        except RunError as error:
            raise InputError(f"{TARGET}={target}: it does not load.\n{str(error).rstrip()}") from None
        return model

    def __reduce__(self) -> tuple[Any, ...]:
        return UserModel, (self.stamp, self._files)

    @property
    def defaults(self) -> Mapping[str, Any]:
        return {}

    def attachments(self) -> dict[str, bytes]:
        return {f"{FOLDER}/{name}": content for name, content in self._files.items()}

    def check(self, axes: Axes) -> Axes:
        checked = {}
        for key, values in axes.items():
            if key.startswith(PREFIX) and key != TARGET:
                name = key.removeprefix(PREFIX)
                if name in _RESERVED or not re.fullmatch(r"\w[\w.-]*", name):
                    raise InputError(f"{key}: a parameter cannot be called {name}.")
                checked[key] = (
                    _column(key, [_normal(key, value) for value in values]).unique(maintain_order=True).to_list()
                )
        return checked | {"seed": list(dict.fromkeys(SEED.check("seed", seed) for seed in axes.get("seed", [None])))}

    def count(self, axes: Axes) -> int:
        return math.prod(map(len, axes.values()))

    def points(self, axes: Axes) -> pl.DataFrame:
        columns = [_column(key, values).to_frame() for key, values in axes.items()]
        return reduce(lambda left, right: left.join(right, how="cross"), columns)

    def warnings(self, points: pl.DataFrame) -> list[str]:
        return []

    @cached_property
    def _code(self) -> user_code.Unpacked:
        return user_code.Unpacked(self._files)

    def _as_user(self, call: Callable[[], Any]) -> Any:
        """Errors come back with the user's own frames, and none of ours."""
        try:
            return call()
        except (Exception, SystemExit) as error:
            report = traceback.TracebackException.from_exception(error)
            report.stack[:] = [
                frame for frame in report.stack if frame.filename != __file__ and "importlib" not in frame.filename
            ]
            raise RunError(self._code.as_the_user_knows("".join(report.format()))) from None

    def _function(self) -> Callable[..., Any]:
        module_name, _, name = self.stamp.model.rpartition(".")
        module = self._as_user(lambda: importlib.import_module(module_name))
        if not callable(function := getattr(module, name, None)):
            functions = [known for known, value in vars(module).items() if callable(value)]
            raise RunError(f"{module_name} has no function {name}. {suggestion(name, functions) if functions else ''}")
        return function

    def warm(self) -> None:
        with self._code.importable():
            self._function()

    def run(self, batch: pl.DataFrame) -> Iterator[Mapping[str, Any]]:
        with self._code.importable():
            function = self._function()
            for row in batch.iter_rows(named=True):
                seed, trial = row.pop("seed"), row.pop("trial")
                # A null is left out, so that a parameter added later does not change runs that lack it.
                parameters = {name: _normal(name, value) for name, value in row.items() if value is not None}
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
            or name in (*taken, *_RESERVED)
            or name.startswith(("^", "*", "#point"))
        ):
            raise RunError(f"An output cannot be called {name!r}: it needs a name of its own, unlike any parameter's.")
        if value is not None and not isinstance(value, Real | np.bool_):
            raise RunError(f"The output {name} must be a number or None, and is {value!r:.80}.")
    return {name: None if value is None or value != value else float(value) for name, value in result.items()}
