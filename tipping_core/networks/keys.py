"""Any model can declare these keys of a network and of a minority's place in it, and draw its worlds from them."""

import json
import math
import re
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import numpy as np

from tipping_core.declaration import Caution, Constraint, Idle, Parameter, Point, Use
from tipping_core.errors import InputError
from tipping_core.networks.generators import TOPOLOGIES
from tipping_core.networks.graph import Nodes
from tipping_core.networks.placement import PLACEMENTS, highest
from tipping_core.networks.rewiring import dropped, rewired
from tipping_core.networks.view import LABELLED, REWIRED, SCALED, View
from tipping_core.streams import open_stream
from tipping_core.supplied import Supplied, part_at
from tipping_core.values import (
    MAX_AGENTS,
    SHARE,
    Choice,
    Flag,
    Name,
    Number,
    Unchecked,
    Whole,
    head_count,
    names_a_function,
    shown,
)


def _on(key: str) -> dict[str, tuple[str, ...]]:
    return {"topology": tuple(name for name, topology in TOPOLOGIES.items() if key in topology.keys)}


_Part = partial(Parameter, part_of="network")

TOPOLOGY = _Part(
    "topology",
    Choice(tuple(TOPOLOGIES)),
    "lattice",
    "topology",
    "the kind of network",
    phrase="{}",
    words={
        "smallworld": "small world",
        "scalefree": "scale-free network",
        "random": "random network",
        "complete": "complete graph",
        "file": "supplied network",
    },
)
SHAPE = (
    Parameter(
        "N",
        Whole(1, MAX_AGENTS),
        100,
        "agents N",
        "agents, one on each node; on a lattice, a square",
        applies=_on("N"),
        phrase="{} agents",
    ),
    _Part("torus", Flag(), False, "torus", "wrap the edges", applies=_on("torus")),
    _Part("moore", Flag(), False, "Moore neighbours", "8 neighbours instead of 4", applies=_on("moore")),
    _Part(
        "k",
        Whole(0, MAX_AGENTS),
        4,
        "mean degree k",
        "mean degree: below N, and even for smallworld and scalefree",
        applies=_on("k"),
    ),
    _Part(
        "p",
        SHARE,
        0.1,
        "long edges p",
        "the chance of rewiring, or the share of edges between groups",
        applies=_on("p"),
    ),
)
MAX_REWIRE = 1000
NAMED = "named"
PLACEMENT = Parameter(
    "placement",
    Choice((*PLACEMENTS, "attribute", NAMED), or_function=True),
    "exact",
    "placement",
    "where the minority starts",
    phrase="{} placement",
    shares="streams",
)
FRACTION = Parameter(
    "f", SHARE, "range(0.01, 0.505, 0.01)", "influencer fraction f", "the share of agents who are influencers"
)
OF_VIEW = "view"
"""Marks the keys that choose what a run uses of a user's network."""
ViewKey = partial(Parameter, optional=True, part_of=OF_VIEW)
OPTIONAL = (
    _Part(
        "groups",
        Whole(1, MAX_AGENTS),
        4,
        "groups",
        "how many communities or hubs",
        applies=_on("groups"),
        phrase="{} groups",
        optional=True,
    ),
    _Part(
        "graph",
        Unchecked("a hash, a networkx graph, a function"),
        None,
        "network",
        "in place of path: a network that the store keeps, a function that draws one, or from Python a graph",
        applies=_on("graph"),
        optional=True,
        implies=("N",),
    ),
    ViewKey(
        "layer",
        Name("a layer's name"),
        None,
        "layer",
        "only this layer is seen; by default all, merged",
        unset="all layers",
    ),
    ViewKey(
        "by",
        Name("an attribute's name"),
        None,
        "placed by",
        "the people with its highest values are placed",
        applies={"placement": ("attribute",)},
        shares="streams",
    ),
    ViewKey(
        "who",
        Name("a list of labels, such as [Ann,Bo]"),
        None,
        "people",
        "these people are the minority, and take turns in this order; it sets f, and is not swept",
        applies={"placement": (NAMED,)},
        shares="streams",
    ),
    Parameter(
        "rewire",
        Number(),
        0.0,
        "degree-preserving swaps per tie",
        "degree-preserving swaps tried for each tie; 10 randomises",
        shares="streams",
        optional=True,
    ),
    Parameter(
        "drop",
        SHARE,
        0.0,
        "chance of dropping a tie",
        "the chance that a tie is absent",
        shares="streams",
        optional=True,
    ),
)
TIES = (
    ViewKey(
        "direction",
        Choice(("both", "out", "in")),
        "both",
        "direction",
        "given the tie u → v: with out u sees v, and with in v sees u",
        phrase="ties seen {}",
        words={"both": "both ways", "out": "outward", "in": "inward"},
        shares="streams",
    ),
    ViewKey(
        "weighted", Flag(), False, "tie weights", "a neighbour counts as often as its tie's weight", shares="streams"
    ),
    ViewKey(
        "move_layer",
        Name("a layer's name"),
        None,
        "layer crossed",
        "movers cross only this layer; by default what is seen",
        unset="moves across the ties seen",
        shares="streams",
    ),
)
BY_LABEL = Caution(
    {"topology": ("file",), "placement": ("exact", "rounded")},
    "placement=exact and placement=rounded spread influencers over the order of a file's labels, so the results "
    "depend on that order. placement=random does not",
)
_NOWHERE: Point = {}


@dataclass(frozen=True)
class Network:
    """This describes a kind of network. A parameter that does not apply to the topology is None."""

    topology: str
    N: int
    torus: bool | None = None
    moore: bool | None = None
    k: int | None = None
    p: float | None = None
    groups: int | None = None
    graph: str | None = None  # The hash of a user's network.
    rewire: float | None = None
    drop: float | None = None
    direction: str | None = None

    @classmethod
    def at(cls, point: Point) -> "Network":
        return cls(*map(point.get, _COLUMNS))  # type: ignore[arg-type]

    def draw(
        self, placement: str, fraction: float, seed: int, trial: int, supplied: Supplied, point: Point = _NOWHERE
    ) -> tuple[View, Nodes, str]:
        """Return the network, the minority's nodes, and the name of this world's random streams.

        `point` has the other parameters, for the people who were named and for a user's functions.
        """
        drawing, placing = (part_at(point, key, supplied) for key in ("graph", "placement"))
        topology, count = TOPOLOGIES[self.topology], head_count(fraction, self.N)
        keys = {key: getattr(self, key) for key in topology.keys} if topology.draw else {}
        named = " ".join(f"{key}={value}" for key, value in keys.items())
        named = named or (f"graph={self.graph} N={self.N}" if drawing else f"graph={supplied[str(self.graph)].streams}")
        identity = f"{self.topology} {named} f={fraction} seed={seed} trial={trial}"
        if topology.draw:
            view = View(topology.draw(open_stream(identity, "graph"), **keys))
        else:
            view = drawing(point, identity) if drawing else supplied[str(self.graph)]
        view = rewired(view, self.rewire, self.direction, identity)
        placed = (
            placing(point, view, count, identity) if placing else self._placed(view, placement, count, point, identity)
        )
        return dropped(view, self.drop, identity), placed, identity

    def _placed(self, view: View, placement: str, count: int, point: Point, identity: str) -> Nodes:
        stream = open_stream(identity, "placement")
        if placement == NAMED:
            return numbered(point["who"], self.N) if view.named is None else view.named
        if placement == "attribute":
            assert view.ranks is not None
            return highest(stream, view.ranks, count)
        side = math.isqrt(self.N) if self.topology == "lattice" else 0
        return PLACEMENTS[placement](stream, view.graph, count, side)


def draw_at(point: Point, supplied: Supplied) -> tuple[View, Nodes, str]:
    return Network.at(point).draw(point["placement"], point["f"], point["seed"], point["trial"], supplied, point)


def who_text(given: list[Any]) -> str:
    """Write a list of labels as one value: as it would be typed, or as JSON if some label needs quotes."""
    if len(given) == 1 and isinstance(given[0], str) and re.fullmatch(r"\[.*\]", given[0], re.DOTALL):
        given = names_in(given[0])
    labels = [
        label if isinstance(label, str) else str(label) if isinstance(label, bool) else shown(label) for label in given
    ]
    if not labels or any(isinstance(label, list | dict) or label is None for label in given):
        raise InputError("who: give one list of labels, such as who=[Ann,Bo]. It cannot be swept.")
    is_plain = all(re.fullmatch(r"[A-Za-z_]\w*|0|[1-9]\d*", label, re.ASCII) for label in labels)
    return f"[{','.join(labels)}]" if is_plain else json.dumps(labels, ensure_ascii=False, separators=(",", ":"))


def names_in(who: str) -> list[str]:
    try:
        return (
            [str(label) for label in json.loads(who)] if '"' in who else [each.strip() for each in who[1:-1].split(",")]
        )
    except ValueError:
        raise InputError(f"who={who}: give one list of labels, such as who=[Ann,Bo].") from None


def numbered(who: str, size: int) -> Nodes:
    """On a drawn network, people go by the numbers of their nodes."""
    nodes: dict[int, None] = {}
    for label in names_in(who):
        if not re.fullmatch(r"[0-9]{1,9}", label) or int(label) >= size:
            raise InputError(f"who: this network's nodes are the numbers from 0 to {size - 1}, and not {label}.")
        if int(label) in nodes:
            raise InputError(f"who: {label} is listed twice.")
        nodes[int(label)] = None
    return np.array(list(nodes), np.uint32)


def check_placement(placement: str, who: str | None, by: str | None) -> None:
    for needy, key, value in (NAMED, "who", who), ("attribute", "by", by):
        if placement == needy and value is None:
            raise InputError(f"placement={placement}: it needs {key}=.")


_COLUMNS = tuple(each.name for each in fields(Network))


def _check(topology: str, rewire: float | None, **keys: Any) -> None:
    if rewire and not 0 < rewire <= MAX_REWIRE:
        raise InputError(f"rewire={shown(rewire)}: give the swaps for each tie, from 0 to {MAX_REWIRE:,}, such as 10.")
    TOPOLOGIES[topology].check(**keys)


CONSTRAINTS = Constraint(_COLUMNS, _check), Constraint(("placement", "who", "by"), check_placement)
IDLE = (Idle(("rewire",), ("topology",), lambda topology: topology == "complete", "a complete graph has every tie"),)
USES = (
    Use(REWIRED, "rewire", bool),
    Use(SCALED, "placement", names_a_function),
    Use(LABELLED, "placement", names_a_function),
)
