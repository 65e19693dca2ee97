"""This loop runs the paper's model for several memories at once, one in each lane of a vector.

Where influencers go depends on neither states nor memories. So in one world all runs with the same mobility make the
same swaps, and each is drawn and made once. Runs that differ only in their horizon share a lane.
"""

from typing import Any

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from tipping_core.bits import BLOCK, lowest_bit, signs
from tipping_core.compiling import compiled, inlined
from tipping_core.declaration import NEVER
from tipping_core.models.tipping.kernel import ordinary_neighbour
from tipping_core.models.tipping.lane_agents import LaneAgents, allocate, flip, populate, swap
from tipping_core.models.tipping.sharing import Numbers
from tipping_core.networks.graph import Graph, Nodes
from tipping_core.streams import Stream, coins
from tipping_core.vectors import LANES, TILE, slide, transpose

# A lane serves the runs order[run:stop]. Its memory is `window` rows of the ring from row `base`, `row` being oldest.
_FIELDS = "run", "stop", "horizon", "window", "base", "row", "converted", "switches", "last_switch"
LANE = np.dtype([(name, np.int64) for name in _FIELDS], align=True)


@inlined
def move(graph: Graph, agents: LaneAgents, influencers: int, mobility: float, moves: Stream) -> None:
    for start in range(0, influencers, BLOCK):
        movers = coins(moves, min(BLOCK, influencers - start), mobility)
        while movers:
            mover = uint64(agents.first + start) + lowest_bit(movers)
            movers &= movers - uint64(1)
            swap(agents, mover, ordinary_neighbour(graph, agents, mover, moves))


@inlined
def observe(agents: LaneAgents, running: int) -> None:
    """Give each lane what its agents see. Long memories tend to run longest, so they have the low lanes."""
    for start in range(0, agents.first, TILE):
        if running < 2**4:
            transpose(agents.seen, agents.node, start, agents.sight, 4)
        elif running < 2**8:
            transpose(agents.seen, agents.node, start, agents.sight, 8)
        else:
            transpose(agents.seen, agents.node, start, agents.sight, LANES)


@inlined
def update(agents: LaneAgents, ring: NDArray[Any], lane: Any, number: int, step: int) -> None:
    """Remember the sight in place of the oldest, and follow the majority. Flips leave the sight alone."""
    entering = (lane.base + lane.row) * agents.first
    leaving = entering if step > lane.window else 0  # The ring's first row is zeros.
    lane.row = 0 if lane.row + 1 == lane.window else lane.row + 1
    for start in range(0, agents.first, BLOCK):
        block = uint64(np.int64(number) * agents.first + start)
        slide(agents.total, agents.sight, block, ring, leaving + start, entering + start)
        more_ones, more_zeros = signs(agents.total, block)
        converted = agents.converted[block // uint64(BLOCK)]
        switching = (more_ones & ~converted) | (more_zeros & converted)
        agents.converted[block // uint64(BLOCK)] = converted ^ switching
        while switching:
            bit = lowest_bit(switching)
            switching &= switching - uint64(1)
            change = 2 * np.int64(more_ones >> bit & uint64(1)) - 1
            flip(agents, uint64(start) + bit, number, change)
            lane.converted += change
            lane.switches += 1
            lane.last_switch = step


@inlined
def report(lane: Any, step: int, size: int, final: bool, order: Numbers, horizons: Numbers, outcomes: Numbers) -> bool:
    """Write the outcome of each run that ends now. Return whether the lane has any left."""
    while lane.run < lane.stop:
        index = order[lane.run]
        lane.horizon = horizons[index]
        if lane.horizon > step and not final:
            return True
        outcomes[index, 0], outcomes[index, 1] = lane.converted, step if lane.converted == size else NEVER
        outcomes[index, 2], outcomes[index, 3] = lane.switches, step
        lane.run += 1
    return False


@inlined
def fill(
    lanes: Any, done: int, rows: int, order: Numbers, mobilities: NDArray[Any], memories: Numbers, horizons: Numbers
) -> int:
    """Deal out the next runs of one mobility, while there are lanes and rows of the ring. Return the lanes used."""
    mobility, count, base = mobilities[order[done]], 0, 1
    while count < LANES and done < len(order) and mobilities[order[done]] == mobility:
        memory, stop = memories[order[done]], done + 1
        while stop < len(order) and mobilities[order[stop]] == mobility and memories[order[stop]] == memory:
            stop += 1
        window = min(memory, horizons[order[stop - 1]]) + 1
        if base + window > rows:
            break
        lane = lanes[count]
        lane.run, lane.stop, lane.window, lane.base = done, stop, window, base
        lane.horizon = lane.row = lane.switches = lane.last_switch = 0
        count, base, done = count + 1, base + window, stop
    return count


@compiled
def run(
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
    """Do what kernel.run does. `degree` is the graph's greatest. The ring's `rows` must exceed the longest window."""
    agents, size = allocate(graph, len(influencers), degree, seen, total), len(graph.offsets) - 1
    outcomes, moves, lanes = np.empty((len(order), 4), np.int64), np.empty(1, np.uint64), np.empty(LANES, LANE)
    ring = np.empty(rows * agents.first, seen)
    for agent in range(agents.first):
        ring[agent] = 0
    done = 0
    while done < len(order):
        mobility, count = mobilities[order[done]], fill(lanes, done, rows, order, mobilities, memories, horizons)
        populate(graph, agents, influencers, count)
        moves[0], done, step, running = key, lanes[count - 1].stop, 0, uint64(0)
        static = mobility == 0 or len(influencers) == 0
        for each in range(count):
            lanes[each].converted = len(influencers)
            if report(lanes[each], 0, size, len(influencers) == size, order, horizons, outcomes):
                running |= uint64(1) << uint64(each)
        while running:
            step += 1
            if not static:
                move(graph, agents, len(influencers), mobility, moves)
            observe(agents, running)
            waiting = running
            while waiting:
                number = lowest_bit(waiting)
                waiting &= waiting - uint64(1)
                lane = lanes[number]
                update(agents, ring, lane, number, step)
                # Once every memory holds one unchanged scene, each later step repeats this one.
                final = lane.converted == size or (static and step - lane.last_switch >= lane.window)
                if (final or step == lane.horizon) and not report(lane, step, size, final, order, horizons, outcomes):
                    running ^= uint64(1) << number
    return outcomes
