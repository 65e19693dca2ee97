"""From the keys for a user's own model to that model, checked against what its store was made with."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from sweeps.adapters.named import NamedFunction
from sweeps.adapters.user import Code, UserModel
from sweeps.adapters.workspace import content_hash
from sweeps.store.encoding import Damaged, Stamp
from sweeps.store.manifest import read_manifest
from sweeps.store.model_files import FOLDER, joined_hashes, read_hashes
from tipping_core.errors import InputError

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

    function = GivenFunction(given)
    if stored and stored.model == function.name and stored.model_version != function.version:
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
