"""This loop runs the paper's model, one run at a time. It gives the trajectories of reference.py without recounting.

It serves whole trajectories, and runs that have too little in common for lanes.py.
"""

from typing import Any

import numpy as np
from numba import uint64
from numba.extending import overload
from numpy.typing import NDArray

from tipping_core.bits import BLOCK, lowest_bit, signs
from tipping_core.compiling import compiled, inlined
from tipping_core.declaration import NEVER
from tipping_core.models.tipping.general_agents import GeneralAgents
from tipping_core.models.tipping.kernel_agents import (
    CACHED_AGENTS,
    KernelAgents,
    fetch_movers,
    flip,
    populate,
    propagate,
    remember,
    restore,
    swap,
)
from tipping_core.networks.graph import Graph, Nodes
from tipping_core.streams import Stream, below, coins


def _is_ordinary(agents: Any, agent: int) -> bool:
    raise NotImplementedError("only for compiled code")


@overload(_is_ordinary, jit_options={"forceinline": True, "_nrt": False}, strict=False)
def _is_ordinary_by_type(agents: Any, agent: Any) -> Any:
    """KernelAgents tell who is ordinary by the agent's number. GeneralAgents, whose roles change, keep a flag."""
    if "first" in agents.fields:
        return lambda agents, agent: agent < agents.first
    return lambda agents, agent: agents.displaceable[agent]


@inlined
def ordinary_neighbour(graph: Graph, agents: KernelAgents | GeneralAgents, mover: int, moves: Stream) -> int:
    """Draw an ordinary agent next to the mover, uniformly, or return the mover itself if there is none."""
    node = agents.node[mover]
    start, stop = graph.offsets[node], graph.offsets[uint64(node + 1)]
    if start == stop:
        return mover
    # Where influencers are few, a blind draw mostly succeeds and spares the count.
    agent = agents.occupant[graph.targets[start + below(moves, stop - start)]]
    if _is_ordinary(agents, agent):
        return uint64(agent)
    count = uint64(0)
    for slot in range(uint64(start), uint64(stop)):
        agents.options[count] = agent = agents.occupant[graph.targets[slot]]
        count += uint64(_is_ordinary(agents, agent))
    return uint64(agents.options[below(moves, count)]) if count else mover


@inlined
def move(graph: Graph, agents: KernelAgents, influencers: int, mobility: float, moves: Stream, pending: int) -> int:
    for start in range(0, influencers, BLOCK):
        movers = coins(moves, min(BLOCK, influencers - start), mobility)
        if len(agents.occupant) > CACHED_AGENTS:
            fetch_movers(graph, agents, uint64(agents.first + start), movers)
        while movers:
            mover = uint64(agents.first + start) + lowest_bit(movers)
            movers &= movers - uint64(1)
            displaced = ordinary_neighbour(graph, agents, mover, moves)
            pending = swap(agents, mover, displaced, pending)
    return pending


@inlined
def update(agents: KernelAgents, oldest: NDArray[Any], is_full: bool) -> tuple[int, int]:
    """Observe, and follow the majority. Return the switches and the net gain. Flips leave `seen` alone."""
    switches = gain = 0
    for start in range(0, agents.first, BLOCK):
        remember(agents.seen, oldest, agents.total, uint64(start), is_full)
        more_ones, more_zeros = signs(agents.total, uint64(start))
        converted, _ = signs(agents.state, uint64(start))
        switching = (more_ones & ~converted) | (more_zeros & converted)
        while switching:
            gain += flip(agents, uint64(start) + lowest_bit(switching), uint64(switches))
            switching &= switching - uint64(1)
            switches += 1
    return switches, gain


@compiled
def run(
    graph: Graph,
    agents: KernelAgents,
    influencers: Nodes,
    key: int,
    order: NDArray[np.int64],
    mobilities: NDArray[np.float64],
    memories: NDArray[np.int64],
    horizons: NDArray[np.int64],
    history: NDArray[np.int64],
) -> NDArray[np.int64]:
    """Make several runs in one world. Return a row for each: converted, ttu, switches, steps computed.

    `order` sorts the runs by mobility, memory and horizon. `key` starts the stream of moves.
    `history`, unless it is empty, gets the last run's converted agents and switches so far, after each step computed.
    """
    outcomes, moves = np.empty((len(mobilities), 4), np.int64), np.empty(1, np.uint64)
    populate(graph, agents, influencers)
    size, beginning = (
        len(agents.occupant),
        (agents.occupant.copy(), agents.node.copy(), agents.state.copy(), agents.seen.copy()),
    )
    mobility, memory = -1.0, -1
    for index in order:
        # A run that differs from the last only in its horizon goes on from where that stopped.
        if mobilities[index] != mobility or memories[index] != memory:
            mobility, memory = mobilities[index], memories[index]
            restore(agents, beginning)
            moves[0], pending = key, uint64(0)
            converted, switches, step, row, last_switch = len(influencers), 0, 0, 0, 0
        static = mobility == 0 or len(influencers) == 0
        # Once every memory holds one unchanged scene, each later step repeats this one.
        while converted < size and step < horizons[index] and not (static and step - last_switch > memory):
            step += 1
            if not static:
                pending = move(graph, agents, len(influencers), mobility, moves, pending)
            propagate(graph, agents, pending)
            switched, gain = update(agents, agents.ring[row], step > memory + 1)
            row = 0 if row == memory else row + 1
            switches += switched
            pending = uint64(switched)
            converted += gain
            if len(history):
                history[step, 0], history[step, 1] = converted, switches
            last_switch = step if switched else last_switch
        # Assigning a whole row would take numba a second or more to compile.
        outcomes[index, 0], outcomes[index, 1] = converted, step if converted == size else NEVER
        outcomes[index, 2], outcomes[index, 3] = switches, step
    return outcomes
