"""The model that made a store's runs, ready to make more."""

from collections.abc import Iterable
from pathlib import Path

import polars as pl

from sweeps.adapters.built_in import BuiltInModel
from sweeps.adapters.function import Code
from sweeps.adapters.named import NamedFunction
from sweeps.adapters.parts import PARTS, Part, folder_of
from sweeps.adapters.protocol import Model
from sweeps.adapters.supplies import Supplies
from sweeps.adapters.user import UserModel
from sweeps.store.model_files import FOLDER, read_hashes
from sweeps.store.networks import read_network_copy
from sweeps.store.store import Store
from tipping_core import models
from tipping_core.declaration import Declaration
from tipping_core.errors import InputError
from tipping_core.values import names_a_function


def built_in_model(store: Store, points: pl.DataFrame) -> BuiltInModel:
    """Return it for these points, with the store's copies of their networks."""
    name, version = store.manifest.model.name, store.manifest.model.version
    if name not in models.names():
        raise InputError(f"out={store.out}: its runs cannot be replayed, as this release has no model {name}.")
    if (own := models.load(name).DECLARATION.version) != version:
        raise InputError(
            f"out={store.out}: its runs are of version {version} of the {name} model, and version {own} would not "
            "replay them. Use the release that made them, or sweep again into a new folder."
        )
    return BuiltInModel(name, _supplies(store, points, models.load(name).DECLARATION)).ready_for(points)


def _code(store: Store, name: str, folder: Path) -> Code:
    from sweeps.adapters.callables import GivenFunction

    if not name.endswith("()"):
        return NamedFunction(f"out={store.out}: model", name, folder)
    if not (code := GivenFunction.kept_in(folder)):
        raise InputError(
            f"out={store.out}: it keeps no copy of {name} that this Python can load. Pass the function to "
            "sweeps.study again, which makes what is missing and keeps one."
        )
    return code


def _changed(folder: Path) -> InputError:
    return InputError(f"{folder}: this is no longer the code that made the runs. Give the sweep's keys again.")


def _data(folder: Path, names: Iterable[str], code: Code) -> dict[str, bytes]:
    paths = {name: folder / name for name in names if name not in code.files and not Path(name).is_absolute()}
    return {name: path.read_bytes() for name, path in paths.items() if path.is_file()}


def stored_part(store: Store, label: str, model: Declaration) -> Part:
    """Return the function that made a store's runs under this `key=name`, or else the one last asked for."""
    asked = (command.settings.get("functions", {}) for command in reversed(store.manifest.commands))
    hashes, (key, _, name) = read_hashes(store.out), label.partition("=")
    if not (version := hashes.get(label) or next((each[label] for each in asked if label in each), None)):
        raise InputError(f"{label}: out={store.out} keeps no such function. Pass the function itself.")
    folder = store.out / folder_of(label, version)
    if (code := _code(store, name, folder)).meaning != version:
        raise _changed(folder)
    part = PARTS[key](label, code, _data(folder, (each.removesuffix(f" of {label}") for each in hashes), code), model)
    part.check_it_loads(key)
    return part


def _supplies(store: Store, points: pl.DataFrame, model: Declaration) -> Supplies:
    values = {
        key: points[key].drop_nulls().unique().sort() for key in PARTS if key in points and key in model.by_column
    }
    labels = [f"{key}={name}" for key, own in values.items() for name in own if names_a_function(name)]
    networks = [read_network_copy(store.out, each) for each in values.get("graph", []) if not names_a_function(each)]
    return Supplies(networks, [stored_part(store, label, model) for label in labels])


def stored_model(store: Store, points: pl.DataFrame) -> Model:
    """Return any store's model. A user's functions are loaded from the store's copies, and so run code from there."""
    if store.manifest.model.outputs:
        return built_in_model(store, points)
    folder = store.out / FOLDER
    if (code := _code(store, store.manifest.model.name, folder)).version != store.manifest.model.version:
        raise _changed(folder)
    model = UserModel(code, _data(folder, read_hashes(store.out), code))
    model.check_it_loads("model")
    model.supplies = _supplies(store, points, model.declaration)
    for command in store.manifest.commands:
        model.answer_to(command.settings.get("design", {}).get("names", []))
    return model.ready_for(points)
