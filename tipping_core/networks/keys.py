"""The keys of a network and of a minority's place in it, for any model to declare; and what they draw."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

from tipping_core.declaration import Caution, Constraint, Parameter, Point
from tipping_core.networks.generators import TOPOLOGIES
from tipping_core.networks.graph import Graph, Nodes
from tipping_core.networks.placement import PLACEMENTS
from tipping_core.streams import open_stream
from tipping_core.values import MAX_AGENTS, SHARE, Choice, Flag, Unchecked, Whole, head_count


def _on(key: str) -> dict[str, tuple[str, ...]]:
    return {"topology": tuple(name for name, topology in TOPOLOGIES.items() if key in topology.keys)}


_Part = partial(Parameter, part_of="network")

TOPOLOGY = _Part("topology", Choice(tuple(TOPOLOGIES)), "lattice", "topology", "the kind of network")
SHAPE = (
    Parameter(
        "N", Whole(1, MAX_AGENTS), 100, "agents N", "agents, one on each node; on a lattice, a square", applies=_on("N")
    ),
    _Part("torus", Flag(), False, "torus", "wrap the edges", applies=_on("torus")),
    _Part("moore", Flag(), False, "Moore neighbours", "8 neighbours instead of 4", applies=_on("moore")),
    _Part("k", Whole(0, MAX_AGENTS), 4, "mean degree k", "mean degree: even, and below N", applies=_on("k")),
    _Part(
        "p",
        SHARE,
        0.1,
        "long edges p",
        "the chance of rewiring, or the share of edges between groups",
        applies=_on("p"),
    ),
)
PLACEMENT = Parameter(
    "placement", Choice(tuple(PLACEMENTS)), "exact", "placement", "where the minority starts", shares="streams"
)
OPTIONAL = (
    _Part(
        "groups",
        Whole(1, MAX_AGENTS),
        4,
        "groups",
        "how many communities or hubs",
        applies=_on("groups"),
        optional=True,
    ),
    _Part(
        "graph",
        Unchecked("a hash, or a networkx graph"),
        None,
        "network",
        "in place of path: a network that the store keeps, or from Python a graph",
        applies=_on("graph"),
        optional=True,
        implies=("N",),
    ),
)
BY_LABEL = Caution(
    {"topology": ("file",), "placement": ("exact", "rounded")},
    "placement=exact and placement=rounded spread influencers over the order of a file's labels, so the results "
    "depend on that order. placement=random does not",
)


@dataclass(frozen=True)
class Network:
    """A kind of network. A parameter that does not apply to the topology is None."""

    topology: str
    N: int
    torus: bool | None = None
    moore: bool | None = None
    k: int | None = None
    p: float | None = None
    groups: int | None = None
    graph: str | None = None
    """The hash of a user's network."""

    @classmethod
    def at(cls, point: Point) -> "Network":
        return cls(*map(point.get, _COLUMNS))  # type: ignore[arg-type]

    def draw(
        self, placement: str, fraction: float, seed: int, trial: int, graphs: Mapping[str, Graph]
    ) -> tuple[Graph, Nodes, str]:
        """The graph, the minority's nodes, and the name of this world's random streams."""
        topology = TOPOLOGIES[self.topology]
        keys = {key: getattr(self, key) for key in topology.keys}
        named = " ".join(f"{key}={value}" for key, value in keys.items())
        identity = f"{self.topology} {named} f={fraction} seed={seed} trial={trial}"
        graph = topology.draw(open_stream(identity, "graph"), **keys) if topology.draw else graphs[str(self.graph)]
        side = math.isqrt(self.N) if self.topology == "lattice" else 0
        nodes = PLACEMENTS[placement](open_stream(identity, "placement"), graph, head_count(fraction, self.N), side)
        return graph, nodes, identity


_COLUMNS = tuple(each.name for each in fields(Network))


def _check(topology: str, **keys: Any) -> None:
    TOPOLOGIES[topology].check(**keys)


CAN_BE_DRAWN = Constraint(_COLUMNS, _check)
