"""A world is the drawn network and who starts where, shared by all runs that differ only in their dynamics."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tipping_core.chances import Chances
from tipping_core.networks.graph import Graph, Nodes
from tipping_core.networks.keys import Network
from tipping_core.networks.view import View
from tipping_core.streams import draws, open_stream, permutation

Rules = Mapping[str, Any]
"""The mechanisms' parameters, where they depart from the paper's model."""


PARTY_STREAMS = "moves", "rivals' moves"
TURN_STREAM = "turns"


@dataclass(frozen=True)
class Dynamics:
    """The dynamics say how a run unfolds, once its network is drawn and its influencers are placed."""

    mobility: float
    memory: int
    steps: int


@dataclass(frozen=True)
class World:
    """A world holds a drawn network, the influencers' first nodes, and the rules that apply there."""

    view: View
    influencers: Nodes
    identity: str  # Names the random streams. It leaves out the dynamics and the rules, which pairs comparisons.
    rules: Rules = field(default_factory=dict)
    chances: Chances | None = None  # The table of a user's rule.

    @property
    def graph(self) -> Graph:
        return self.view.graph

    @property
    def schedule(self) -> str:
        return str(self.rules.get("schedule", "synchronous"))

    @property
    def in_turn(self) -> bool:
        return self.schedule != "synchronous"

    @property
    def suits_lanes(self) -> bool:
        """Tell whether this is the paper's model, under any schedule."""
        return self.rules.keys() <= {"schedule"} and self.view.audience is None and self.view.crossable is None

    @property
    def is_plain(self) -> bool:
        """Tell whether this is the paper's model."""
        return self.suits_lanes and not self.in_turn

    def deviations(self, most: int, stream: str) -> NDArray[np.int64]:
        """Draw a uniform whole number from −most to most for each person, by their first node."""
        return draws(open_stream(self.identity, stream), 2 * most + 1, self.graph.size) - most

    def shuffled_without(self, taken: Nodes, stream: str) -> Nodes:
        others = np.delete(np.arange(self.graph.size, dtype=np.uint32), taken)
        return others[permutation(open_stream(self.identity, stream), len(others))]


def draw_world(
    network: Network, placement: str, fraction: float, seed: int, trial: int, rules: Rules | None = None
) -> World:
    return World(*network.draw(placement, fraction, seed, trial, {}), rules or {})
