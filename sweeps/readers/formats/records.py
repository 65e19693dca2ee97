"""XML, GML and networkx give nodes and edges one at a time, with their attributes."""

from array import array
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from sweeps.readers.cells import MISSING, matches, numbers_in, thousands_doubt, ungrouped
from sweeps.readers.listing import Listing, ties_of, typed, warn_of_unused
from sweeps.readers.source import NONE, Source, listed

_USUAL = {"weights": ("weight", "value"), "layers": ("layer", "relation", "kind")}


class Records:
    """This collects nodes and edges one at a time, and then makes a listing of them."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._nodes: dict[str, Mapping[str, Any]] = {}
        self._ends: list[str] = []
        self._lines = array("I")
        self._directed: list[bool | None] = []
        self._values: dict[str, dict[int, str]] = {}
        """For each attribute of the edges, by edge."""

    def __len__(self) -> int:
        return len(self._lines)

    def node(self, name: str, attributes: Mapping[str, Any]) -> None:
        self._nodes[name] = attributes

    def edge(self, line: int, ends: tuple[str, str], directed: bool | None, attributes: Mapping[str, Any]) -> None:
        for name, value in attributes.items():
            if value is not None:
                self._values.setdefault(str(name), {})[len(self)] = str(value)
        self._ends += ends
        self._lines.append(line)
        self._directed.append(directed)

    def listing(self, labels: str | None = None, directed: bool | None = None) -> Listing:
        """Make the listing. `labels` is the attribute that may name nodes, and `directed` is the edges' default."""
        names, ends = pl.Series(list(self._nodes), dtype=pl.String), pl.Series(self._ends, dtype=pl.String)
        places = ends.cast(pl.Enum(names), strict=False).to_physical()
        for at in places.is_null().arg_true():
            self._source.refuse(self._lines[at // 2], f"this edge leads to {ends[at]!r}, which is not a node.")
        directions = pl.Series([directed if each is None else each for each in self._directed], dtype=pl.Boolean)
        weight, layer = self._chosen("weights"), self._chosen("layers")
        weights, fault = self._weights(weight)
        if unused := [name for name in self._values if name not in (weight, layer, "id", "key")]:
            self._source.notes.append(f"the attribute {listed(unused)} went unused (weights= or layers= can name one)")
        for name in unused:
            warn_of_unused(self._source, f"the attribute {name}", numbers_in(self._column(name)).to_numpy(), name)
        layers = self._column(layer) if layer else None
        ties = ties_of(places.gather_every(2), places.gather_every(2, 1), weights, directions, layers)
        keys = dict.fromkeys(key for each in self._nodes.values() for key in each)
        columns = {
            str(key): pl.Series([_text(each.get(key)) for each in self._nodes.values()], dtype=pl.String)
            for key in keys
        }
        listing = Listing(names, ties, typed(columns), fault)
        if labels in columns and (named := listing.relabelled(columns[labels])) is not listing:
            return replace(named, attributes=typed({key: each for key, each in columns.items() if key != labels}))
        # igraph and graph-tool count the nodes, and keep their names apart.
        if labels and "name" in columns and matches(names, r"n?\d+").all():
            return replace(listing.relabelled(columns["name"]), order=names)
        return listing

    def _column(self, name: str) -> pl.Series:
        return pl.Series(list(map(self._values[name].get, range(len(self)))), dtype=pl.String)

    def _chosen(self, key: str) -> str | None:
        told = getattr(self._source.hints, key)
        if told not in (None, NONE, *self._values):
            others = listed(list(self._values)) or "none"
            self._source.refuse(None, f"{key}={told} names no attribute of its edges, which have {others}.")
        usual = (name for word in _USUAL[key] for name in self._values if name.lower() == word)
        name = None if told == NONE else told or next(usual, None)
        if name:
            self._source.notes.append(f"the {key} are the attribute {name}")
        return name

    def _weights(self, name: str | None) -> tuple[pl.Series | None, str | None]:
        file, mark = self._source.path.name, self._source.hints.decimal_mark
        if name is None:
            others = [each for each in self._values if each.lower() not in ("id", "key", "label", *_USUAL["layers"])]
            numeric = [f"weights={each}" for each in others if numbers_in(self._column(each)).count()]
            if not numeric or self._source.hints.weights:
                return None, None
            advice = f"Say {listed(numeric)}, or weights={NONE} for each to count 1."
            return None, f"the edges of {file} have no attribute called weight. {advice}"
        words = self._column(name)
        weights = numbers_in(ungrouped(words, mark))
        if doubt := thousands_doubt(words, mark):
            return weights, f"in {file}, the {name} {doubt}."
        for at in (weights.is_null() & ~matches(words, MISSING)).fill_null(False).arg_true():
            advice = f"Name another attribute with weights=, or say weights={NONE}."
            return weights, f"in {file}, the {name} {words[at]!r} is not a number. {advice}"
        return weights, None


def _text(value: Any) -> str | None:
    return (
        str(value) if isinstance(value, str | int | float | np.generic) or hasattr(value, "as_integer_ratio") else None
    )
