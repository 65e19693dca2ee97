"""These arrays hold the agents of lanes.py: one place for each agent, and a state and a memory in each lane.

seen[node, lane] is always the number of 1s minus the number of 0s on the nodes next to that node.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from tipping_core.bits import BLOCK
from tipping_core.compiling import compiled, inlined
from tipping_core.networks.graph import Graph, Nodes
from tipping_core.vectors import LANES, add_to_row, is_zero, row_of

_STRIDE = 4
"""Lists of neighbours are padded to a multiple of this, so that a loop over one mostly has the same length."""
_HUB_DEGREE = 24
_SPARE = 16
"""Padding names rows that nobody reads. There are several, so that one addition need not wait for another."""


class LaneAgents(NamedTuple):
    """Agents are numbered as in KernelAgents. Those who fill up a block stand on a node that sees nothing."""

    first: int
    has_hubs: bool
    occupant: Nodes
    node: Nodes
    options: Nodes
    offsets: Nodes  # with `targets`, the graph with its lists padded
    targets: Nodes
    seen: NDArray[Any]  # [node, lane]
    lacking: NDArray[Any]  # [agent, lane]: what conversion would add to its neighbours' `seen`, 2 or 0
    twos: NDArray[Any]  # [lane, lane]: 2 on the diagonal; and a last row, with 2 in each lane that is in use
    sight: NDArray[Any]  # [lane, ordinary agent]: what it sees in this step
    total: NDArray[Any]  # [lane · first + ordinary agent]: the sum of what it remembers
    converted: NDArray[np.uint64]  # [(lane · first + ordinary agent) / BLOCK]: a bit for each


@inlined
def _pad(graph: Graph, offsets: Nodes, targets: Nodes) -> None:
    size, filled = len(graph.offsets) - 1, uint64(0)
    for node in range(size):
        offsets[node] = filled
        for slot in range(uint64(graph.offsets[node]), uint64(graph.offsets[node + 1])):
            targets[filled] = graph.targets[slot]
            filled += uint64(1)
        for extra in range(_STRIDE - 1):
            targets[filled + uint64(extra)] = size + 1 + (node * _STRIDE + extra) % _SPARE
        filled = (filled + uint64(_STRIDE - 1)) & ~uint64(_STRIDE - 1)
    offsets[size] = filled


@compiled
def allocate(graph: Graph, influencers: int, degree: int, seen: np.dtype[Any], total: np.dtype[Any]) -> LaneAgents:
    size = len(graph.offsets) - 1
    first = (size - influencers + BLOCK - 1) // BLOCK * BLOCK
    agents = LaneAgents(
        first,
        degree > _HUB_DEGREE,
        np.empty(size, np.uint32),
        np.empty(first + influencers, np.uint32),
        np.empty(size, np.uint32),
        np.empty(size + 1, np.uint32),
        np.empty(len(graph.targets) + _STRIDE * size, np.uint32),
        np.empty((size + 1 + _SPARE, LANES), seen),
        np.empty((first + influencers, LANES), seen),
        np.empty((LANES + 1, LANES), seen),
        np.empty((LANES, first), seen),
        np.empty(LANES * first, total),
        np.empty(LANES * first // BLOCK, np.uint64),
    )
    _pad(graph, agents.offsets, agents.targets)
    return agents


@inlined
def tell_neighbours(agents: LaneAgents, node: int, change: Any) -> None:
    targets, slot, stop = agents.targets, uint64(agents.offsets[node]), uint64(agents.offsets[node + uint64(1)])
    while slot < stop:
        # All are read first, since a read may have to wait for the address of each earlier write.
        first, second = targets[slot], targets[slot + uint64(1)]
        third, fourth = targets[slot + uint64(2)], targets[slot + uint64(3)]
        add_to_row(agents.seen, first, change)
        add_to_row(agents.seen, second, change)
        add_to_row(agents.seen, third, change)
        add_to_row(agents.seen, fourth, change)
        slot += uint64(_STRIDE)


@inlined
def populate(graph: Graph, agents: LaneAgents, influencers: Nodes, lanes: int) -> None:
    """Set everyone up for step 0."""
    size = len(agents.occupant)
    for node in range(size):
        agents.occupant[node], degree = 0, graph.offsets[node + 1] - graph.offsets[node]
        for lane in range(LANES):
            agents.seen[node, lane] = -degree
    for agent in range(len(agents.node)):
        agents.node[agent] = size
        for lane in range(LANES):
            agents.lacking[agent, lane] = 0
    for lane in range(LANES):
        agents.seen[size, lane], agents.twos[LANES, lane] = 0, 2 * (lane < lanes)
        for other in range(LANES):
            agents.twos[lane, other] = 2 * (lane == other)
    in_use = row_of(agents.twos, LANES, 1)
    for turn in range(len(influencers)):
        agent, node = uint64(agents.first + turn), influencers[turn]
        agents.occupant[node], agents.node[agent] = agent, node
        tell_neighbours(agents, node, in_use)
    ordinary = uint64(0)
    for node in range(size):
        # An influencer's number is 0 only when there is nobody else.
        if agents.first and not agents.occupant[node]:
            agents.occupant[node], agents.node[ordinary] = ordinary, node
            add_to_row(agents.lacking, ordinary, in_use)
            ordinary += uint64(1)
    for index in range(lanes * agents.first):
        agents.total[index] = 0
    for index in range(len(agents.converted)):
        agents.converted[index] = 0


@inlined
def swap(agents: LaneAgents, mover: int, displaced: int) -> None:
    """An influencer and another agent trade nodes, in every lane."""
    origin, target = agents.node[mover], agents.node[displaced]
    agents.node[mover], agents.node[displaced] = target, origin
    agents.occupant[origin], agents.occupant[target] = displaced, mover
    lost, gained = row_of(agents.lacking, displaced, -1), row_of(agents.lacking, displaced, 1)
    # Among hubs it pays to skip a change of nothing. Elsewhere the branch would cost more than it saves.
    if not agents.has_hubs or not is_zero(gained):
        tell_neighbours(agents, origin, lost)
        tell_neighbours(agents, target, gained)


@inlined
def flip(agents: LaneAgents, agent: int, lane: int, change: int) -> None:
    """Tell of an agent's switch in one lane. The change is 1 for a conversion, and −1 for a relapse."""
    add_to_row(agents.lacking, agent, row_of(agents.twos, lane, -change))
    tell_neighbours(agents, agents.node[agent], row_of(agents.twos, lane, change))
