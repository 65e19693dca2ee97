"""The model that made a store's runs, ready to make more."""

import polars as pl

from sweeps.adapters.built_in import BuiltInModel
from sweeps.adapters.named import NamedFunction
from sweeps.adapters.protocol import Model
from sweeps.adapters.user import Code, UserModel
from sweeps.store.model_files import FOLDER, read_hashes
from sweeps.store.networks import read_network_copy
from sweeps.store.store import Store
from tipping_core import models
from tipping_core.errors import InputError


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
    hashes = points.get_column("graph", default=pl.Series()).drop_nulls().unique()
    return BuiltInModel(name, [read_network_copy(store.out, each) for each in hashes]).ready_for(points)


def _code(store: Store) -> Code:
    from sweeps.adapters.callables import GivenFunction

    name, version, folder = store.manifest.model.name, store.manifest.model.version, store.out / FOLDER
    if not name.endswith("()"):
        code: Code | None = NamedFunction(f"out={store.out}: model", name, folder)
    elif not (code := GivenFunction.kept_in(folder)):
        raise InputError(
            f"out={store.out}: it keeps no copy of {name} that this Python can load. Pass the function to "
            "sweeps.study again, which makes what is missing and keeps one."
        )
    if not code or code.version != version:
        raise InputError(f"{folder}: this is no longer the code that made the runs. Give the sweep's keys again.")
    return code


def stored_model(store: Store, points: pl.DataFrame) -> Model:
    """Return any store's model. A user's is loaded from the store's copy, and so runs code from that folder."""
    if store.manifest.model.outputs:
        return built_in_model(store, points)
    code, copies = _code(store), {name: store.out / FOLDER / name for name in read_hashes(store.out)}
    data = {name: path.read_bytes() for name, path in copies.items() if name not in code.files and path.is_file()}
    model = UserModel(code, data)
    model.check_it_loads("model")
    return model
