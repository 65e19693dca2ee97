"""These arrays hold the agents of kernel.py. Two changes can befall an agent: a flip and a swap.

A change is noted with its node, and later propagated to the agents next to it. Once it has been,
seen[agent] is the number of 1s minus the number of 0s on the nodes next to that agent.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from tipping_core.bits import BLOCK, lowest_bit, prefetch
from tipping_core.compiling import inlined
from tipping_core.networks.graph import Graph, Nodes
from tipping_core.vectors import slide

CACHED_AGENTS = 2**16
"""A larger population outgrows the processor's nearer caches, and is worth fetching ahead of its use."""
_AHEAD = 12


class KernelAgents(NamedTuple):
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
    changes: Nodes  # 2·node + new state, for each change not yet propagated
    options: Nodes  # room to list one node's neighbours


def whole_blocks(count: int) -> int:
    return -(-count // BLOCK) * BLOCK


_INT8, _INT16, _INT32, _INT64 = map(np.dtype, ("int8", "int16", "int32", "int64"))


def integer_types(degree: int, window: int) -> tuple[np.dtype[Any], np.dtype[Any]]:
    """Choose types too wide to overflow, for an observation and for a sum of `window` of them."""
    if degree < 2**7 and degree * window < 2**15:
        return _INT8, _INT16
    if degree < 2**15 and degree * window < 2**31:
        return _INT16, _INT32
    return _INT32, _INT64


def allocate(graph: Graph, influencers: int, degree: int, window: int) -> KernelAgents:
    """Make room for runs that remember up to `window` observations. `degree` is the greatest in the graph."""
    seen, total = integer_types(degree, window)
    first = whole_blocks(graph.size - influencers)
    agents = first + whole_blocks(influencers)
    return KernelAgents(
        first,
        np.empty(graph.size, np.uint32),
        np.empty(agents, np.uint32),
        np.empty(agents, np.int8),
        np.empty(agents, seen),
        np.empty((window, agents), seen),
        np.empty(agents, total),
        np.empty(graph.size + 2 * influencers + 2, np.uint32),
        np.empty(degree + 1, np.uint32),
    )


Beginning = tuple[Nodes, Nodes, NDArray[np.int8], NDArray[Any]]


@inlined
def populate(graph: Graph, agents: KernelAgents, influencers: Nodes) -> None:
    """Set everyone up for step 0."""
    for agent in range(len(agents.state)):
        agents.state[agent] = agents.seen[agent] = 0
    for node in range(len(agents.occupant)):
        agents.occupant[node] = 0
    for turn in range(len(influencers)):
        agents.occupant[influencers[turn]] = agents.first + turn + 1
    ordinary = 0
    for node in range(len(agents.occupant)):
        marked = agents.occupant[node]
        agent = uint64(marked - 1 if marked else ordinary)
        ordinary += marked == 0
        agents.occupant[node], agents.node[agent] = agent, node
        agents.seen[agent] = graph.offsets[node] - graph.offsets[node + 1]
    for turn in range(len(influencers)):
        flip(agents, uint64(agents.first + turn), uint64(turn))
    propagate(graph, agents, uint64(len(influencers)))


@inlined
def copy_into(source: NDArray[Any], target: NDArray[Any]) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@inlined
def restore(agents: KernelAgents, beginning: Beginning) -> None:
    occupant, node, state, seen = beginning
    copy_into(occupant, agents.occupant)
    copy_into(node, agents.node)
    copy_into(state, agents.state)
    copy_into(seen, agents.seen)
    for agent in range(len(agents.total)):
        agents.total[agent] = 0


@inlined
def remember(seen: NDArray[Any], oldest: NDArray[Any], total: NDArray[Any], start: int, is_full: bool) -> None:
    """Put what a block of agents sees in a row of the ring, in place of the oldest once the ring is full."""
    if not is_full:
        for offset in range(BLOCK):
            oldest[start + uint64(offset)] = 0
    slide(total, seen, start, oldest, start, start)


@inlined
def fetch_movers(graph: Graph, agents: KernelAgents, first: int, movers: int) -> None:
    """Fetch what these movers will touch: first their lists of neighbours, and then the agents there."""
    for listed in range(2):
        rest = movers
        while rest:
            node = agents.node[first + lowest_bit(rest)]
            rest &= rest - uint64(1)
            start, stop = uint64(graph.offsets[node]), uint64(graph.offsets[node + uint64(1)])
            prefetch(agents.occupant, node)
            prefetch(graph.targets, start)
            for slot in range(start, min(stop, start + uint64(8 * listed))):
                agent = agents.occupant[graph.targets[slot]]
                prefetch(agents.node, agent)
                prefetch(agents.seen, agent)
                prefetch(agents.state, agent)


@inlined
def _fetch_changes(graph: Graph, agents: KernelAgents, item: int) -> None:
    near, far = (
        agents.changes[item + uint64(_AHEAD)] >> uint64(1),
        agents.changes[item + uint64(2 * _AHEAD)] >> uint64(1),
    )
    prefetch(graph.offsets, far)
    prefetch(agents.occupant, far)
    prefetch(graph.targets, graph.offsets[near])


@inlined
def propagate(graph: Graph, agents: KernelAgents, pending: int) -> None:
    """Tell the neighbours of each node that has changed. Sums do not mind the order, so this can wait for the moves."""
    for item in range(pending):
        if len(agents.occupant) > CACHED_AGENTS and item + uint64(2 * _AHEAD) < pending:
            _fetch_changes(graph, agents, item)
        node, change = agents.changes[item] >> uint64(1), 4 * np.int64(agents.changes[item] & uint64(1)) - 2
        for slot in range(uint64(graph.offsets[node]), uint64(graph.offsets[node + uint64(1)])):
            agents.seen[agents.occupant[graph.targets[slot]]] += change


@inlined
def flip(agents: KernelAgents, agent: int, pending: int) -> int:
    """Switch an agent's state, note that in slot `pending` of the changes, and return the change."""
    state = 1 - agents.state[agent]
    agents.state[agent] = state
    agents.changes[pending] = 2 * agents.node[agent] + state
    return 2 * state - 1


@inlined
def swap(agents: KernelAgents, mover: int, displaced: int, pending: int) -> int:
    """An influencer and another agent trade nodes, and memories go along. Return how many changes are pending."""
    origin, target = agents.node[mover], agents.node[displaced]
    agents.node[mover], agents.node[displaced] = target, origin
    agents.occupant[origin], agents.occupant[target] = displaced, mover
    agents.seen[mover], agents.seen[displaced] = agents.seen[displaced], agents.seen[mover]
    # Always written, and counted only if the two differ in state: a branch here is often mispredicted.
    agents.changes[pending], agents.changes[pending + uint64(1)] = 2 * origin, 2 * target + 1
    return pending + uint64(2 - 2 * agents.state[displaced])
