"""The networks. Each is one function that draws it, and one entry in TOPOLOGIES.

They are drawn here, not by networkx, whose graphs cost more than the runs on them and may change with
its version. The tests compare each with its networkx twin.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from tipping_core.compiling import compiled, inlined
from tipping_core.errors import InputError
from tipping_core.graph import Graph, Nodes
from tipping_core.parameters import MAX_EDGES
from tipping_core.streams import Stream, below, uniform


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
    """An n × n grid, in which node (x, y) has the number x·n + y."""
    return _lattice(N, torus, moore)


def smallworld(stream: Stream, N: int, k: int, p: float) -> Graph:
    """Watts and Strogatz's ring of degree k, in which each edge's far end is rewired with chance p."""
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


def _check_square(N: int, **_: Any) -> None:
    side = math.isqrt(N)
    if side * side != N:
        raise InputError(f"N={N}: on a lattice N must be a square, such as {side**2} or {(side + 1) ** 2}.")


def _check_degree(N: int, k: int, **_: Any) -> None:
    if k % 2:
        raise InputError(f"k={k}: k must be even.")
    if k >= N:
        raise InputError(f"k={k}: k must be below N, which is {N}.")
    if N * k // 2 > MAX_EDGES:
        raise InputError(f"N={N} k={k}: the limit on edges, N × k / 2, is {MAX_EDGES:,}.")


@dataclass(frozen=True)
class Topology:
    """`draw` takes a stream and the keys; `check` takes the keys, and refuses what cannot be drawn."""

    draw: Callable[..., Graph]
    keys: tuple[str, ...]
    check: Callable[..., None]


TOPOLOGIES = {
    "lattice": Topology(lattice, ("N", "torus", "moore"), _check_square),
    "smallworld": Topology(smallworld, ("N", "k", "p"), _check_degree),
}
