"""From a file to a numbered graph, whose hash is its identity."""

import re
from collections import Counter
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from sweeps.networks import formats
from sweeps.networks.network import TIES, NetworkFile
from sweeps.networks.rows import all_numbers
from sweeps.networks.source import Hints, Listing, Source, read_source
from sweeps.networks.tables import read_table
from tipping_core.errors import InputError
from tipping_core.networks.graph import Graph
from tipping_core.values import MAX_AGENTS

READERS: dict[str, Callable[[Source], Listing]] = {
    "edgelist": read_table,
    "adjacency": read_table,
    "graphml": formats.read_xml,
    "gexf": formats.read_xml,
    "gml": formats.read_gml,
    "pajek": formats.read_pajek,
    "mtx": formats.read_matrix_market,
}
# Files are known by their content, since their endings are often missing or wrong.
_SIGNS = {
    "mtx": r"\A\s*%%?MatrixMarket",
    "graphml": r"\A\s*<(\?xml|!|graphml|gexf)",
    "pajek": r"^[ \t]*\*vertices\b",
    "gml": r"^[ \t]*graph\s*\[",
}


def read_network(path: Path, hints: Hints) -> NetworkFile:
    source = read_source(path, hints)
    start = source.text[:1_000_000]
    found = (name for name, sign in _SIGNS.items() if re.search(sign, start, re.IGNORECASE | re.MULTILINE))
    kind = hints.format or next(found, "edgelist")
    listing = READERS[kind](source)
    if READERS[kind] is not read_table:
        idle = [key for key in ("header", "delimiter", "comments", "columns") if getattr(hints, key) is not None]
        source.notes.extend(f"{key}= has no effect on a {kind} file" for key in idle)
    return _numbered(source, listing)


def from_networkx(graph: Any) -> NetworkFile:
    """Numbered as a file of the same graph would be."""
    source = Source(Path(str(graph.name or "the graph")), "", Hints())
    if clashes := [name for name, count in Counter(map(str, graph)).items() if count > 1]:
        raise InputError(f"graph: several nodes are written {clashes[0]}. Give each a label of its own.")
    weighted = any("weight" in data for *_, data in graph.edges(data=True))
    edges = [(str(u), str(v)) for u, v in graph.edges()]
    return _numbered(source, Listing(edges, list(map(str, graph)), graph.is_directed(), weighted))


def _numbered(source: Source, listing: Listing) -> NetworkFile:
    labels, numbers = _numbering(listing)
    if not 0 < len(labels) <= MAX_AGENTS:
        source.refuse(None, f"it has {len(labels):,} nodes, and a network needs 1 to {MAX_AGENTS:,}.")
    ends = np.array([numbers[end] for edge in listing.edges for end in edge], np.int64).reshape(-1, 2)
    graph = Graph.from_edges(len(labels), ends)
    ties = pl.DataFrame(ends[ends[:, 0] != ends[:, 1]], ["source", "target"], orient="row")
    ties = ties.with_columns(weight=None, directed=None, layer=None).cast(TIES)
    return NetworkFile(source.path.name, labels, ties, pl.DataFrame(), _describe(source, listing, ends, graph))


def _numbering(listing: Listing) -> tuple[list[str], dict[str, int]]:
    """Labels in order, as numbers if all are; and the node of each spelling. Spreadsheets write 7 as 7.0."""
    spellings = {*listing.nodes, *(end for edge in listing.edges for end in edge)}
    if all_numbers(spellings):
        label = {spelling: re.sub(r"^\+|[.,]0+$", "", spelling) for spelling in spellings}
        labels = sorted(set(label.values()), key=lambda text: (Decimal(text.replace(",", ".")), text))
    else:
        label, labels = {spelling: spelling for spelling in spellings}, sorted(spellings)
    node = {text: number for number, text in enumerate(labels)}
    return labels, {spelling: node[text] for spelling, text in label.items()}


def _describe(source: Source, listing: Listing, ends: np.ndarray, graph: Graph) -> str:
    from scipy.sparse import csgraph, csr_array

    def counted(count: int, noun: str) -> str:
        return f"{count:,} {noun}{'s' * (count != 1)}"

    matrix = csr_array((np.ones(len(graph.targets), bool), graph.targets, graph.offsets), shape=(graph.size,) * 2)
    components, edges = csgraph.connected_components(matrix, directed=False)[0], len(graph.targets) // 2
    proper = ends[ends[:, 0] != ends[:, 1]]
    arcs = len(np.unique(proper[:, 0] * graph.size + proper[:, 1]))
    dropped = [counted(len(ends) - len(proper), "loop"), counted(len(proper) - arcs, "repeat")]
    if arcs > edges or listing.directed:
        dropped.append(f"directions ({counted(arcs - edges, 'edge')} ran both ways)")
    dropped += ["weights or further columns"] * listing.weighted
    size = f"{counted(graph.size, 'node')}, {counted(edges, 'edge')}, {counted(components, 'component')}"
    return "; ".join([f"{source.path}: {size}", f"dropped {', '.join(dropped)}", *source.notes])
