"""A placement says where the influencers start. Each is one function, and one entry in PLACEMENTS.

A placement takes a stream, the graph, the number of influencers wanted and the lattice's side (0 on any
other network). It returns their nodes, in the order in which they will take their turns.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tipping_core.compiling import compiled, inlined
from tipping_core.networks.graph import Graph, Nodes
from tipping_core.streams import Stream, permutation, shuffle


def exact(stream: Stream, graph: Graph, count: int, side: int) -> Nodes:
    """Each Halton point takes the cell that contains it, until `count` nodes are taken."""
    return _halton_nodes(stream, graph.size, count, side, False)


def rounded(stream: Stream, graph: Graph, count: int, side: int) -> Nodes:
    """`count` Halton points are rounded to nodes. Those that collide or fall off the end are lost."""
    return _halton_nodes(stream, graph.size, count, side, True)


@compiled
def scrambled_digits(stream: Stream, base: int, places: int) -> NDArray[np.int64]:
    """Draw Owen's randomisation of Halton's sequence, as in scipy: a permutation of the digits at each place.

    Entry [place, digit] is what that digit of an index adds to the point, in units of base**−places.
    The last column is what zeros at this place and all later ones add.
    """
    table = np.zeros((places + 1, base + 1), np.int64)
    unit = 1
    for place in range(places - 1, -1, -1):
        for digit in range(base):
            table[place, digit] = digit * unit
        shuffle(stream, table[place, :base])
        table[place, base] = table[place, 0] + table[place + 1, base]
        unit *= base
    return table


@inlined
def _coordinate(table: NDArray[np.int64], base: int, index: int) -> int:
    total = place = 0
    while index:
        total += table[place, index % base]
        index //= base
        place += 1
    return total + table[place, base]


@compiled
def _halton_nodes(stream: Stream, size: int, count: int, side: int, rounding: bool) -> Nodes:
    twos, threes = scrambled_digits(stream, 2, 48), scrambled_digits(stream, 3, 30)
    shift = 0.5 if rounding else 0.0
    taken, nodes = np.zeros(size, np.bool_), np.empty(count, np.uint32)
    placed = drawn = 0
    while (drawn if rounding else placed) < count:
        u, v = _coordinate(twos, 2, drawn) / 2.0**48, _coordinate(threes, 3, drawn) / 3.0**30
        node = int(u * side + shift) * side + int(v * side + shift) if side else int(u * size + shift)
        drawn += 1
        if node < size and not taken[node]:
            taken[node] = True
            nodes[placed] = node
            placed += 1
    return nodes[:placed]


def random(stream: Stream, graph: Graph, count: int, side: int) -> Nodes:
    return permutation(stream, graph.size)[:count].astype(np.uint32)


def highest(stream: Stream, scores: NDArray[Any], count: int) -> Nodes:
    """Choose the nodes that rank highest. A stable sort of shuffled nodes breaks ties at random."""
    nodes = permutation(stream, len(scores))
    return nodes[np.argsort(-scores[nodes], kind="stable")[:count]].astype(np.uint32)


def degree(stream: Stream, graph: Graph, count: int, side: int) -> Nodes:
    return highest(stream, graph.degrees.astype(np.int64), count)


def periphery(stream: Stream, graph: Graph, count: int, side: int) -> Nodes:
    return highest(stream, -graph.degrees.astype(np.int64), count)


def cluster(stream: Stream, graph: Graph, count: int, side: int) -> Nodes:
    """Choose nodes breadth first from a random node, and from another when its component is used up."""
    order = permutation(stream, graph.size)
    rank, taken = np.argsort(order), np.zeros(graph.size, bool)
    roots = (root for root in order.tolist() if not taken[root])
    placed: list[int] = []
    layer = order[:0]
    while len(placed) < count:
        layer = layer if len(layer) else np.array([next(roots)])
        taken[layer] = True
        placed += layer.tolist()
        reached = np.unique(np.concatenate([graph.neighbours(node) for node in layer.tolist()]))
        # Nodes at the same distance are tied, and go in the shuffled order.
        layer = order[np.sort(rank[reached[~taken[reached]]])]
    return np.array(placed[:count], np.uint32)


PLACEMENTS: dict[str, Callable[[Stream, Graph, int, int], Nodes]] = {
    "exact": exact,
    "rounded": rounded,
    "random": random,
    "degree": degree,
    "periphery": periphery,
    "cluster": cluster,
}
