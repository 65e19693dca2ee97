"""This module holds a user's network as it was read."""

import hashlib
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from tipping_core.networks.graph import Graph

TIES = pl.Schema(
    {
        "source": pl.UInt32(),
        "target": pl.UInt32(),
        "weight": pl.Float64(),
        "directed": pl.Boolean(),
        "layer": pl.Categorical(),
    }
)
NAMELESS = "graph"
"""What a networkx graph is called until it gets a name."""


def identity_of(graph: Graph) -> str:
    return hashlib.sha256(f"{graph.size}\n".encode() + graph.edges().astype("<u4").tobytes()).hexdigest()[:16]


@dataclass(frozen=True, eq=False)
class NetworkFile:
    """This holds all that a network's file does, with its people numbered."""

    name: str  # What figures call it.
    labels: list[str]  # By node.
    ties: pl.DataFrame
    """As TIES: a row for each that the file lists, repeats included, but no loop and no weight of 0.

    `weight` and `layer` are null where the file gives none. `directed` is false where the file says that a tie runs
    both ways, and null where it does not say, as in an edge list.
    """
    attributes: pl.DataFrame
    """A row for each node, with a column of floats or of text for each attribute. It may have no columns."""
    description: str
    weights_fault: str | None = None  # Why `weight` cannot be trusted, if so, and the key that would settle it.
    warnings: tuple[str, ...] = ()
    unlisted: Sequence[int] = ()  # The nodes that its table of people lacks.
    originals: Mapping[str, tuple[Hashable, Mapping[str, Any]]] = field(default_factory=dict)
    """For a networkx graph: by label, the node itself and its attributes."""

    @cached_property
    def graph(self) -> Graph:
        """Return the network as an undirected and simple graph, with its layers merged."""
        return Graph.from_edges(len(self.labels), np.column_stack([self.ties["source"], self.ties["target"]]))

    @cached_property
    def identity(self) -> str:
        return identity_of(self.graph)

    @cached_property
    def origin(self) -> str:
        """Hash all the ties. Views that share this hash are of one network, whatever each uses of it."""
        numbers = self.ties.with_columns(pl.col("layer").cast(pl.String).rank("dense"))
        digest = hashlib.sha256(str(len(self.labels)).encode())
        for column in numbers:
            digest.update(column.cast(pl.Float64).fill_null(-1).to_numpy().astype("<f8").tobytes())
        return digest.hexdigest()[:16]
