"""The swaps of one run, kept for the next.

Where influencers go depends on neither states nor memories. So in one world all runs with the same mobility make the
same swaps, and only the first to reach a step has to draw them.
"""

from typing import NamedTuple

import numpy as np
from numba import uint64

from tipping_core.compiling import inlined
from tipping_core.graph import Nodes
from tipping_core.population import Population, swap
from tipping_core.streams import Stream

MOST_SWAPS, MOST_STEPS = 2**20, 2**16
"""Past either, runs draw their own swaps."""


class Itinerary(NamedTuple):
    swaps: Nodes  # a row (mover, displaced) for each
    ends: Nodes  # by step: how many swaps there have been
    streams: Stream  # by step: the state of the stream of moves


def blank_itinerary(influencers: int, steps: int, key: int) -> Itinerary:
    """It has room for one step more than it keeps, where a step that is not kept is written."""
    steps = min(steps, MOST_STEPS)
    swaps = np.empty((min(influencers * steps, MOST_SWAPS) + influencers, 2), np.uint32)
    itinerary = Itinerary(swaps, np.empty(steps + 2, np.uint32), np.empty(steps + 2, np.uint64))
    itinerary.ends[0], itinerary.streams[0] = 0, key
    return itinerary


@inlined
def can_keep(itinerary: Itinerary, step: int, influencers: int) -> bool:
    return step + 1 < len(itinerary.ends) and itinerary.ends[step] + influencers <= len(itinerary.swaps)


@inlined
def repeat(people: Population, itinerary: Itinerary, step: int, pending: int) -> int:
    for row in range(uint64(itinerary.ends[step - 1]), uint64(itinerary.ends[step])):
        pending = swap(people, uint64(itinerary.swaps[row, 0]), uint64(itinerary.swaps[row, 1]), pending)
    return pending
