"""This module reads LGL: a line `# name`, and then a line for each of that node's neighbours, with any weight."""

import re

import numpy as np

from sweeps.readers.cells import Codes, Table, distinct_pairs
from sweeps.readers.listing import Listing, among, ties_of
from sweeps.readers.rows import split
from sweeps.readers.source import Source


def _parts(source: Source, text: str) -> tuple[Table, Table, Codes]:
    """Return the lines of nodes, those of their neighbours, and the node of each of these."""
    table = split(source, " ", text)
    is_hub = table.matching("#")[table.column(0)]
    if not len(table) or not is_hub[0]:
        source.refuse(None, "an LGL file begins with # and a name.")
    return table[is_hub], table[~is_hub], table[is_hub].column(1)[np.cumsum(is_hub)[~is_hub] - 1]


def is_lgl(source: Source) -> bool:
    """Tell whether the text is LGL, whose nodes look like an edge list's comments."""
    if not re.match(r"\s*# \S+[ \t]*\n", source.text):
        return False
    hubs, rows, sources = _parts(source, source.text[:1_000_000].rpartition("\n")[0])
    targets, weights = rows.column(0), rows.column(1)[rows.widths > 1]
    if len(hubs) < 2 or not len(rows) or hubs.width > 2 or rows.width > 2 or not rows.is_number[weights].all():
        return False
    if (sources == targets).mean() > 0.1 or distinct_pairs(sources, targets) < 0.9 * len(rows):
        return False
    if rows.matching(r".*[,;].*")[targets].any():
        return False
    if not len(weights) or (rows.values[weights] % 1).any():
        return True
    if not rows.used(targets)[hubs.column(1)].any():
        return False
    if rows.is_number[targets].all():
        source.ask(1, "this may be a comment or a node of an LGL file.", {"format": "edgelist"}, {"format": "lgl"})
    return True


def read_lgl(source: Source) -> Listing:
    hubs, rows, sources = _parts(source, source.text)
    weights = rows.values[rows.column(1)]
    for table, wrong in (hubs, hubs.widths != 2), (rows, (rows.widths > 2) | ((rows.widths == 2) & np.isnan(weights))):
        if wrong.any():
            source.refuse(table.first(wrong).line, "a line of LGL holds # and a name, or a name and any weight.")
    names, place = among(rows, hubs.column(1), rows.column(0))
    source.notes.append("it is LGL")
    return Listing(names, ties_of(place[sources], place[rows.column(0)], weights, False))
