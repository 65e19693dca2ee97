"""This module holds a simple undirected graph, in the form that the kernel reads."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tipping_core.compiling import compiled

Nodes = NDArray[np.uint32]


class Graph(NamedTuple):
    """Node u's neighbours are targets[offsets[u]:offsets[u + 1]], in ascending order.

    Numbers are unsigned because numba then indexes without testing for negative ones.
    """

    offsets: Nodes
    targets: Nodes

    @classmethod
    def from_edges(cls, size: int, edges: Any) -> "Graph":
        """Build from pairs of node numbers, dropping loops, repeats and directions."""
        return cls(*_adjacency(size, np.ascontiguousarray(edges, np.uint32).reshape(-1, 2)))

    @property
    def size(self) -> int:
        return len(self.offsets) - 1

    @property
    def degrees(self) -> Nodes:
        return self.offsets[1:] - self.offsets[:-1]

    @property
    def mean_degree(self) -> float:
        return len(self.targets) / self.size

    def neighbours(self, node: int) -> Nodes:
        return self.targets[self.offsets[node] : self.offsets[node + 1]]

    def edges(self) -> Nodes:
        """Return each edge once, as a row (lower node, higher node)."""
        sources = np.repeat(np.arange(self.size, dtype=np.uint32), self.degrees)
        return np.column_stack([sources, self.targets])[sources < self.targets]


@compiled
def _adjacency(size: int, edges: Nodes) -> tuple[Nodes, Nodes]:
    starts = np.zeros(size + 1, np.uint32)
    for edge in range(len(edges)):
        starts[edges[edge, 0] + 1] += 1
        starts[edges[edge, 1] + 1] += 1
    for node in range(size):
        starts[node + 1] += starts[node]

    unsorted, ends = np.empty(starts[size], np.uint32), starts.copy()
    for edge in range(len(edges)):
        for side in range(2):
            unsorted[ends[edges[edge, side]]] = edges[edge, 1 - side]
            ends[edges[edge, side]] += 1

    # Entering each node, in turn, in its neighbours' lists sorts them, and makes repeats adjacent.
    targets, ends = np.empty_like(unsorted), starts.copy()
    for node in range(size):
        for other in unsorted[starts[node] : starts[node + 1]]:
            if other != node and (ends[other] == starts[other] or targets[ends[other] - 1] != node):
                targets[ends[other]] = node
                ends[other] += 1

    offsets, kept = np.zeros(size + 1, np.uint32), 0
    for node in range(size):
        for slot in range(starts[node], ends[node]):
            targets[kept] = targets[slot]
            kept += 1
        offsets[node + 1] = kept
    return offsets, targets[:kept]
