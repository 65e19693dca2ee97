"""These arrays say whose turn comes when, under the schedules `ordered` and `random`."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tipping_core.bits import BLOCK
from tipping_core.compiling import inlined
from tipping_core.models.tipping.kernel_agents import copy_into
from tipping_core.models.tipping.world import TURN_STREAM, World
from tipping_core.networks.graph import Nodes
from tipping_core.streams import Stream, shuffle, stream_key


class Turns(NamedTuple):
    """Movers' coins depend on nothing that happens in a step, so all are tossed before its first turn."""

    is_random: bool
    key: np.uint64
    stream: Stream
    line: Nodes  # the agents, in this step's order
    moving: NDArray[np.bool_]  # by agent: whether its coin says to move, until it has


def turns_for(world: World) -> Turns:
    size, key = world.graph.size, np.uint64(stream_key(world.identity, TURN_STREAM))
    line, moving = np.empty(size, np.uint32), np.zeros(size + BLOCK, np.bool_)
    return Turns(world.schedule == "random", key, np.empty(1, np.uint64), line, moving)


@inlined
def line_up(turns: Turns, occupant: Nodes, step: int) -> None:
    """Settle the order for a step, before anyone has moved in it."""
    if step == 1:
        turns.stream[0] = turns.key
        copy_into(occupant, turns.line)
    if turns.is_random:
        shuffle(turns.stream, turns.line)
