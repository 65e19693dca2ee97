"""A user's own function behind the batch interface: (parameters, a numpy Generator) to a mapping of outputs."""

import inspect
import json
import os
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
import polars as pl

from sweeps.adapters.errors import RunError
from sweeps.adapters.free_values import RESERVED, Parameters, as_floats, fractional, passed_at, unspaced
from sweeps.adapters.function import Code, UserFunction
from sweeps.adapters.generators import Draws, seed_everything
from sweeps.adapters.graphs import as_networkx, labels_of
from sweeps.adapters.supplies import Supplies
from sweeps.store.model_files import FOLDER
from tipping_core.declaration import SEED, Declaration, Threshold, Use
from tipping_core.networks import keys
from tipping_core.networks.view import LABELLED, SCALED

if TYPE_CHECKING:
    import networkx as nx

WITH_WORLD = Declaration(
    name="",
    version="",
    parameters=(keys.TOPOLOGY, *keys.SHAPE, keys.PLACEMENT, keys.FRACTION, *keys.OPTIONAL, *keys.TIES, SEED),
    threshold=Threshold(among="N"),
    cautions=(keys.BY_LABEL,),
    constraints=keys.CONSTRAINTS,
    idle=keys.IDLE,
    uses=(*keys.USES, *(Use(what, "topology", bool) for what in (SCALED, LABELLED))),
)
"""What is known of a model that takes a `world`."""


class World(NamedTuple):
    """A world is one trial's network, and the nodes of its influencers in turn order."""

    graph: "nx.Graph"
    influencers: list[Hashable]


class UserModel(UserFunction):
    """This makes the runs of a user's function."""

    is_trusted, has_users_code = False, True

    def __init__(self, code: Code, data: Mapping[str, bytes]) -> None:
        super().__init__(code, data)
        self.declaration, self.supplies = Declaration(code.name, code.version), Supplies()
        self._is_series: dict[str, bool] = {}
        self._fractional, self._draws = set[str](), Draws()
        self._mapping: type[dict[str, Any]] = dict

    def check_it_loads(self, key: str) -> None:
        """Also learn whether it takes a world, as a third argument of that name."""
        super().check_it_loads(key)
        with suppress(ValueError, TypeError, IndexError):
            third = list(inspect.signature(self._loaded[0]).parameters.values())[2]
            if third.name == "world" and third.default is third.empty:
                self.declaration = replace(WITH_WORLD, name=self.code.name, version=self.code.version)

    @property
    def takes_world(self) -> bool:
        return len(self.declaration.parameters) > 1

    @property
    def has_drawn(self) -> bool:
        return self._draws.are_seen

    def answer_to(self, headings: Iterable[str]) -> None:
        """Let parameters go by a design's headings too. Otherwise they are a plain dict, as YAML demands."""
        if any(unspaced(name) != name for name in headings):
            self._mapping = Parameters

    def ready_for(self, points: pl.DataFrame) -> Self:
        self._fractional |= fractional(points)
        return self

    def attachments(self) -> dict[str, bytes]:
        return self.copies(FOLDER) | self.supplies.attachments()

    def file_hashes(self) -> dict[str, str]:
        return super().file_hashes() | self.supplies.file_hashes()

    def run(self, batch: pl.DataFrame) -> Iterator[Mapping[str, Any]]:
        with self.opened() as (function, generators):
            floats = self._fractional | fractional(batch)
            for row in batch.iter_rows(named=True):
                parameters, world = passed_at(row, self.declaration), {}
                if self.takes_world:
                    view, placed, identity = keys.draw_at(row, self.supplies.by_name)
                    graph = as_networkx(view)
                    world["world"] = World(graph, labels_of(graph, placed))
                else:
                    identity = json.dumps([parameters, row["seed"], row["trial"]], sort_keys=True)
                rng = seed_everything(identity, generators)
                os.chdir(self._workspace.folder)
                with self._draws.watched(parameters, rng, generators), self._workspace.scratch.offered(self._is_sent):
                    result = self.as_user(partial(function, self._mapping(as_floats(parameters, floats)), rng, **world))
                yield _checked(result, batch.columns, self._is_series)

    def outputs(self, pieces: list[Mapping[str, Any]]) -> pl.DataFrame:
        def column(name: str) -> pl.Series:
            values = [piece.get(name) for piece in pieces]
            if self._is_series.get(name):
                return pl.Series(name, values, pl.List(pl.Float64))
            # Until some run gives it a value, it may be either.
            return pl.Series(name, values, pl.Float64 if name in self._is_series else pl.Null)

        return pl.DataFrame(list(map(column, dict.fromkeys(name for piece in pieces for name in piece))))


def _value(name: str, value: Any) -> float | pl.Series | None:
    if np.ma.isMaskedArray(value) and value.dtype.kind in "biuf":
        value = np.ma.filled(value.astype(float), np.nan)
    if type(value).__name__ == "NAType":
        return None
    if value is None or isinstance(value, Real | np.bool_):
        return None if value is None or value != value else float(value)
    with suppress(TypeError, ValueError):
        array = np.asarray(value)
        if array.ndim <= 1 and array.dtype.kind in "biufO" and not isinstance(value, Mapping | set):
            numbers = array.astype(float)
            return pl.Series(numbers).fill_nan(None) if numbers.ndim else _value(name, numbers.item())
    raise RunError(
        f"The output {name} must be a number, a one-dimensional series of them or None, and is {value!r:.80}."
    )


def _checked(result: Any, taken: list[str], is_series: dict[str, bool]) -> dict[str, Any]:
    """`is_series` has what each output has been so far, and is added to."""
    if not isinstance(result, Mapping) or not result:
        raise RunError(f"The function must return a mapping of names to numbers, and returned {result!r:.80}.")
    for name in result:
        if not isinstance(name, str) or not name or name in (*taken, *RESERVED) or name.startswith(("^", "*")):
            raise RunError(f"An output cannot be called {name!r}: it needs a name of its own, unlike any parameter's.")
    values = {name: _value(name, value) for name, value in result.items()}
    for name, value in values.items():
        if value is not None and is_series.setdefault(name, isinstance(value, pl.Series)) != isinstance(
            value, pl.Series
        ):
            raise RunError(f"The output {name} must be a number in every run, or a series in every run.")
    return values
