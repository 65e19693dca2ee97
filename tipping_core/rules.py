"""The rules that depart from the paper, compiled: one function for each, and the loop that combines them.

The paper's model never comes here. It has its own loop in kernel.py, whose parts are reused.
"""

from typing import NamedTuple

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from tipping_core.bits import BLOCK, lowest_bit, signs
from tipping_core.compiling import compiled, inlined
from tipping_core.graph import Graph, Nodes
from tipping_core.kernel import NEVER, observe, ordinary_neighbour
from tipping_core.parameters import MOVES
from tipping_core.population import Population, announce, flip, populate, restore, swap
from tipping_core.streams import Stream, below, coins

FIXED, FREE, ENTRENCHED = 0, 1, -1
"""Stances. Influencers and holdouts are fixed."""

_JUMP, _SEEK = MOVES.index("jump"), MOVES.index("seek")


class Settings(NamedTuple):
    proportional: bool
    move: int
    fatigue: float
    holdouts: Nodes
    entrenched: Nodes


class Cast(NamedTuple):
    stance: NDArray[np.int8]  # by agent
    tired: NDArray[np.bool_]  # by agent: once an influencer, and now ordinary
    active: Nodes  # the influencers, in turn order
    ordinary: Nodes  # everyone else: in the order of their first nodes, and then as they tire


@inlined
def _assign(people: Population, cast: Cast, settings: Settings, influencers: int) -> None:
    """Holdouts and the entrenched are just stances, which the updates respect."""
    others = len(people.occupant) - influencers
    for agent in range(len(cast.stance)):
        cast.stance[agent], cast.tired[agent] = FREE if agent < others else FIXED, False
    for agent in range(others):
        cast.ordinary[agent] = agent
    for turn in range(influencers):
        cast.active[turn] = people.first + turn
    for index in range(len(settings.holdouts)):
        cast.stance[people.occupant[settings.holdouts[index]]] = FIXED
    for index in range(len(settings.entrenched)):
        cast.stance[people.occupant[settings.entrenched[index]]] = ENTRENCHED


@inlined
def _forget(people: Population, agent: int) -> None:
    people.total[agent] = 0
    for row in range(len(people.ring)):
        people.ring[row, agent] = 0


@inlined
def tire(people: Population, company: Population, cast: Cast, active: int, fatigue: float, stream: Stream) -> int:
    """Each influencer may become an ordinary agent, in state 1 and with no memories. Return how many are left."""
    kept = 0
    for start in range(0, active, BLOCK):
        tiring = coins(stream, min(BLOCK, active - start), fatigue)
        for turn in range(start, min(start + BLOCK, active)):
            agent = cast.active[turn]
            if (tiring >> uint64(turn - start)) & uint64(1):
                cast.ordinary[len(people.occupant) - active + turn - kept] = agent
                cast.stance[agent], cast.tired[agent] = FREE, True
                _forget(people, agent)
                _forget(company, agent)
            else:
                cast.active[kept] = agent
                kept += 1
    return kept


@inlined
def jump(cast: Cast, ordinary: int, mover: int, moves: Stream) -> int:
    """Any ordinary agent, uniformly; or the mover itself if there is none."""
    return uint64(cast.ordinary[below(moves, ordinary)]) if ordinary else mover


@inlined
def seek(graph: Graph, people: Population, mover: int, moves: Stream) -> int:
    """A neighbour in state 0, uniformly; or the mover itself if there is none."""
    node, count = people.node[mover], 0
    for slot in range(graph.offsets[node], graph.offsets[node + 1]):
        people.options[count] = agent = people.occupant[graph.targets[slot]]
        count += people.state[agent] == 0
    return uint64(people.options[below(moves, count)]) if count else mover


@inlined
def move(
    graph: Graph, people: Population, cast: Cast, active: int, how: int, mobility: float, moves: Stream, pending: int
) -> int:
    for start in range(0, active, BLOCK):
        movers = coins(moves, min(BLOCK, active - start), mobility)
        while movers:
            displaced = mover = uint64(cast.active[uint64(start) + lowest_bit(movers)])
            movers &= movers - uint64(1)
            if how == _JUMP:
                displaced = jump(cast, len(people.occupant) - active, mover, moves)
            elif how == _SEEK:
                displaced = seek(graph, people, mover, moves)
            if how != _JUMP and displaced == mover:
                displaced = ordinary_neighbour(graph, people, mover, moves, cast.tired)
            pending = swap(people, mover, displaced, pending)
    return pending


@inlined
def update_by_majority(people: Population, cast: Cast) -> tuple[int, int]:
    switches = gain = 0
    for start in range(0, len(people.state), BLOCK):
        more_ones, more_zeros = signs(people.total, uint64(start))
        converted, _ = signs(people.state, uint64(start))
        free, entrenched = signs(cast.stance, uint64(start))
        switching = (more_ones & ~converted & (free | entrenched)) | (more_zeros & converted & free)
        while switching:
            gain += flip(people, uint64(start) + lowest_bit(switching), uint64(switches))
            switching &= switching - uint64(1)
            switches += 1
    return switches, gain


@inlined
def update_in_proportion(people: Population, company: Population, cast: Cast, stream: Stream) -> tuple[int, int]:
    """people.total is ones − zeros, and company.total is ones + zeros."""
    switches = gain = 0
    for agent in range(len(people.state)):
        count, stance, state = company.total[agent], cast.stance[agent], people.state[agent]
        if count and (stance == FREE or (stance == ENTRENCHED and state == 0)):
            ones = (np.int64(count) + people.total[agent]) // 2
            if (np.int64(below(stream, count)) < ones) != state:
                gain += flip(people, uint64(agent), uint64(switches))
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
    keys: NDArray[np.uint64],
    history: NDArray[np.int64],
    settings: Settings,
    cast: Cast,
    company: Population,
) -> NDArray[np.int64]:
    """As kernel.run. `keys` start the streams for moves, fatigue and updates; `company` remembers degrees."""
    outcomes = np.empty((len(mobilities), 4), np.int64)
    size, agents, beginning = len(people.occupant), len(people.state), populate(graph, people, influencers)
    everyone_else = size - len(settings.holdouts)
    for index in range(len(mobilities)):
        mobility, memory, streams = mobilities[index], memories[index], keys.copy()
        moves, tiring, updating = streams[0:1], streams[1:2], streams[2:3]
        restore(people, beginning)
        _assign(people, cast, settings, len(influencers))
        company.total.fill(0)
        company.seen.fill(0)
        converted = active = len(influencers)
        switches, step, last_change, pending = 0, 0, 0, uint64(0)
        ttu = 0 if converted == everyone_else else NEVER
        while converted < size and step < horizons[index]:
            step += 1
            stirring = settings.proportional or (active > 0 and (mobility > 0 or settings.fatigue > 0))
            if settings.fatigue:
                active = tire(people, company, cast, active, settings.fatigue, tiring)
            announce(graph, people, move(graph, people, cast, active, settings.move, mobility, moves, pending))
            row, full = (step - 1) % (memory + 1), step > memory + 1
            observe(people, agents, row, full)
            if settings.proportional:
                for node in range(size):
                    company.seen[people.occupant[node]] = graph.offsets[node + 1] - graph.offsets[node]
                observe(company, agents, row, full)
                switched, gain = update_in_proportion(people, company, cast, updating)
            else:
                switched, gain = update_by_majority(people, cast)
            switches, converted, pending = switches + switched, converted + gain, uint64(switched)
            if ttu == NEVER and converted == everyone_else:
                ttu = step
            if len(history):
                history[step] = converted
            last_change = step if switched or stirring else last_change
            if step - last_change > memory:
                break
        outcomes[index] = converted, ttu, switches, step
    return outcomes
