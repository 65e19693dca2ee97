"""The paper's model, compiled. It gives the trajectories of reference.py without recounting anything."""

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from tipping_core.bits import BLOCK, lowest_bit, signs
from tipping_core.compiling import compiled, inlined
from tipping_core.graph import Graph, Nodes
from tipping_core.population import Population, flip, populate, swap
from tipping_core.streams import Stream, below, coins

NEVER = -1
"""The kernel's ttu for a run that does not finish. Callers turn it into None."""


@inlined
def ordinary_neighbour(graph: Graph, people: Population, mover: int, moves: Stream) -> int:
    """An ordinary agent next to the mover, drawn uniformly; or the mover itself if there is none."""
    node = people.node[mover]
    start, stop = graph.offsets[node], graph.offsets[uint64(node + 1)]
    if start == stop:
        return mover
    # Where influencers are few, a blind draw mostly succeeds and spares the count.
    agent = people.occupant[graph.targets[start + below(moves, stop - start)]]
    if agent < people.first:
        return uint64(agent)
    options = 0
    for slot in range(start, stop):
        options += people.occupant[graph.targets[uint64(slot)]] < people.first
    if options == 0:
        return mover
    skip, chosen = np.int64(below(moves, options)), uint64(start)
    for slot in range(start, stop):
        skip -= people.occupant[graph.targets[uint64(slot)]] < people.first
        chosen += uint64(skip >= 0)
    return uint64(people.occupant[graph.targets[chosen]])


@inlined
def move(graph: Graph, people: Population, influencers: int, mobility: float, moves: Stream) -> None:
    for start in range(0, influencers, BLOCK):
        movers = coins(moves, min(BLOCK, influencers - start), mobility)
        while movers:
            mover = uint64(people.first + start) + lowest_bit(movers)
            movers &= movers - uint64(1)
            swap(graph, people, mover, ordinary_neighbour(graph, people, mover, moves))


@inlined
def observe(people: Population, agents: int, row: int, full: bool) -> None:
    """Put what each agent sees in a row of the ring, in place of the oldest once the ring is full."""
    oldest = people.ring[row]
    for agent in range(agents):
        people.total[agent] += people.seen[agent] - (oldest[agent] if full else 0)
        oldest[agent] = people.seen[agent]


@inlined
def update(graph: Graph, people: Population) -> tuple[int, int]:
    """Return the number of switches, and the net gain. Flips leave the totals alone, so all act at once."""
    switches = gain = 0
    for start in range(0, people.first, BLOCK):
        more_ones, more_zeros = signs(people.total, uint64(start))
        converted, _ = signs(people.state, uint64(start))
        switching = (more_ones & ~converted) | (more_zeros & converted)
        while switching:
            gain += flip(graph, people, uint64(start) + lowest_bit(switching))
            switching &= switching - uint64(1)
            switches += 1
    return switches, gain


@compiled
def run(
    graph: Graph,
    people: Population,
    influencers: Nodes,
    mobilities: NDArray[np.float64],
    memories: NDArray[np.int64],
    horizons: NDArray[np.int64],
    key: np.uint64,
    history: NDArray[np.int64],
) -> NDArray[np.int64]:
    """Make several runs in one world. Return a row for each: converted, ttu, switches, steps computed.

    `history`, unless it is empty, gets the last run's number of converted agents after each step computed.
    """
    outcomes, moves = np.empty((len(mobilities), 4), np.int64), np.empty(1, np.uint64)
    size = len(people.occupant)
    for index in range(len(mobilities)):
        mobility, memory = mobilities[index], memories[index]
        populate(graph, people, influencers)
        moves[0] = key
        converted, switches, step, row, last_switch = len(influencers), 0, 0, 0, 0
        static = mobility == 0 or len(influencers) == 0
        while converted < size and step < horizons[index]:
            step += 1
            if not static:
                move(graph, people, len(influencers), mobility, moves)
            observe(people, people.first, row, step > memory + 1)
            row = 0 if row == memory else row + 1
            switched, gain = update(graph, people)
            switches += switched
            converted += gain
            if len(history):
                history[step] = converted
            last_switch = step if switched else last_switch
            # Once every memory holds one unchanged scene, each later step repeats this one.
            if static and step - last_switch > memory:
                break
        outcomes[index] = converted, step if converted == size else NEVER, switches, step
    return outcomes
