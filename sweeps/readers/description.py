"""This module words what the user is told of a network that was read."""

import re

import numpy as np
import polars as pl

from sweeps.readers.cells import NUMBER, distinct_pairs, matches
from sweeps.readers.network import NetworkFile
from sweeps.readers.source import Source, listed
from tipping_core.values import counted


def describe(source: Source, network: NetworkFile, listed_ties: pl.DataFrame) -> tuple[str, tuple[str, ...]]:
    """Return the description and the warnings. `listed_ties` still has the loops and the weights of 0."""
    from scipy.sparse import csgraph, csr_array

    graph, ties, warnings = network.graph, network.ties, [*source.warnings, *_oddities(network)]
    matrix = csr_array((np.ones(len(graph.targets), bool), graph.targets, graph.offsets), shape=(graph.size,) * 2)
    # Its ties run both ways, so the strong components are the components, and need no transposed copy.
    components, edges = csgraph.connected_components(matrix, connection="strong")[0], len(graph.targets) // 2
    parts = [
        f"{source.path}: {counted(graph.size, 'node')}, {counted(edges, 'edge')}, {counted(components, 'component')}"
    ]
    parts += source.notes
    if len(ties):
        parts.append("the first edge is {} – {}".format(*(network.labels[end] for end in ties.row(0)[:2])))
    else:
        warnings.append("it has no edges, so nobody sees anybody")
    if holdings := _holdings(network, edges):
        parts.append(f"it holds {', '.join(holdings)}")
    loops = int((listed_ties["source"] == listed_ties["target"]).sum())
    zeros = len(listed_ties) - len(ties) - loops
    if left_out := [counted(count, noun) for count, noun in ((loops, "loop"), (zeros, "zero weight")) if count]:
        parts.append(f"left out {' and '.join(left_out)}")
    return "; ".join(parts), tuple(f"{source.path}: {warning}." for warning in warnings)


def _oddities(network: NetworkFile) -> list[str]:
    """List what is read as written, though it may have been meant otherwise."""
    ties, warnings = network.ties, []
    labels = pl.Series(network.labels)
    if 0 < len(words := labels.filter(~matches(labels, NUMBER.pattern))) <= min(3, len(labels) / 5):
        warnings.append(f"its nodes are numbers, save {listed(words.to_list())}. Delete any row that is not of people")
    for label in _not_people(labels):
        warnings.append(f"{label} was taken for a person. If it is a total, or a code for nobody, delete it")
    lists = labels.filter(labels.str.contains("[,;|]")).head(1000)
    if len(lists) and (lists := lists.filter(_are_lists(lists, set(network.labels)))).len():
        warnings.append(f"{lists[0]!r} was taken for one name. If it lists several, give each a cell of its own")
    plain = labels.str.normalize("NFKC").str.to_lowercase().str.strip_chars_end(".")
    plain = plain.str.replace(r"^\+?0*(\d+)(\.0+)?$", "${1}")
    if len(alike := labels.filter(plain.is_in(plain.filter(plain.is_duplicated()).head(1).implode()))):
        warnings.append(f"{alike[0]!r} and {alike[1]!r} were taken for two people. If they are one, spell them alike")
    if negative := int((ties["weight"] < 0).sum()):
        warnings.append(
            f"negative weights, which may mean dislike, are ties like any other ({negative:,} of {len(ties):,})"
        )
    return warnings


def _not_people(labels: pl.Series) -> list[str]:
    """Return the labels of totals, and the numbers that surveys use for no answer, if those stand apart."""
    numbers = labels.cast(pl.Int64, strict=False)
    is_code = matches(labels, r"-\d+|9{2,}[78]?")
    others = numbers.filter(~is_code).drop_nulls()
    is_apart = (numbers < 0) | (numbers > 2 * (others.sort()[-1] if len(others) else 0))
    codes = labels.filter(is_code & is_apart.fill_null(False)) if len(others) > is_code.sum() <= 3 else labels.clear()
    return [*codes, *labels.filter(matches(labels, r"(?i:(grand |row |col(umn)? )?(totals?|sum))"))][:3]


def _are_lists(names: pl.Series, labels: set[str]) -> list[bool]:
    return [all(part.strip() in labels for part in re.split("[,;|]", name)) for name in names]


def _arcs(ties: pl.DataFrame) -> int:
    return distinct_pairs(ties["source"].to_numpy(), ties["target"].to_numpy())


def _holdings(network: NetworkFile, edges: int) -> list[str]:
    """List what the file holds that keys can use."""
    ties, found = network.ties, []
    arcs = _arcs(ties)
    if ties["directed"].any() or (ties["directed"].null_count() and arcs > edges):
        found.append(f"directions ({counted(arcs, 'arc')}, for direction=)")
    weights = ties["weight"]
    if weights.count() and not network.weights_fault and (weights != 1).any():
        least, most = ties.select(least=pl.min("weight"), most=pl.max("weight")).row(0)
        found.append(f"weights ({least:g} to {most:g}, for weighted=true)")
    layers = ties["layer"].unique(maintain_order=True).drop_nulls().cast(pl.String).to_list()
    if repeats := len(ties) - (sum(map(_arcs, ties.partition_by("layer"))) if layers else arcs):
        found.append(f"{counted(repeats, 'repeat')} (which weighted=true adds up)")
    if layers:
        found.append(f"{counted(len(layers), 'layer')} ({listed(layers)}; merged, unless layer= names one)")
    if network.attributes.width:
        found.append(f"attributes ({listed(network.attributes.columns)})")
    return found
