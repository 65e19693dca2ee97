"""A world: the drawn network and its influencers, shared by all runs that differ only in their dynamics."""

import math
from dataclasses import dataclass

from tipping_core.graph import Graph, Nodes
from tipping_core.networks import TOPOLOGIES
from tipping_core.parameters import Network, head_count
from tipping_core.placement import PLACEMENTS
from tipping_core.streams import open_stream


@dataclass(frozen=True)
class World:
    graph: Graph
    influencers: Nodes
    identity: str
    """Names the random streams. It leaves out mobility, memory and horizon, which pairs comparisons."""


def draw_world(network: Network, placement: str, fraction: float, seed: int, trial: int) -> World:
    topology = TOPOLOGIES[network.topology]
    keys = {key: getattr(network, key) for key in topology.keys}
    named = " ".join(f"{key}={value}" for key, value in keys.items())
    identity = f"{network.topology} {named} f={fraction} seed={seed} trial={trial}"
    graph = topology.draw(open_stream(identity, "graph"), **keys)
    side = math.isqrt(network.N) if network.topology == "lattice" else 0
    count = head_count(fraction, network.N)
    return World(graph, PLACEMENTS[placement](open_stream(identity, "placement"), graph, count, side), identity)
