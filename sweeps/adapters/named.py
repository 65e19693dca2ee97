"""A function that is named as `module.function` in the working folder, or as `folder/file.py:function`."""

import importlib
import re
import sys
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

from sweeps.adapters.errors import RunError, SweepsItself
from sweeps.adapters.generators import GENERATORS
from sweeps.adapters.snapshot import (
    collect,
    digest,
    is_users,
    kept_meaning,
    meaning,
    mentions_chance,
    names_used,
    targets_as_users,
)
from tipping_core.errors import InputError, suggestion

_importing: list[str] = []


def refuse_while_importing() -> None:
    if _importing:
        raise SweepsItself(
            f'{_importing[-1]}.py starts a sweep when it is imported: put that call under `if __name__ == "__main__":`.'
        )


class NamedFunction:
    """This is a function that was named. `folder` has a copy of its files, to be read in their place."""

    def __init__(self, key: str, target: Any, folder: Path | None = None) -> None:
        if found := re.fullmatch(r"(.*[/\\])?([^./\\]+)\.py:(\w+)", str(target)):
            self.home, self._dotted = Path(found[1] or "").expanduser().absolute(), f"{found[2]}.{found[3]}"
        elif re.fullmatch(r"\w+(\.\w+)+", str(target)):
            self.home, self._dotted = Path.cwd(), target
        else:
            raise InputError(f"{key}={target}: write it as module.function, such as my_model.run.")
        module = self._dotted.rpartition(".")[0]
        self.name, self.files, stem = target, collect(module, folder or self.home), module.replace(".", "/")
        if not {f"{stem}.py", f"{stem}/__init__.py"} & set(self.files):
            place = (found and found[1]) or "the working folder"
            raise InputError(f"{key}={target}: there is no {stem}.py in {place}.")
        self.version, self.records = digest(self.files), dict[str, bytes]()

    @cached_property
    def meaning(self) -> str:
        return digest({name: meaning(source).encode() for name, source in self.files.items()})

    def go_on_from(self, version: int | str, kept: Path) -> None:
        """Take a store's version, if only comments have changed since."""
        if kept_meaning(self._dotted, version, kept) == {name: meaning(source) for name, source in self.files.items()}:
            self.version = str(version)

    @property
    def draws(self) -> bool:
        return any(mentions_chance(names_used(source)) for source in self.files.values())

    def load(self) -> tuple[Callable[..., Any], list[Any]]:
        module_name, _, name = self._dotted.rpartition(".")
        _importing.append(module_name.replace(".", "/"))
        try:
            module = importlib.import_module(module_name)
        finally:
            _importing.pop()
        if not callable(function := getattr(module, name, None)):
            functions = [known for known, value in vars(module).items() if callable(value)]
            raise RunError(f"{module_name} has no function {name}. {suggestion(name, functions) if functions else ''}")
        with targets_as_users():
            theirs = [sys.modules[name] for name in sorted(sys.modules) if not name.startswith("__") and is_users(name)]
        held = {id(value): value for each in theirs for value in vars(each).values() if isinstance(value, GENERATORS)}
        return function, list(held.values())
