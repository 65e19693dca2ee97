"""A snapshot of a user's Python files, which can be hashed, shipped and imported anywhere."""

import ast
import hashlib
import importlib
import re
import shutil
import sys
import tempfile
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from importlib.util import resolve_name
from pathlib import Path
from types import ModuleType
from typing import Any

from sweeps.errors import RunError, SweepsItself
from tipping_core.errors import InputError, suggestion

OURS = [
    (Path(__file__).resolve().parents[2] / name).resolve() for name in ("tipping_core", "tipping_analysis", "sweeps")
]
_importing: list[str] = []


def collect(module: str, folder: Path) -> dict[str, bytes]:
    """The module's file, and those in the folder that it imports, however indirectly."""
    files: dict[str, bytes] = {}
    waiting, seen = [module], set()
    while waiting:
        name = waiting.pop()
        if not name or name in seen:
            continue
        seen.add(name)
        waiting.append(name.rpartition(".")[0])
        stem = name.replace(".", "/")
        for relative in f"{stem}/__init__.py", f"{stem}.py":
            path = folder / relative
            if path.is_file() and not any(path.resolve().is_relative_to(ours) for ours in OURS):
                files[relative] = path.read_bytes()
                waiting += _imports(files[relative], relative.rpartition("/")[0].replace("/", "."))
                break
    return files


def _imports(source: bytes, package: str) -> Iterator[str]:
    try:
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{base}.{alias.name}" for alias in node.names)
    except (SyntaxError, ImportError, ValueError):
        # Importing the file will show the user the same fault, in Python's own words.
        return


def digest(files: dict[str, bytes]) -> str:
    """Line ends do not count, so that checkouts on different systems agree."""
    listing = repr([(name, files[name].replace(b"\r\n", b"\n")) for name in sorted(files)])
    return hashlib.sha256(listing.encode()).hexdigest()[:16]


def meaning(source: bytes) -> str:
    """The code without its comments, docstrings and layout."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return repr(source)
    for node in ast.walk(tree):
        if (
            isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef | ast.AsyncFunctionDef)
            and ast.get_docstring(node) is not None
        ):
            del node.body[0]
    return ast.unparse(tree)


def kept_meaning(target: str, version: int | str, folder: Path) -> dict[str, str] | None:
    """What the code that a store keeps means, if it is still the code that made the runs."""
    files = collect(target.rpartition(".")[0], folder)
    return {name: meaning(source) for name, source in files.items()} if digest(files) == version else None


def refuse_while_importing() -> None:
    if _importing:
        raise SweepsItself(
            f'{_importing[-1]}.py starts a sweep when it is imported: put that call under `if __name__ == "__main__":`.'
        )


class Unpacked:
    """The snapshot on this machine's disk. An edit of the originals cannot reach it."""

    def __init__(self, files: dict[str, bytes]) -> None:
        self._folder = tempfile.mkdtemp(prefix="tipping-model-")
        weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        self._names = {name.split("/")[0].removesuffix(".py") for name in files}
        self._modules: dict[str, ModuleType] = {}
        for name, content in files.items():
            path = Path(self._folder, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        importlib.invalidate_caches()

    @contextmanager
    def importable(self) -> Iterator[None]:
        """Only for a while, since others of the same names may be loaded, such as an earlier edit."""
        others = self._take_out()
        sys.modules.update(self._modules)
        sys.path.insert(0, self._folder)
        try:
            yield
        finally:
            sys.path.remove(self._folder)
            self._modules = self._take_out()
            sys.modules.update(others)

    def _take_out(self) -> dict[str, ModuleType]:
        return {name: sys.modules.pop(name) for name in list(sys.modules) if name.partition(".")[0] in self._names}

    def as_the_user_knows(self, traceback: str) -> str:
        return traceback.replace(f'File "{self._folder}/', 'File "')


class NamedFunction:
    """`module.function`, from the files of the working folder."""

    def __init__(self, key: str, target: Any) -> None:
        if not re.fullmatch(r"\w+(\.\w+)+", str(target)):
            raise InputError(f"{key}={target}: write it as module.function, such as my_model.run.")
        module = target.rpartition(".")[0]
        self.name, self.files, stem = target, collect(module, Path.cwd()), module.replace(".", "/")
        if not {f"{stem}.py", f"{stem}/__init__.py"} & set(self.files):
            raise InputError(f"{key}={target}: there is no {stem}.py in the working folder.")
        self.version = digest(self.files)

    def go_on_from(self, version: int | str, kept: Path) -> None:
        """Take a store's version, if only comments have changed since."""
        if kept_meaning(self.name, version, kept) == {name: meaning(source) for name, source in self.files.items()}:
            self.version = str(version)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_unpacked"}

    @cached_property
    def _unpacked(self) -> Unpacked:
        return Unpacked(self.files)

    @contextmanager
    def loaded(self) -> Iterator[Callable[[], Callable[..., Any]]]:
        with self._unpacked.importable():
            yield self._function

    def _function(self) -> Callable[..., Any]:
        module_name, _, name = self.name.rpartition(".")
        _importing.append(module_name.replace(".", "/"))
        try:
            module = importlib.import_module(module_name)
        finally:
            _importing.pop()
        if not callable(function := getattr(module, name, None)):
            functions = [known for known, value in vars(module).items() if callable(value)]
            raise RunError(f"{module_name} has no function {name}. {suggestion(name, functions) if functions else ''}")
        return function

    def as_the_user_knows(self, traceback: str) -> str:
        return self._unpacked.as_the_user_knows(traceback)
