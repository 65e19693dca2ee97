"""The agents as arrays, and the two changes that can befall them: a flip and a swap.

Invariant: seen[agent] is the number of 1s minus the number of 0s on the nodes next to that agent.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from tipping_core.bits import BLOCK
from tipping_core.compiling import inlined
from tipping_core.graph import Graph, Nodes


class Population(NamedTuple):
    """Ordinary agents are numbered from 0 in the order of their first nodes, and influencers from `first`.

    `first` begins a block. The numbers in between belong to nobody, see nothing, and so never switch.
    """

    first: int
    occupant: Nodes  # by node; the others are by agent
    node: Nodes
    state: NDArray[np.int8]
    seen: NDArray[Any]
    ring: NDArray[Any]  # the last M + 1 values of `seen`, one row for each step
    total: NDArray[Any]  # the sum of those


def whole_blocks(count: int) -> int:
    return -(-count // BLOCK) * BLOCK


def allocate(graph: Graph, influencers: int, window: int) -> Population:
    """Room for runs that remember up to `window` observations, in integers too wide to overflow."""
    degree = int(graph.degrees.max())
    narrow = degree < 2**7 and degree * window < 2**15
    seen, total = (np.int8, np.int16) if narrow else (np.int32, np.int64)
    first = whole_blocks(graph.size - influencers)
    agents = first + whole_blocks(influencers)
    return Population(
        first,
        np.empty(graph.size, np.uint32),
        np.empty(agents, np.uint32),
        np.empty(agents, np.int8),
        np.empty(agents, seen),
        np.empty((window, agents), seen),
        np.empty(agents, total),
    )


@inlined
def populate(graph: Graph, people: Population, influencers: Nodes) -> None:
    """Set everyone up for step 0."""
    for agent in range(len(people.state)):
        people.state[agent] = people.seen[agent] = people.total[agent] = 0
    for node in range(len(people.occupant)):
        people.occupant[node] = 0
    for turn in range(len(influencers)):
        people.occupant[influencers[turn]] = people.first + turn + 1
    ordinary = 0
    for node in range(len(people.occupant)):
        marked = people.occupant[node]
        agent = uint64(marked - 1 if marked else ordinary)
        ordinary += marked == 0
        people.occupant[node], people.node[agent] = agent, node
        people.seen[agent] = graph.offsets[node] - graph.offsets[node + 1]
    for turn in range(len(influencers)):
        flip(graph, people, uint64(people.first + turn))


@inlined
def announce(graph: Graph, people: Population, node: int, change: int) -> None:
    """Tell the agents next to a node that its state has risen (+1) or fallen (−1)."""
    for slot in range(graph.offsets[node], graph.offsets[uint64(node + 1)]):
        people.seen[people.occupant[graph.targets[uint64(slot)]]] += 2 * change


@inlined
def flip(graph: Graph, people: Population, agent: int) -> int:
    """Switch an agent's state, and return the change."""
    change = 1 - 2 * people.state[agent]
    people.state[agent] += change
    announce(graph, people, people.node[agent], change)
    return change


@inlined
def swap(graph: Graph, people: Population, mover: int, displaced: int) -> None:
    """An influencer and another agent trade nodes. Memories are kept by agent, so they go along."""
    origin, target = people.node[mover], people.node[displaced]
    people.node[mover], people.node[displaced] = target, origin
    people.occupant[origin], people.occupant[target] = displaced, mover
    people.seen[mover], people.seen[displaced] = people.seen[displaced], people.seen[mover]
    if people.state[displaced] == 0:
        announce(graph, people, origin, -1)
        announce(graph, people, target, 1)
