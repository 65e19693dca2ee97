"""A user's Python files: which are theirs, which they import, and what they mean."""

import ast
import hashlib
import re
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from importlib.machinery import NamespaceLoader
from importlib.util import resolve_name
from pathlib import Path

from sweeps.store.cache import OURS


def collect(module: str, folder: Path) -> dict[str, bytes]:
    """Return the module's file, and those in the folder that it imports, however indirectly."""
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
    """Return the code without its comments, docstrings and layout."""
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
    """Return what the code that a store keeps means, if it is still the code that made the runs."""
    files = collect(target.rpartition(".")[0], folder)
    return {name: meaning(source) for name, source in files.items()} if digest(files) == version else None


@cache
def _installed() -> list[Path]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    return [Path(folder).resolve() for folder in (*folders, *site.getsitepackages(), site.getusersitepackages())] + OURS


@cache
def _put_by_pip(folder: Path) -> frozenset[str]:
    """Return the files that `pip install --target` has put in a folder. The user's own may lie beside them."""
    with suppress(OSError):
        records = [record.read_text("utf-8", "replace") for record in folder.glob("*.dist-info/RECORD")]
        return frozenset(line.rsplit(",", 2)[0] for record in records for line in record.splitlines())
    return frozenset()


@cache
def _is_in_target(file: str) -> bool:
    path = Path(file).resolve()
    return any(path.relative_to(folder).as_posix() in _put_by_pip(folder) for folder in path.parents)


@cache
def _is_installed(file: str) -> bool:
    return any(Path(file).resolve().is_relative_to(folder) for folder in _installed())


_targets_are_users = ContextVar("targets_are_users", default=False)


@contextmanager
def targets_as_users() -> Iterator[None]:
    """Count `pip --target` libraries as the user's code for a while, as the identities and draws of older stores do."""
    token = _targets_are_users.set(True)
    try:
        yield
    finally:
        _targets_are_users.reset(token)


def is_users_file(file: str) -> bool:
    return not _is_installed(file) and (_targets_are_users.get() or not _is_in_target(file))


def target_folders() -> list[str]:
    """Return the folders on the path that `pip --target` has filled, which a worker's path may lack."""
    folders = [Path(each).resolve() for each in sys.path]
    return [str(each) for each in folders if not _is_installed(str(each)) and _put_by_pip(each)]


@cache
def _has_compiled_parts(folders: tuple[str, ...]) -> bool:
    return any(next(Path(folder).rglob(kind), None) for folder in folders for kind in ("*.so", "*.pyd"))


def is_users(module: str | None) -> bool:
    """Tell whether code is the user's, not installed. Workers are sent a user's code, and have the rest already."""
    if module == "__main__" or module not in sys.modules:
        return True
    file = getattr(sys.modules[module], "__file__", None)
    if file is None and isinstance(getattr(sys.modules[module], "__loader__", None), NamespaceLoader):
        # A folder without __init__.py.
        file = next((f"{folder}/__init__.py" for folder in sys.modules[module].__path__), None)
    if file is None or not file.endswith(".py") or not is_users_file(file):
        return False
    # A package with compiled parts, such as one installed for editing, cannot be sent.
    top = sys.modules.get(module.partition(".")[0])
    return not _has_compiled_parts(tuple(getattr(top, "__path__", [])))


def mentions_chance(names: Iterable[str]) -> bool:
    """Tell whether code that uses these names draws random numbers."""
    return any(re.search("random|rng|seed", name, re.IGNORECASE) for name in names)


def names_used(source: bytes) -> set[str]:
    """Return the variables that the code reads, and its attributes and keywords."""
    nodes = list(ast.walk(ast.parse(source)))
    read = {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load)}
    return (
        read
        | {node.attr for node in nodes if isinstance(node, ast.Attribute)}
        | {node.arg or "" for node in nodes if isinstance(node, ast.keyword)}
    )
