"""A world: the drawn network and who starts where, shared by all runs that differ only in their dynamics."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tipping_core.graph import Graph, Nodes
from tipping_core.networks import TOPOLOGIES
from tipping_core.parameters import PAPER, Network, Rules, head_count
from tipping_core.placement import PLACEMENTS
from tipping_core.streams import open_stream, permutation


@dataclass(frozen=True)
class World:
    graph: Graph
    influencers: Nodes
    identity: str
    """Names the random streams. It leaves out the dynamics and the rules, which pairs comparisons."""
    rules: Rules = PAPER

    @cached_property
    def holdouts(self) -> Nodes:
        """Rounding may ask for one more than there is room for, and then all the others hold out."""
        return self._shuffled_without(self.influencers, "holdouts")[: head_count(self.rules.holdouts, self.graph.size)]

    @cached_property
    def entrenched(self) -> Nodes:
        ordinary = self._shuffled_without(np.append(self.influencers, self.holdouts), "entrenched")
        return ordinary[: head_count(self.rules.entrenched, len(ordinary))]

    def _shuffled_without(self, taken: Nodes, mechanism: str) -> Nodes:
        others = np.delete(np.arange(self.graph.size, dtype=np.uint32), taken)
        return others[permutation(open_stream(self.identity, mechanism), len(others))]


def draw_world(
    network: Network,
    placement: str,
    fraction: float,
    seed: int,
    trial: int,
    rules: Rules = PAPER,
    given: Graph | None = None,
) -> World:
    """`given` is the graph, for a topology that does not draw one."""
    topology = TOPOLOGIES[network.topology]
    keys = {key: getattr(network, key) for key in topology.keys}
    named = " ".join(f"{key}={value}" for key, value in keys.items())
    identity = f"{network.topology} {named} f={fraction} seed={seed} trial={trial}"
    graph = topology.draw(open_stream(identity, "graph"), **keys) if topology.draw else given
    assert graph is not None
    side = math.isqrt(network.N) if network.topology == "lattice" else 0
    influencers = PLACEMENTS[placement](
        open_stream(identity, "placement"), graph, head_count(fraction, network.N), side
    )
    return World(graph, influencers, identity, rules)
