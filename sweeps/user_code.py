"""A snapshot of a user's Python files, which can be hashed, shipped and imported anywhere."""

import ast
import hashlib
import importlib
import shutil
import sys
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import resolve_name
from pathlib import Path
from types import ModuleType

_OURS = [Path(__file__).resolve().parents[1] / name for name in ("tipping_core", "analysis", "sweeps")]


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
            if path.is_file() and not any(path.resolve().is_relative_to(ours) for ours in _OURS):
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
        """Only for a while, since others of the same names may be loaded: our `analysis`, or an earlier edit."""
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
