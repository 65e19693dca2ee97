"""A view is what a run uses of a network."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tipping_core.networks.graph import Graph, Nodes

MAX_STRENGTH = 2**40
"""The most weight that one agent can see in a step. With MAX_WEIGHTED_MEMORY, no sum can overflow."""
MAX_WEIGHTED_MEMORY = 1_000_000
REWIRED, SCALED, LABELLED = "rewired", "scaled", "labelled"
"""A view may also keep its layers apart, the size of its weights and not only their ratios, and its people's labels."""
ONE = Fraction(1)


def in_units(count: int, unit: Fraction) -> float:
    """Return what a sum of whole weights stands for. It stays an int if the unit is whole."""
    return count * unit.numerator if unit.denominator == 1 else float(count * unit)


class Audience(NamedTuple):
    """Node u is seen from the nodes targets[offsets[u]:offsets[u + 1]], and counts for each as often as its weight."""

    offsets: Nodes
    targets: Nodes
    weights: NDArray[np.int64]

    @classmethod
    def of(cls, graph: Graph) -> "Audience":
        return cls(graph.offsets, graph.targets, np.ones(len(graph.targets), np.int64))

    def strengths(self) -> NDArray[np.int64]:
        """Return the weight that each node sees in all."""
        return np.bincount(self.targets, self.weights, len(self.offsets) - 1).astype(np.int64)


@dataclass(frozen=True, eq=False)
class View:
    """A part is None where the run has no use for it, or where it would add nothing to `graph`."""

    graph: Graph  # The ties that are seen, undirected and simple. Degrees are this graph's.
    streams: str | None = None
    """The hash of `graph` alone. It names the random streams, so views of one graph are paired."""
    audience: Audience | None = None
    crossable: Graph | None = None  # The ties that movers cross.
    named: Nodes | None = None  # The people whom the user chose, in turn order.
    ranks: NDArray[np.float64] | None = None  # For placement=attribute: higher is placed sooner.
    people: Sequence[tuple[Hashable, Mapping[str, Any]]] | None = None  # Labels and attributes, for users' functions.
    traits: NDArray[np.float64] | None = None  # Each person's own value of some parameter.
    unit: Fraction = ONE  # What each whole weight stands for.
    layers: NDArray[np.int64] | None = None
    """For rewiring merged layers one by one: sorted rows of a layer, who is seen in it, by whom, and the weight.

    The weight is 0 if ties are not weighted. If `crossable` is given, it is the first layer.
    """
