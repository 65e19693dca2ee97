"""This module reads the .mpx files of multinet: sections of actors, layers, attributes and edges."""

import re

import numpy as np
import polars as pl

from sweeps.readers.cells import Table, numbers_in
from sweeps.readers.listing import Listing, among, ties_of, typed, warn_of_unused
from sweeps.readers.rows import split
from sweeps.readers.source import NONE, Source, listed

_SECTIONS = "edges|actors|vertices|vertexes|nodes|layers|(type|version).*|(actor|edge) attributes"


def read_multinet(source: Source) -> Listing:
    table = split(source, ",")
    table = table[~table.matching("--.*")[table.column(0)]]
    is_heading = table.matching("#.*")[table.column(0)]
    titles = ["edges", *(" ".join(title[1:].lower().split()) for title in table[is_heading].text(0))]
    number = np.cumsum(is_heading)

    def section(*names: str) -> Table:
        return table[np.array([title in names for title in titles])[number] & ~is_heading]

    edges, actors, vertices = section("edges"), section("actors"), section("vertices", "vertexes", "nodes")
    is_multilayer = "type multilayer" in titles or "multilayer" in section("type").text(0).str.to_lowercase()
    target, layer, needed = (2, 1, 4) if is_multilayer else (1, 2, 3)
    if (short := (edges.widths < needed) | (edges.column(0) == 0) | (edges.column(target) == 0)).any():
        source.refuse(edges.first(short).line, "an edge needs two actors, and their layer.")
    for listed_actors in actors, vertices:
        if (nameless := listed_actors.column(0) == 0).any():
            source.refuse(listed_actors.first(nameless).line, "this actor has no name.")
    if unused := [title for title in dict.fromkeys(titles) if not re.fullmatch(_SECTIONS, title)]:
        source.notes.append(f"the section {listed(unused)} went unused")
    names, place = among(table, edges.column(0), edges.column(target), actors.column(0), vertices.column(0))
    layers = edges.text(layer)
    if is_multilayer:
        layers = layers.zip_with(layers == edges.text(3), layers + "-" + edges.text(3))
    declared = section("layers")
    directed = [
        "-".join(dict.fromkeys(fields[: 1 + is_multilayer]))
        for _, fields in declared.head(len(declared))
        if "DIRECTED" in map(str.upper, fields[1:])
    ]
    weights, fault = _weights(source, section("edge attributes"), edges.after(needed), layers)
    for column in range(needed, min(edges.width, 200)):
        values = edges.values[edges.column(column)]
        unused = (edges.column(column) != 0) & (values != weights)
        if unused.any():
            source.notes.append(f"column {column + 1} of the edges went unused")
            warn_of_unused(source, f"column {column + 1} of the edges", values[unused], None)
    ties = ties_of(place[edges.column(0)], place[edges.column(target)], weights, layers.is_in(directed), layers)
    headings = section("actor attributes").text(0).to_list() or list(map(str, range(2, actors.width + 1)))
    attributes = {}
    for column, heading in enumerate(headings, 1):
        codes = np.zeros(len(names), np.uint32)
        codes[place[actors.column(0)]] = actors.column(column)
        attributes[heading] = table.words.gather(codes)
    return Listing(names, _each_once(ties), typed(attributes), fault)


def _each_once(ties: pl.DataFrame) -> pl.DataFrame:
    """Keep each tie once. A layer has no repeats, though many files list a mutual tie from both ends."""
    low, high = pl.min_horizontal("source", "target"), pl.max_horizontal("source", "target")
    return ties.filter(pl.col("directed") | pl.struct(low, high.alias("target"), "layer").is_first_distinct())


def _weights(source: Source, declared: Table, values: Table, layers: pl.Series) -> tuple[np.ndarray | None, str | None]:
    """Find the weights. An edge has the values of its layer's own attributes, and then of those that all share."""
    wanted, rows = source.hints.weights or "weight", [row.fields for row in declared.head(len(declared))]
    weights, known = np.full(len(values), np.nan), {fields[-2] for fields in rows if len(fields) > 1}
    if wanted == NONE or not (values.width or source.hints.weights):
        return None, None
    if wanted.lower() not in map(str.lower, known):
        advice = f"Say {listed([f'weights={name}' for name in (*sorted(known), NONE)])}."
        return None, f"{source.path.name} has no attribute {wanted}. {advice}"
    for layer in layers.unique():
        own = [fields[1] for fields in rows if len(fields) > 2 and fields[0] == layer]
        own = [name.lower() for name in (*own, *(fields[0] for fields in rows if len(fields) == 2))]
        if wanted.lower() in own:
            where = (layers == layer).to_numpy()
            weights[where] = numbers_in(values[where].text(own.index(wanted.lower()))).to_numpy()
    if np.isnan(weights).all():
        return None, f"{wanted} in {source.path.name} holds no numbers. Name another attribute with weights=."
    return weights, None
