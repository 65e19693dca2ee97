"""This loop is lanes.py for agents who take turns: one turn serves every memory, as a few operations on rows.

Neither the order of turns nor any move depends on states, so the lanes share both.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from tipping_core.bits import BLOCK, lowest_bit
from tipping_core.compiling import compiled, inlined
from tipping_core.models.tipping.kernel import ordinary_neighbour
from tipping_core.models.tipping.lane_agents import LaneAgents, allocate, populate, swap, tell_neighbours
from tipping_core.models.tipping.lanes import LANE, fill, report
from tipping_core.models.tipping.sharing import Numbers
from tipping_core.models.tipping.turns import Turns, line_up
from tipping_core.networks.graph import Graph, Nodes
from tipping_core.streams import Stream, coins
from tipping_core.vectors import LANES, TILE, add_to_row, is_zero, magnitude, put_row, row_of, slide_columns, towards

_GAINED, _SWITCHED = 0, 1


class Minds(NamedTuple):
    """All but the ring have a column for each lane. The first two use the room of their namesakes in LaneAgents."""

    sight: NDArray[Any]  # by ordinary agent: what it saw in its last turn
    total: NDArray[Any]  # by ordinary agent: the sum of what it remembers
    tally: NDArray[np.int32]  # twice this step's net gain, and twice its switches
    ring: NDArray[Any]  # as in lanes.py, with a first row of zeros; and a last row, for idle lanes to write to
    entering: Numbers  # places in the ring
    leaving: Numbers


@inlined
def toss(agents: LaneAgents, turns: Turns, influencers: int, mobility: float, moves: Stream) -> None:
    for start in range(0, influencers, BLOCK):
        movers = coins(moves, min(BLOCK, influencers - start), mobility)
        while movers:
            turns.moving[uint64(agents.first + start) + lowest_bit(movers)] = True
            movers &= movers - uint64(1)


@inlined
def move(graph: Graph, agents: LaneAgents, turns: Turns, mover: int, moves: Stream) -> None:
    if turns.moving[mover]:
        turns.moving[mover] = False
        swap(agents, mover, ordinary_neighbour(graph, agents, mover, moves))


@inlined
def observe(agents: LaneAgents, minds: Minds, agent: int) -> None:
    sight = row_of(agents.seen, agents.node[agent], 1)
    put_row(minds.sight, agent, sight)
    add_to_row(minds.total, agent, sight)


@inlined
def update(agents: LaneAgents, minds: Minds, agent: int) -> None:
    """Follow the majority, and tell the neighbours at once."""
    lacking, in_use = row_of(agents.lacking, agent, 1), row_of(agents.twos, LANES, 1)
    change, left = towards(row_of(minds.total, agent, 1), lacking, in_use)
    if not is_zero(change):
        put_row(agents.lacking, agent, left)
        tell_neighbours(agents, agents.node[agent], change)
        add_to_row(minds.tally, _GAINED, change)
        add_to_row(minds.tally, _SWITCHED, magnitude(change))


@inlined
def turn_ring(agents: LaneAgents, minds: Minds, lane: Any, number: int, step: int) -> None:
    """Choose where a lane keeps this step's sights, and which it forgets before the next."""
    minds.entering[number] = (lane.base + lane.row) * agents.first
    lane.row = 0 if lane.row + 1 == lane.window else lane.row + 1
    minds.leaving[number] = (lane.base + lane.row) * agents.first if step >= lane.window else 0


@inlined
def record(minds: Minds, lane: Any, number: int, step: int) -> None:
    lane.converted += minds.tally[_GAINED, number] >> 1
    lane.switches += minds.tally[_SWITCHED, number] >> 1
    lane.last_switch = step if minds.tally[_SWITCHED, number] else lane.last_switch


@inlined
def _clear(table: NDArray[Any]) -> None:
    for row in range(len(table)):
        for lane in range(LANES):
            table[row, lane] = 0


@compiled
def run(
    turns: Turns,
    graph: Graph,
    influencers: Nodes,
    key: int,
    order: Numbers,
    mobilities: NDArray[np.float64],
    memories: Numbers,
    horizons: Numbers,
    degree: int,
    rows: int,
    seen: np.dtype[Any],
    total: np.dtype[Any],
) -> Numbers:
    """Do what lanes.run does, in these turns."""
    agents, size = allocate(graph, len(influencers), degree, seen, total), len(graph.offsets) - 1
    outcomes, moves, lanes = np.empty((len(order), 4), np.int64), np.empty(1, np.uint64), np.empty(LANES, LANE)
    shape, ordinary = (agents.first, LANES), size - len(influencers)
    minds = Minds(
        agents.sight.reshape(shape),
        agents.total.reshape(shape),
        np.empty((2, LANES), np.int32),
        np.empty((rows + 1) * agents.first, seen),
        np.empty(LANES, np.int64),
        np.empty(LANES, np.int64),
    )
    for agent in range(ordinary):
        minds.ring[agent] = 0
    done = 0
    while done < len(order):
        mobility, count = mobilities[order[done]], fill(lanes, done, rows, order, mobilities, memories, horizons)
        populate(graph, agents, influencers, count)
        _clear(minds.total)
        moves[0], done, step, running = key, lanes[count - 1].stop, 0, uint64(0)
        static = mobility == 0 or len(influencers) == 0
        for each in range(count):
            lanes[each].converted = len(influencers)
            if report(lanes[each], 0, size, ordinary == 0, order, horizons, outcomes):
                running |= uint64(1) << uint64(each)
        while running:
            step += 1
            line_up(turns, agents.occupant, step)
            toss(agents, turns, len(influencers), mobility, moves)
            _clear(minds.tally)
            for turn in range(size):
                agent = uint64(turns.line[turn])
                if agent < uint64(agents.first):
                    observe(agents, minds, agent)
                    update(agents, minds, agent)
                else:
                    move(graph, agents, turns, agent, moves)
            for each in range(LANES):
                minds.entering[each], minds.leaving[each] = rows * agents.first, 0
            waiting = running
            while waiting:
                number = lowest_bit(waiting)
                waiting &= waiting - uint64(1)
                lane = lanes[number]
                record(minds, lane, number, step)
                # Once every memory holds one unchanged scene, each later step repeats this one, in any order.
                final = lane.converted == size or (static and step - lane.last_switch >= lane.window)
                if (final or step == lane.horizon) and not report(lane, step, size, final, order, horizons, outcomes):
                    running ^= uint64(1) << number
                    agents.twos[LANES, number] = 0  # So the lane falls quiet.
                else:
                    turn_ring(agents, minds, lane, number, step)
            for start in range(0, ordinary, TILE):
                slide_columns(minds.total, minds.sight, start, minds.ring, minds.entering, minds.leaving)
    return outcomes
