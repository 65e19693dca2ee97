"""This module decides how functions are compiled, and where their machine code is cached."""

import hashlib
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.core.types import unliteral


@cache
def source_digest(package: Path) -> str:
    """Hash a package's Python files, templates and tables."""
    digest = hashlib.sha256()
    for file in sorted(file for file in package.rglob("*") if file.suffix in (".py", ".html", ".csv")):
        digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


def compiled(function: Callable[..., Any]) -> Any:
    """Compile on first use, and cache the result.

    numba notices edits to a function's own file only, and would keep stale copies of whatever it inlined
    from others. So the cache folder is named after all the files of the package that hold compiled code.
    """
    package = Path(function.__code__.co_filename).parents[function.__module__.count(".") - 1]
    configured = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(Path(configured or package / "__pycache__") / _compiled_digest(package))
    try:
        return _once(numba.njit(function, cache=True, nogil=True, no_cfunc_wrapper=True, error_model="numpy"))
    finally:
        numba.config.CACHE_DIR = configured


def inlined(function: Callable[..., Any]) -> Any:
    """Compile into each caller, without reference counts: such a function cannot allocate."""
    options = {"forceinline": True, "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return _once(numba.njit(function, error_model="numpy", **options))


def _once(dispatcher: Any) -> Any:
    """numba compiles a function again for each constant that a caller passes. Have it see only their types."""
    if template := getattr(dispatcher, "get_call_template", None):
        dispatcher.get_call_template = lambda args, keywords: template(tuple(map(unliteral, args)), keywords)
    return dispatcher


@cache
def _compiled_digest(package: Path) -> str:
    sources = [file.read_bytes() for file in sorted(package.rglob("*.py"))]
    with_compiled_code = [text for text in sources if b"numba" in text or b"tipping_core.compiling" in text]
    return "numba-" + hashlib.sha256(b"".join(with_compiled_code)).hexdigest()[:16]


class Compiling(event.Listener):
    """While installed, this listener tells whether numba is compiling, as against loading from its cache."""

    depth = 0

    def on_start(self, _: event.Event) -> None:
        self.depth += 1

    def on_end(self, _: event.Event) -> None:
        self.depth -= 1


class NotCached(Exception):
    """A function would have had to be compiled, inside `cached_only`."""


class _Refusing(Compiling):
    """This listener stops numba as soon as it begins to compile."""

    def on_start(self, _: event.Event) -> None:
        raise NotCached


def cached_only() -> AbstractContextManager[Any]:
    """Raise NotCached instead of compiling."""
    return event.install_listener("numba:compile", _Refusing())
