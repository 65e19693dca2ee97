"""A user's function in place of one part of a model: its rule, its graph or its placement."""

import hashlib
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import replace
from fractions import Fraction
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from sweeps.adapters.errors import RunError
from sweeps.adapters.free_values import Parameters, passed_at
from sweeps.adapters.function import Code, UserFunction
from sweeps.adapters.generators import seed_everything, states_of
from sweeps.adapters.graphs import as_networkx
from sweeps.readers.network_files import from_networkx
from sweeps.readers.source import Hints
from sweeps.readers.views import view_of
from sweeps.store.model_files import FOLDER
from tipping_core.chances import Chances
from tipping_core.declaration import PREFIX, Declaration, Point
from tipping_core.errors import InputError
from tipping_core.networks.graph import Nodes
from tipping_core.networks.keys import OF_VIEW
from tipping_core.networks.view import REWIRED, SCALED, View
from tipping_core.supplied import Varies
from tipping_core.values import shown

_VARIES, _ABSENT = object(), object()
_NAMES = "*"
"""This stands for asking which parameters there are."""
_TABLES_KEPT = 32


def folder_of(label: str, version: str) -> str:
    """Name the folder of a store that keeps a part's code."""
    word = re.sub(r"\W+", "-", label, flags=re.ASCII).strip("-")[:40]
    return f"{FOLDER}/{word}-{hashlib.sha256(f'{label} {version}'.encode()).hexdigest()[:8]}"


class Watched(Mapping[str, Any]):
    """These are parameters, which note in `read` what is asked of them, with its `answer`."""

    def __init__(self, values: Mapping[str, Any], read: dict[str, str]) -> None:
        self._values, self._read = values, read

    def answer(self, key: str) -> str:
        """Give a value as text, which tells 1 from 1.0 and keeps a dict's order."""
        return repr(list(self._values) if key == _NAMES else self._values.get(key, _ABSENT))

    def __getitem__(self, key: str) -> Any:
        self._read[key], value = self.answer(key), self._values.get(key, _ABSENT)
        if value is _VARIES:
            raise Varies
        if value is _ABSENT:
            raise KeyError(key)
        return value

    def __iter__(self) -> Iterator[str]:
        self._read[_NAMES] = self.answer(_NAMES)
        return iter(self._values)

    def __len__(self) -> int:
        return sum(1 for _ in self)


class Part(UserFunction):
    """A part is called by the model, as `tipping_core.supplied` describes. Its `label` is `key=name`."""

    def __init__(self, label: str, code: Code, data: Mapping[str, bytes], model: Declaration) -> None:
        super().__init__(code, data)
        self.label, self._model = label, model

    def file_hashes(self) -> dict[str, str]:
        return {self.label: self.code.meaning} | {
            f"{name} of {self.label}": each for name, each in super().file_hashes().items()
        }

    def _parameters(self, point: Point) -> Parameters:
        """A column of floats has some fraction, so its whole numbers stay floats."""
        floats = {self._model.key(name): value for name, value in point.items() if isinstance(value, float)}
        return Parameters(passed_at(point, self._model) | floats)

    def _call(self, identity: str, call: Callable[[Callable[..., Any], np.random.Generator], Any]) -> Any:
        with self.opened() as (function, generators):
            rng = seed_everything(f"{identity} {type(self).__name__.lower()}", generators)
            return self.as_user(partial(call, function, rng))


class Rule(Part):
    """Its table serves every point that agrees in the parameters that it has read so far."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._tables: list[tuple[dict[str, str], Chances]] = []
        self._open: ExitStack | None = None
        self._calls = 0

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_tables": [], "_calls": 0}

    def __call__(self, point: Point, unit: Fraction) -> Chances:
        values = self._parameters(point)
        values |= {self._model.key(name): _VARIES for name in self._model.sharing("world") if name not in point}
        for read, table in self._tables:
            watched = Watched(values, read)
            if table.unit == unit and all(watched.answer(key) == each for key, each in read.items()):
                table.function = partial(self._chance, watched)
                return table
        read = {}
        table = Chances(partial(self._chance, Watched(values, read)), unit, self._close)
        self._tables = [(read, table), *self._tables[: _TABLES_KEPT - 1]]
        return table

    def _close(self) -> None:
        if self._open:
            self._open.close()
            self._open = None

    def _chance(self, p: Watched, ones: float, seen: float, state: int) -> float:
        if not self._open:
            self._open = ExitStack()
            self._open.enter_context(self.opened())
        (function, generators), self._calls = self._loaded, self._calls + 1
        # Looking at the generators is slow, so that is done ever less often.
        is_watched = self._calls < 64 or self._calls % 61 == 0
        before, call = is_watched and states_of(*generators), partial(function, ones, seen, state, p)
        try:
            chance, again = self.as_user(call), self.as_user(call)
            if not isinstance(chance, Real | np.bool_) or not 0 <= float(chance) <= 1:
                raise RunError(f"It must return a chance from 0 to 1, and returned {chance!r:.80}.")
            if chance != again or (is_watched and states_of(*generators) != before):
                raise RunError(
                    "It draws random numbers, or keeps something between calls. Return the chance of state 1 instead, "
                    "such as 0.3 for `random() < 0.3`, and the model makes the draw."
                )
        except RunError as error:
            raise RunError(f"{self.label}, given ones={ones} seen={seen} state={state}:\n{error}") from None
        return float(chance)


class Graph(Part):
    """It draws a graph for each world."""

    def _drawn(self, point: Point, identity: str, read: dict[str, str]) -> Any:
        """Call the function. It may not ask, even with a default, for a key of ours that it does not get."""
        withheld = [
            each
            for each in self._model.parameters
            if each.key != "N" and (each.shares == "world" or "file" not in each.applies.get("topology", ["file"]))
        ]
        columns = {each.column for each in withheld}
        given = Watched(self._parameters({name: point[name] for name in point if name not in columns}), read)
        try:
            return self._call(identity, lambda function, rng: function(given, rng))
        finally:
            for key in (each.key for each in withheld if each.key in read):
                raise RunError(
                    f"{self.label}: it asks for p[{key!r}], a key of ours that a graph's function does not get. Give "
                    f"your own parameter another name, such as {PREFIX}my_{key}."
                ) from None

    def _view(self, graph: Any, keys: Mapping[str, Any], uses: Collection[str] = ()) -> View:
        if not hasattr(graph, "edges"):
            raise RunError(f"{self.label}: it must return a networkx graph, and returned {graph!r:.80}.")
        try:
            network = from_networkx(graph, Hints(), None)
            found = view_of(network, keys, uses)
        except InputError as error:
            raise RunError(f"{self.label}: {error}") from None
        return replace(found.view, people=[network.originals[label] for label in found.labels])

    def size_at(self, point: Point) -> tuple[int, Collection[str]]:
        """Draw one graph. Return its size, and the parameters that it asked for."""
        read: dict[str, Any] = {}
        try:
            return self._view(self._drawn(point, "size", read), {}).graph.size, read
        except RunError as error:
            raise InputError(f"{self.label}: it draws no graph.\n{str(error).rstrip()}") from None

    def __call__(self, point: Point, identity: str) -> View:
        chosen = (self._model.by_column[name] for name in self._model.parts_of(OF_VIEW))
        keys = {each.key: point[each.key] for each in chosen if point.get(each.key) not in (None, each.default)}
        view = self._view(self._drawn(point, identity, {}), keys, (SCALED, *[REWIRED] * bool(point.get("rewire"))))
        if view.graph.size != point["N"]:
            raise RunError(
                f"{self.label}: it drew {view.graph.size:,} nodes, where N={point['N']}. Every trial of a point needs "
                "the same number, and a design cannot set it."
            )
        return view


def _in_order(nodes: Any, numbers: Mapping[Any, int]) -> list[Any]:
    """A set has no order that lasts, so it takes the graph's."""
    return sorted(nodes, key=lambda node: numbers.get(node, 0)) if isinstance(nodes, set | frozenset) else list(nodes)


class Placement(Part):
    """It chooses the influencers' first nodes."""

    def __call__(self, point: Point, view: View, count: int, identity: str) -> Nodes:
        graph = as_networkx(view)
        numbers, placed = {label: number for number, label in enumerate(graph)}, dict[int, None]()
        for label in self._call(identity, lambda function, rng: _in_order(function(graph, count, rng), numbers)):
            # numpy makes rows of nodes that are tuples.
            label = tuple(label.tolist()) if isinstance(label, np.ndarray) else label
            if label not in graph or numbers[label] in placed:
                fault = "twice" if label in graph else "though that is no node"
                raise RunError(f"{self.label}, given count={count}: it returned {shown(label)} {fault}.")
            placed[numbers[label]] = None
        if len(placed) != count:
            raise RunError(f"{self.label}, given count={count}: it returned {len(placed):,} nodes.")
        return np.array(list(placed), np.uint32)


PARTS: dict[str, type[Part]] = {"update": Rule, "graph": Graph, "placement": Placement}
"""By the key that takes each."""
