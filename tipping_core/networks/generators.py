"""Each kind of network is one function that draws it, and one entry in TOPOLOGIES.

They are drawn here, not by networkx, whose graphs cost more than the runs on them and may change with
its version. The tests compare each with its networkx twin.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tipping_core.compiling import compiled, inlined
from tipping_core.errors import InputError
from tipping_core.networks.graph import Graph, Nodes
from tipping_core.streams import Stream, below, distinct, uniform
from tipping_core.values import MAX_EDGES, head_count


@lru_cache(maxsize=1)
def _lattice(size: int, torus: bool, moore: bool) -> Graph:
    side = math.isqrt(size)
    x, y = np.divmod(np.arange(size, dtype=np.int32), side)
    edges = []
    for dx, dy in [(0, 1), (1, 0), (1, 1), (1, -1)][: 4 if moore else 2]:
        inside = (x + dx < side) & (y + dy >= 0) & (y + dy < side)
        pairs = np.column_stack([x * side + y, (x + dx) % side * side + (y + dy) % side])
        edges.append(pairs if torus else pairs[inside])
    return Graph.from_edges(size, np.concatenate(edges))


def lattice(stream: Stream, N: int, torus: bool, moore: bool) -> Graph:
    """Make an n × n grid, in which node (x, y) has the number x·n + y."""
    return _lattice(N, torus, moore)


def smallworld(stream: Stream, N: int, k: int, p: float) -> Graph:
    """Draw Watts and Strogatz's ring of degree k, in which each edge's far end is rewired with chance p."""
    return Graph.from_edges(N, _rewired_ring(stream, N, k // 2, p))


@inlined
def _leads_to(edges: Nodes, reach: int, node: int, other: int) -> bool:
    found = False
    for edge in range(node * reach, (node + 1) * reach):
        found |= edges[edge, 1] == other
    return found


@compiled
def _rewired_ring(stream: Stream, size: int, reach: int, chance: float) -> Nodes:
    edges = np.empty((size * reach, 2), np.uint32)
    for node in range(size):
        for distance in range(reach):
            edges[node * reach + distance, 0] = node
            edges[node * reach + distance, 1] = (node + distance + 1) % size
    degrees = np.full(size, 2 * reach)
    for distance in range(reach):
        for node in range(size):
            if uniform(stream) < chance and degrees[node] < size - 1:
                new = node
                while new == node or _leads_to(edges, reach, node, new) or _leads_to(edges, reach, new, node):
                    new = np.int64(below(stream, size))  # type: ignore[assignment]
                edge = node * reach + distance
                degrees[edges[edge, 1]] -= 1
                degrees[new] += 1
                edges[edge, 1] = new
    return edges


def scalefree(stream: Stream, N: int, k: int) -> Graph:
    """Draw Barabási and Albert's graph: from a star, each new node joins k/2 others, in proportion to degree."""
    return Graph.from_edges(N, _preferential_ends(stream, N, k // 2))


@compiled
def _preferential_ends(stream: Stream, size: int, reach: int) -> Nodes:
    """Draw the ends of the edges, two by two. A node stands there once for each of its edges."""
    ends, last_joined = np.empty(2 * reach * (size - reach), np.uint32), np.zeros(size, np.int64)
    for leaf in range(reach):
        ends[2 * leaf], ends[2 * leaf + 1] = 0, leaf + 1
    for node in range(reach + 1, size):
        filled = earlier = 2 * reach * (node - reach)
        while filled < earlier + 2 * reach:
            other = ends[below(stream, earlier)]
            if last_joined[other] != node:
                last_joined[other] = ends[filled] = node
                ends[filled + 1] = other
                filled += 2
    return ends


def _pairs(stream: Stream, starts: NDArray[np.int64], stops: NDArray[np.int64], count: int) -> NDArray[np.int64]:
    """Draw a uniform set of the pairs (u, v) with starts[u] ≤ v < stops[u]."""
    through = np.cumsum(stops - starts)
    picks = distinct(stream, int(through[-1]), count)
    nodes = np.searchsorted(through, picks, side="right")
    return np.column_stack([nodes, stops[nodes] - (through[nodes] - picks)])


def communities(stream: Stream, N: int, k: int, p: float, groups: int) -> Graph:
    """Draw near-equal groups of consecutive nodes, with N·k/2 edges, of which a share p lie between groups."""
    nodes, between = np.arange(N), head_count(p, N * k // 2)
    group = nodes * groups // N
    group_ends = np.searchsorted(group, group, side="right")
    inner = _pairs(stream, nodes + 1, group_ends, N * k // 2 - between)
    return Graph.from_edges(N, np.concatenate([inner, _pairs(stream, group_ends, np.full(N, N), between)]))


def random(stream: Stream, N: int, k: int) -> Graph:
    """Draw uniformly among the graphs with N·k/2 edges, rounded down."""
    return communities(stream, N, k, 0.0, 1)


@lru_cache(maxsize=1)
def _hubs(size: int, groups: int) -> Graph:
    leaves = np.arange(groups, size)
    edges = [np.column_stack(np.triu_indices(groups, 1)), np.column_stack([leaves % groups, leaves])]
    return Graph.from_edges(size, np.concatenate(edges))


def hubs(stream: Stream, N: int, groups: int) -> Graph:
    """The first nodes are hubs, all joined. The others are dealt out to them in turn, with one edge each."""
    return _hubs(N, groups)


def complete(stream: Stream, N: int) -> Graph:
    return _hubs(N, N)


def _check_square(N: int, **_: Any) -> None:
    side = math.isqrt(N)
    if side * side != N:
        raise InputError(f"N={N}: on a lattice N must be a square, such as {side**2} or {(side + 1) ** 2}.")


def _check_degree(N: int, k: int, **_: Any) -> None:
    if k >= N:
        raise InputError(f"k={k}: k must be below N, which is {N}.")
    if N * k // 2 > MAX_EDGES:
        raise InputError(f"N={N} k={k}: the limit on edges, N × k / 2, is {MAX_EDGES:,}.")


def _check_even_degree(N: int, k: int, **_: Any) -> None:
    if k % 2:
        raise InputError(f"k={k}: k must be even, except with topology=random or topology=communities.")
    _check_degree(N, k)


def _check_attachment(N: int, k: int, **_: Any) -> None:
    _check_even_degree(N, k)
    if k == 0:
        raise InputError("k=0: a scale-free network needs k of 2 or more.")


def _check_groups(N: int, groups: int) -> None:
    if groups > N:
        raise InputError(f"groups={groups}: there cannot be more groups than agents, and N is {N}.")


def _check_communities(N: int, k: int, p: float, groups: int, **_: Any) -> None:
    _check_degree(N, k)
    _check_groups(N, groups)
    size, larger = divmod(N, groups)
    room, between = groups * math.comb(size, 2) + larger * size, head_count(p, N * k // 2)
    if N * k // 2 - between > room or between > math.comb(N, 2) - room:
        where = "between" if between > math.comb(N, 2) - room else "within"
        raise InputError(f"N={N} k={k} p={p} groups={groups}: that many edges do not fit {where} the groups.")


def _check_hubs(N: int, groups: int | None = None, **_: Any) -> None:
    _check_groups(N, groups or N)
    if math.comb(groups or N, 2) > MAX_EDGES:
        key = f"groups={groups}" if groups else f"N={N}"
        raise InputError(f"{key}: joining them all would pass the limit on edges, which is {MAX_EDGES:,}.")


@dataclass(frozen=True)
class Topology:
    """`draw` takes a stream and the keys; `check` takes the keys, and refuses what cannot be drawn."""

    draw: Callable[..., Graph] | None
    keys: tuple[str, ...]
    check: Callable[..., None]


TOPOLOGIES = {
    "lattice": Topology(lattice, ("N", "torus", "moore"), _check_square),
    "smallworld": Topology(smallworld, ("N", "k", "p"), _check_even_degree),
    "scalefree": Topology(scalefree, ("N", "k"), _check_attachment),
    "random": Topology(random, ("N", "k"), _check_degree),
    "complete": Topology(complete, ("N",), _check_hubs),
    "communities": Topology(communities, ("N", "k", "p", "groups"), _check_communities),
    "hubs": Topology(hubs, ("N", "groups"), _check_hubs),
    "file": Topology(None, ("graph",), lambda **_: None),
}
