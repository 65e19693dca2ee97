"""This module turns a file or a networkx graph into a numbered network."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from sweeps.readers import layouts
from sweeps.readers.cells import NUMBER, distinct_pairs, matches
from sweeps.readers.description import describe
from sweeps.readers.formats.gml import read_gml
from sweeps.readers.formats.lgl import read_lgl
from sweeps.readers.formats.matrix_market import read_matrix_market
from sweeps.readers.formats.multinet import read_multinet
from sweeps.readers.formats.node_link import read_node_link
from sweeps.readers.formats.pajek import read_pajek
from sweeps.readers.formats.records import Records
from sweeps.readers.formats.ucinet import read_dl
from sweeps.readers.formats.workbooks import read_text_or_sheet
from sweeps.readers.formats.xml import read_xml
from sweeps.readers.listing import Listing
from sweeps.readers.network import NAMELESS, NetworkFile
from sweeps.readers.node_tables import with_nodes
from sweeps.readers.source import NONE, AmbiguityError, Hints, Source
from tipping_core.errors import InputError
from tipping_core.values import MAX_AGENTS, counted

READERS: dict[str, Callable[[Source], Listing]] = dict.fromkeys(layouts.FORMATS, layouts.read_delimited) | {
    "graphml": read_xml,
    "gexf": read_xml,
    "gml": read_gml,
    "pajek": read_pajek,
    "mtx": read_matrix_market,
    "dl": read_dl,
    "mpx": read_multinet,
    "lgl": read_lgl,
    "json": read_node_link,
    "d3": read_node_link,
}
# Files are known by their content, since their endings are often missing or wrong. Those with no reader are refused.
_SIGNS = {
    "mtx": r"\A\s*%%?MatrixMarket",
    "graphml": r"\A\s*<(\?xml|!|graphml|gexf|[\w:]+(\s+[\w:]+=|>(\n\s*)?<))",
    "dl": r"\A\s*dl\b[\s,:]*(n[rcm]?\w*\s*[=\s]\s*\d|format\b)",
    "pajek": r"^[ \t]*\*vertices\b",
    "gml": r"(^|\A(creator|version)\b.*)[ \t]*graph[ \t]*\s{0,99}\[",
    "mpx": r"^#(type\s+multi|(actor|edge) attributes[ \t]*$|actors[ \t]*$"
    r"|(?-i:EDGES)[ \t]*\n\s*.*,.*,|layers[ \t]*\n.*directed)",
    "json": r'\A\s*(\[\s*)?(\{\s*"[^"\n]*"\s*:|\[\s*["\d].*\]\s*,)',
    "Graphviz's DOT": r"^[ \t]*(strict\s+)?(di)?graph\b[^\n{,]*\s?\{[ \t]*($|.*(--|->))",
    "NetDraw's VNA": r"^\*(node|tie) data",
    "GDF": r"\A\s*nodedef>",
    "DIMACS": r"^p (edge|col|sp) \d+ \d+",
    "LEDA": r"^LEDA\.GRAPH",
    "Tulip's TLP": r"\A\s*\(tlp\b",
}
_USED_BY = {
    **dict.fromkeys(["header", "delimiter", "comments", "columns", "title_lines"], layouts.FORMATS),
    "weights": ("edgelist", "graphml", "gexf", "gml", "mpx", "json", "d3"),
    "layers": ("edgelist", "graphml", "gexf", "gml", "json", "d3"),
    "network": ("graphml", "gexf", "gml", "pajek"),
}
_MOST_READINGS = 8
_MOST_KEYS = 4


def read_network(path: Path, hints: Hints, nodes: Any = None) -> NetworkFile:
    """Read a network from its file. `nodes` is a table of the people: a path or a frame."""
    try:
        try:
            source, listing = _read(path, hints)
        except AmbiguityError as doubt:
            raise InputError(f"{doubt}{_choices(path, hints, doubt.readings)}") from None
        return _network(source, listing, nodes)
    except InputError:
        raise
    except MemoryError:
        raise InputError(f"{path}: there is not enough memory to read it.") from None
    except (Exception, pl.exceptions.PanicException) as error:
        # scripts/fuzz_readers.py looks for files that get this far.
        fault = f"{type(error).__name__}: {str(error).partition(chr(10))[0][:200]}"
        raise InputError(f"{path}: it could not be read ({fault}). Save it as a list of edges.") from error


def _read(path: Path, hints: Hints) -> tuple[Source, Listing]:
    source = read_text_or_sheet(path, hints, "path")
    kind = hints.format or _format_of(source)
    listing = READERS[kind](source)
    source = replace(source, text="")
    for key, kinds in _USED_BY.items():
        if getattr(source.hints, key) not in (None, NONE) and kind not in kinds:
            source.warnings.append(f"{key}= has no effect on a file of format {kind}")
    return source, _sorted(source, listing)


def _choices(path: Path, hints: Hints, readings: Sequence[dict[str, Any]]) -> str:
    """Offer the readings that work, each with all the keys that it needs and with what it gives."""
    found = dict.fromkeys(islice(_tried(path, hints, readings, {}), _MOST_READINGS))
    return f" Say {'which: ' * (len(found) > 1)}{'; or '.join(found)}." if found else ""


def _tried(path: Path, hints: Hints, readings: Sequence[dict[str, Any]], chosen: dict[str, Any]) -> Iterator[str]:
    for reading in readings[:_MOST_READINGS]:
        keys = chosen | reading
        if len(keys) == len(chosen) or len(keys) > _MOST_KEYS or any(keys[key] != chosen[key] for key in chosen):
            continue
        try:
            source, listing = _read(path, replace(hints, **keys))
        except AmbiguityError as doubt:
            yield from _tried(path, hints, doubt.readings, keys)
        except InputError:
            continue
        else:
            ties = _without_non_ties(source, listing.ties).select("source", "target").to_numpy()
            edges = distinct_pairs(ties.min(axis=1), ties.max(axis=1))
            typed = " ".join(f"{key}={_as_typed(value)}" for key, value in keys.items())
            yield f"{typed} ({counted(len(listing.names), 'node')}, {counted(edges, 'edge')})"


def _as_typed(value: Any) -> str:
    return f"[{','.join(map(str, value))}]" if isinstance(value, tuple) else str(value).lower()


def from_networkx(graph: Any, hints: Hints | None = None, nodes: Any = None) -> NetworkFile:
    """Read a networkx graph, and number its nodes as a file of the same graph would be."""
    name = str(graph.name or NAMELESS)
    source = Source(Path(name), "", hints or Hints())
    if clashes := [label for label, count in Counter(map(str, graph)).items() if count > 1]:
        raise InputError(f"graph: several nodes are written {clashes[0]}. Give each a label of its own.")
    records = Records(source)
    for node, attributes in graph.nodes(data=True):
        records.node(str(node), attributes)
    for u, v, attributes in graph.edges(data=True):
        records.edge(0, (str(u), str(v)), None, attributes)
    listing = _sorted(source, records.listing(directed=graph.is_directed()))
    originals = {str(node): (node, own if nodes is None else {}) for node, own in graph.nodes(data=True)}
    return replace(_network(source, listing, nodes), name=name, originals=originals)


def _format_of(source: Source) -> str:
    start = source.text[:1_000_000]
    found = (name for name, sign in _SIGNS.items() if re.search(sign, start, re.IGNORECASE | re.MULTILINE))
    if (kind := next(found, "edgelist")) not in READERS:
        source.refuse(None, f"this looks like {kind}, which is not read. Save it as GraphML, or as a list of edges.")
    return kind


def _network(source: Source, listing: Listing, nodes: Any) -> NetworkFile:
    unlisted: list[int] = []
    if nodes is not None:
        listing = _sorted(source, joined := with_nodes(source, listing, nodes))
        unlisted = listing.names.is_in(list(joined.unlisted)).arg_true().to_list()
    kept = _without_non_ties(source, listing.ties)
    network = NetworkFile(
        source.path.name, listing.names.to_list(), kept, listing.attributes, "", listing.weights_fault
    )
    description, warnings = describe(source, network, listing.ties)
    described = replace(network, description=description, warnings=warnings, unlisted=unlisted)
    # The graph was built to describe it, and takes seconds if large.
    vars(described)["graph"] = network.graph
    return described


def _without_non_ties(source: Source, ties: pl.DataFrame) -> pl.DataFrame:
    """Drop the loops, and the weights of 0."""
    if source.hints.weights == NONE:
        ties = ties.with_columns(weight=pl.lit(None, pl.Float64))
    is_tie = (ties["source"] != ties["target"]) & ties["weight"].ne_missing(0)
    return ties if is_tie.all() else ties.filter(is_tie)


def _without_twins(source: Source, names: pl.Series) -> pl.Series:
    """Where all names are whole numbers, take 7.0 for the 7 that is there too: pandas writes a column with gaps so."""
    if not names.str.ends_with(".0").any() or not matches(names, r"-?\d+(\.0)?").all():
        return names
    plain = names.str.strip_suffix(".0")
    is_twin = (plain != names) & plain.is_in(names.implode())
    if not is_twin.any():
        return names
    source.warnings.append(
        f"{names.filter(is_twin)[0]} and {plain.filter(is_twin)[0]} were taken for one person, as was any such pair. "
        "If they are two, rename one"
    )
    return plain.zip_with(is_twin, names)


def _sorted(source: Source, listing: Listing) -> Listing:
    """Put the nodes in order of their labels, as numbers if all are."""
    if not 0 < len(listing.names) <= MAX_AGENTS:
        source.refuse(None, f"it has {len(listing.names):,} nodes, and a network needs 1 to {MAX_AGENTS:,}.")
    keys = listing.names if listing.order is None else listing.order
    are_numbers = matches(keys, NUMBER.pattern).all()
    keys = _without_twins(source, keys).alias("key")
    labels = keys.unique()
    if not are_numbers:
        labels = labels.sort()
    elif not labels.cast(pl.Int64, strict=False).null_count():
        labels = labels.to_frame().sort(pl.col("key").cast(pl.Int64), "key").to_series()
    else:
        labels = pl.Series("key", sorted(labels, key=lambda text: (Decimal(text.replace(",", ".")), text)))
    numbered = keys.to_frame().join(labels.to_frame().with_row_index("node"), on="key", maintain_order="left")
    node, first = numbered["node"].to_numpy(), np.zeros(len(labels), np.uint32)
    first[node] = np.arange(len(keys))
    return Listing(
        labels if listing.order is None else listing.names.gather(first),
        listing.ties.with_columns(pl.Series(end, node[listing.ties[end].to_numpy()]) for end in ("source", "target")),
        listing.attributes[first] if listing.attributes.width else pl.DataFrame(),
        listing.weights_fault,
        None if listing.ids is None else listing.ids.gather(first),
        None if listing.order is None else labels,
        listing.is_unlabelled,
    )
