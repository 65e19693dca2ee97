"""The swaps of one run, kept for the next.

Where influencers go depends on neither states nor memories. So in one world all runs with the same mobility make the
same swaps, and only the first to reach a step has to draw them.
"""

from typing import NamedTuple

import numpy as np
from numba import uint64

from tipping_core.compiling import inlined
from tipping_core.models.tipping.population import Population, swap
from tipping_core.networks.graph import Nodes
from tipping_core.streams import Stream

MOST_SWAPS, MOST_STEPS = 2**20, 2**16
"""Past either, runs draw their own swaps."""


class MoveCache(NamedTuple):
    swaps: Nodes  # a row (mover, displaced) for each
    ends: Nodes  # by step: how many swaps there have been
    streams: Stream  # by step: the state of the stream of moves


def empty_cache(influencers: int, steps: int, key: int) -> MoveCache:
    """It has room for one step more than it keeps, where a step that is not kept is written."""
    steps = min(steps, MOST_STEPS)
    swaps = np.empty((min(influencers * steps, MOST_SWAPS) + influencers, 2), np.uint32)
    cache = MoveCache(swaps, np.empty(steps + 2, np.uint32), np.empty(steps + 2, np.uint64))
    cache.ends[0], cache.streams[0] = 0, key
    return cache


@inlined
def can_keep(cache: MoveCache, step: int, influencers: int) -> bool:
    return step + 1 < len(cache.ends) and cache.ends[step] + influencers <= len(cache.swaps)


@inlined
def repeat(people: Population, cache: MoveCache, step: int, pending: int) -> int:
    for row in range(uint64(cache.ends[step - 1]), uint64(cache.ends[step])):
        pending = swap(people, uint64(cache.swaps[row, 0]), uint64(cache.swaps[row, 1]), pending)
    return pending
