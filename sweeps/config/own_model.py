"""From the keys for a user's own functions to a model or its parts, checked against what the store was made with."""

import itertools
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from sweeps.adapters.function import Code, name_of
from sweeps.adapters.named import NamedFunction
from sweeps.adapters.parts import PARTS, Part
from sweeps.adapters.snapshot import targets_as_users
from sweeps.adapters.stored_model import stored_part
from sweeps.adapters.user import UserModel
from sweeps.adapters.workspace import content_hash
from sweeps.planning.points import DESIGN
from sweeps.store.encoding import Damaged, Stamp
from sweeps.store.manifest import Axes, read_manifest
from sweeps.store.model_files import FOLDER, joined_hashes, read_hashes
from sweeps.store.store import Store
from tipping_core.declaration import Declaration
from tipping_core.errors import InputError
from tipping_core.values import names_a_function

MOST_DATA = 200 * 2**20


def _data(names: list[Any]) -> dict[str, bytes]:
    paths = []
    for name in map(str, filter(None, names)):
        path = Path(os.path.relpath(name))
        found = [each for each in sorted(path.rglob("*")) if each.is_file()] if path.is_dir() else [path]
        if not path.exists() or path.parts[:1] in ((), ("..",)):
            raise InputError(f"files={name}: give a file or folder that is inside the working folder.")
        paths += [each for each in found if "__pycache__" not in each.parts]
    if sum(path.stat().st_size for path in paths) > MOST_DATA:
        raise InputError(
            f"files: the limit is {MOST_DATA // 2**20} MiB in all. Open larger data by a path that every worker has."
        )
    return {path.as_posix(): path.read_bytes() for path in paths}


def _code(key: str, given: Any, out: Path, stored: Stamp | None) -> Code:
    if not callable(given):
        named = NamedFunction(key, given)
        if stored and stored.model == named.name:
            named.go_on_from(stored.model_version, out / FOLDER)
        return named
    from sweeps.adapters.callables import GivenFunction

    function = GivenFunction(key, given)
    if stored and stored.model == function.name and stored.model_version != function.version:
        with suppress(InputError), targets_as_users():
            if (earlier := GivenFunction(key, given)).version == stored.model_version:
                return earlier
        changes = function.changes_since(out / FOLDER)
        joined_hashes(out, dict.fromkeys(changes, "then"), dict.fromkeys(changes, "now"))
    return function


def own_model(key: str, given: Any, files: list[Any], out: Path) -> UserModel:
    stored: Stamp | None = None
    with suppress(Damaged, OSError):
        stored = read_manifest(out).stamp if any((out / "runs").glob("[!.]*.parquet")) else None
    model = UserModel(_code(key, given, out, stored), _data(files))
    if stored == Stamp.of(model.declaration):
        # Runs may have imported these only as they went.
        before = read_hashes(out)
        joined_hashes(
            out, before, {name: content_hash(name, Path(name).read_bytes()) for name in before if Path(name).is_file()}
        )
        model.ship(before)
    model.check_it_loads(key)
    model.ship(model.file_hashes())
    return model


def _called(value: Any) -> dict[Any, Any]:
    """Return each function among one value of a key, by the name that the store will have for it."""
    if isinstance(value, Mapping):
        return {f"{name}()": each for name, each in value.items() if callable(each)}
    if callable(value):
        return {name_of(value): value}
    return {value: value} if names_a_function(value) else {}


def has_functions(grids: list[Axes], model: Declaration) -> bool:
    keys = PARTS.keys() & model.by_column.keys()
    return any(_called(value) for axes in grids for key in keys for value in axes[key])


def own_parts(grids: list[Axes], model: Declaration, out: Path) -> tuple[list[Axes], list[Part]]:
    """Return the grids with names in place of functions, and the parts that those are."""
    given: dict[str, Any] = {}
    named = [dict(axes) for axes in grids]
    for axes, key in itertools.product(named, PARTS.keys() & model.by_column.keys()):
        values = []
        for value in axes.get(key, []):
            functions = _called(value)
            for name, function in functions.items():
                if given.setdefault(f"{key}={name}", function) != function:
                    raise InputError(f'{key}: two functions are called {name}. Name them, as in {key}={{"one": …}}.')
            if isinstance(value, Mapping):
                value = {name: each for name, each in value.items() if not callable(each)}
            values += [*functions, *([value] if not functions or (isinstance(value, Mapping) and value) else [])]
        axes |= {key: values} if key in axes else {}
        listed = (row.get(key) for row in axes.get(DESIGN, []))
        given |= {f"{key}={name}": name for name in listed if names_a_function(name) and f"{key}={name}" not in given}
    data = _data(grids[0]["files"]) if given else {}
    return named, [_part(label, given[label], data, model, out) for label in sorted(given)]


def _part(label: str, given: Any, data: dict[str, bytes], model: Declaration, out: Path) -> Part:
    key = label.partition("=")[0]
    if isinstance(given, str) and given.endswith("()"):
        return stored_part(Store.open(out), label, model)
    part = PARTS[key](label, _code(key, given, out, None), data, model)
    part.check_it_loads(key)
    if any((out / "runs").glob("[!.]*.parquet")):
        joined_hashes(out, read_hashes(out), part.file_hashes())
    return part
