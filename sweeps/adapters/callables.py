"""A function handed over from Python, wherever it was defined: a notebook, `__main__` or a module."""

import functools
import hashlib
import inspect
import io
import json
import pickle
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import cloudpickle

from sweeps.adapters.fingerprint import Fingerprint
from sweeps.adapters.function import name_of
from sweeps.adapters.snapshot import collect, is_users, is_users_file, meaning, mentions_chance
from tipping_core.errors import InputError

_READS, _SOURCE = "reads.json", "source.txt"
_PICKLE = "function.{}.{}.pickle".format(*sys.version_info)
"""A function that is pickled by value can be loaded only by the same minor version of Python."""
_CACHE = type(functools.cache(len))


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        # It would go by its name, which a worker cannot look up.
        if isinstance(value, _CACHE) and is_users(value.__module__):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _by_value(function: Any, modules: set[str]) -> bytes:
    content = io.BytesIO()
    with ExitStack() as registered:
        for name in (modules & set(sys.modules)) - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[name])
            registered.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        _Pickler(content).dump(function)
    return content.getvalue()


def _imported_files(modules: set[str]) -> dict[str, bytes]:
    """Return the user's modules that are imported only once the function runs."""
    folders = [Path(folder) for folder in reversed(sys.path) if is_users_file(folder or ".")]
    return {
        name: source for folder in folders for module in modules for name, source in collect(module, folder).items()
    }


class GivenFunction:
    """Every run calls a copy, in this process too, so what a run changes cannot change the function's identity."""

    def __init__(self, key: str, function: Callable[..., Any]) -> None:
        self.name = name_of(function)
        try:
            found = Fingerprint(function)
            self._pickled = _by_value((function, found.generators), found.modules)
        except (TypeError, ValueError, AttributeError, RecursionError, pickle.PicklingError) as error:
            raise InputError(
                f"{key}={self.name}: it uses something that cannot be sent to a worker ({error}). "
                "Open or create that inside the function."
            ) from None
        self.files, self._reads, self.draws = _imported_files(found.imported), found.parts, mentions_chance(found.names)
        meanings = sorted((name, meaning(source)) for name, source in self.files.items())
        self.version = hashlib.sha256(repr([found.digest, meanings]).encode()).hexdigest()[:16]
        self.records = {_READS: json.dumps(self._reads, indent=1).encode()}
        with suppress(OSError, TypeError):
            self.records[_SOURCE] = inspect.getsource(getattr(function, "func", function)).encode()
        self.records[_PICKLE] = pickle.dumps(vars(self) | {"records": {}})

    @property
    def home(self) -> Path:
        return Path.cwd()

    @property
    def meaning(self) -> str:
        return self.version

    @classmethod
    def kept_in(cls, folder: Path) -> "GivenFunction | None":
        """Take up the function that a store keeps, if this Python can."""
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            function = cls.__new__(cls)
            vars(function).update(pickle.loads((folder / _PICKLE).read_bytes()))
            return function
        return None

    def changes_since(self, kept: Path) -> list[str]:
        """Return the globals that it reads which differ from those of a store's model."""
        try:
            before = json.loads((kept / _READS).read_bytes())
        except (OSError, ValueError):
            return []
        return [name for name, digest in self._reads.items() if before.get(name, digest) != digest]

    def load(self) -> tuple[Callable[..., Any], list[Any]]:
        return pickle.loads(self._pickled)
