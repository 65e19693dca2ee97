"""This module reads Pajek's files. networkx takes no preamble, lists of arcs, relations or partitions."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from sweeps.readers.cells import Codes, Row, Table
from sweeps.readers.listing import Listing, counting, joined, matrix_ties, modes, ties_of
from sweeps.readers.rows import split
from sweeps.readers.source import Source, listed
from tipping_core.values import MAX_AGENTS

_TIES = "*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix"
_VALUES = "*partition", "*vector"
_IGNORED = "*permutation", "*cluster", "*hierarchy"


@dataclass
class _Network:
    """This holds the sections of one network in a file."""

    name: str
    vertices: tuple[Row, Table]
    sections: list[tuple[Row, Table]] = field(default_factory=list)
    values: dict[str, Table] = field(default_factory=dict)


def read_pajek(source: Source) -> Listing:
    networks = _networks(source)
    if len(networks) > 1 and networks[0].values and source.hints.network is None:
        others = listed([f"network={number} ({each.name})" for number, each in enumerate(networks[1:], 2)])
        source.warnings.append(f"the first of its {len(networks)} networks was taken. It also has {others}")
        networks = networks[:1]
    network = networks[source.choose([each.name for each in networks], "network")]
    (line, (_, *sizes)), vertices = network.vertices
    if not sizes or not re.fullmatch(r"[0-9]{1,9}", sizes[0]):
        source.refuse(line, f"*Vertices needs their number, and the limit on that is {MAX_AGENTS:,}.")
    size = int(sizes[0])
    source.check_declared(line, size)
    first_mode = int(sizes[1]) if sizes[1:] and re.fullmatch(r"[0-9]{1,9}", sizes[1]) and int(sizes[1]) < size else 0
    reader = _Ties(source, size, first_mode, dict(filter(None, (_relation(row) for row, _ in network.sections))))
    ties = joined([reader.section(*section) for section in network.sections])
    # A project's partitions and vectors may follow any of its networks.
    values = {name: rows for each in (*networks, network) for name, rows in each.values.items() if len(rows) == size}
    if unused := [name for each in networks for name in each.values if name not in values]:
        source.notes.append(f"{listed(unused)} went unused, not having a value for each of its nodes")
    attributes = {name: pl.Series(rows.values[rows.column(0)], nan_to_null=True) for name, rows in values.items()}
    attributes |= modes(first_mode, size - first_mode).to_dict() if first_mode else {}
    labels = np.zeros(size, np.uint32)
    labels[reader.vertices(vertices, vertices.column(0))] = vertices.column(1)
    return Listing(counting(size), ties, pl.DataFrame(attributes)).relabelled(vertices.words.gather(labels))


def _networks(source: Source) -> list[_Network]:
    table = split(source, " ")
    table = table[~table.matching("%.*")[table.column(0)]]
    starts = np.flatnonzero(table.matching(r"\*.*")[table.column(0)])
    networks: list[_Network] = []
    kind, title = "*network", ""
    for start, end in zip(starts, [*starts[1:], len(table)], strict=False):
        row, body = table.row(start), table[start + 1 : end]
        row = Row(row.line, [*filter(None, re.split("(?=:)", row.fields[0].lower())), *row.fields[1:]])
        keyword = row.fields[0]
        if keyword in ("*network", *_VALUES, *_IGNORED):
            kind, title = keyword, " ".join(row.fields[1:])
        elif keyword == "*vertices" and kind == "*network":
            networks.append(_Network(title, (row, body)))
        elif keyword == "*vertices" and kind in _VALUES and networks:
            networks[-1].values[re.sub(r"(?i)\.(clu|vec)\b.*", "", title) or kind[1:]] = body
        elif keyword in _TIES and networks:
            networks[-1].sections.append((row, body))
        elif kind == "*network":
            source.refuse(row.line, f"a section {table.row(start).fields[0]} is not expected here.")
        else:
            source.notes.append(f"the {kind[1:]} at line {row.line} went unused")
    if not networks:
        source.refuse(None, "it has no network, which would begin with *Vertices.")
    return networks


def _relation(heading: Row) -> tuple[int, str] | None:
    """Return the number and the name in `*Arcs :2 "advice"`."""
    found = re.match(r"\S+ : ?(\d{1,9}) ?(.*)", " ".join(heading.fields))
    return (int(found[1]), found[2].strip('"') or found[1]) if found else None


@dataclass(frozen=True)
class _Ties:
    """This reads the sections that list a network's ties."""

    source: Source
    size: int
    first_mode: int
    relations: dict[int, str]

    def vertices(self, body: Table, codes: Codes, rows: Codes | None = None) -> Codes:
        is_vertex = body.is_number & (body.values >= 1) & (body.values <= self.size) & (body.values % 1 == 0)
        if (wrong := ~is_vertex[codes]).any():
            at = wrong.argmax()
            word, line = body.words[int(codes[at])], int(body.lines[at if rows is None else rows[at]])
            self.source.refuse(
                line, f"{word!r} is not a vertex from 1 to {self.size}." if word else "an edge needs two vertices."
            )
        return np.where(is_vertex, body.values - 1, 0).astype(np.uint32)[codes]

    def section(self, heading: Row, body: Table) -> pl.DataFrame:
        keyword, relation = heading.fields[0], _relation(heading)
        layer, directed = self.relations[relation[0]] if relation else None, keyword.startswith("*arcs")
        if not len(body):
            return joined([])
        if keyword == "*matrix":
            return self._matrix(heading, body, layer)
        # A line may begin with its own relation: `2: 1 5`.
        is_prefixed = body.matching(r"\d{1,9}:")[body.column(0)]
        layers: pl.Series | str | None = layer
        if is_prefixed.any():
            names = {str(number): name for number, name in self.relations.items()}
            layers = body.text(0).str.extract(r"^(\d+):$").replace(names)
            layers = layers.fill_null(layer) if layer else layers
            body = replace(body, starts=body.starts + is_prefixed, widths=body.widths - is_prefixed)
        sources = self.vertices(body, body.column(0))
        if not keyword.endswith("list"):
            return ties_of(sources, self.vertices(body, body.column(1)), body.values[body.column(2)], directed, layers)
        rows, codes = body.after(1).flat()
        layers = layers.gather(rows) if isinstance(layers, pl.Series) else layers
        return ties_of(sources[rows], self.vertices(body, codes, rows), None, directed, layers)

    def _matrix(self, heading: Row, body: Table, layer: str | None) -> pl.DataFrame:
        shape = self.first_mode or self.size, self.size - self.first_mode
        rows, codes = body.flat()
        if self.first_mode and len(codes) == self.size**2:
            shape = self.size, self.size
        if len(codes) != shape[0] * shape[1] or not body.is_number[codes].all():
            wrong = body.widths != shape[1]
            wrong[rows[~body.is_number[codes]]] = True
            line = body.first(wrong).line if wrong.any() else heading.line
            self.source.refuse(line, "the matrix needs {} rows of {} numbers.".format(*shape))
        at = np.flatnonzero((body.values != 0)[codes])
        (sources, targets), weights = np.divmod(at, shape[1]), body.values[codes[at]]
        if shape[1] < self.size:
            return ties_of(sources, targets + self.first_mode, weights, False, layer)
        return matrix_ties(sources, targets, weights, layer)
