"""This module finds what the runs of one world have in common, and so which loop makes them faster."""

import numpy as np
from numpy.typing import NDArray

from tipping_core.compiling import compiled
from tipping_core.models.tipping.kernel_agents import CACHED_AGENTS
from tipping_core.networks.graph import Nodes

Numbers = NDArray[np.int64]

_TRANSPOSED_FOR_A_MOVE = 80
"""About how many agents' sights can be transposed in the time that one move takes."""
_DEARER_MOVE = 1.7
"""About how many moves of one run can be made in the time of a move in lanes."""
_UNCACHED = 4
"""Lanes fetch nothing ahead, so all their work takes about this much longer past CACHED_AGENTS."""


def in_order(mobilities: NDArray[np.float64], memories: Numbers, horizons: Numbers) -> Numbers:
    """Order runs by mobility, from the longest memory, and by horizon, so that those that share work come together."""
    return np.lexsort((horizons, -memories, mobilities))


@compiled
def survey(
    offsets: Nodes,
    influencers: int,
    order: Numbers,
    mobilities: NDArray[np.float64],
    memories: Numbers,
    horizons: Numbers,
) -> tuple[int, int, bool]:
    """Return the greatest degree, the most observations that a run remembers, and whether lanes pay.

    In lanes, each memory is spared its moves, and each mobility costs dearer moves and a transposition.
    This is compiled because in Python it would take as long as a short run.
    """
    size, degree, window = len(offsets) - 1, 0, 0
    for node in range(size):
        degree = max(degree, np.int64(offsets[node + 1] - offsets[node]))  # type: ignore[assignment]
    # Hubs need integers twice as wide.
    transposition = size if degree < 2**7 else 2 * size
    slowing = _UNCACHED if size > CACHED_AGENTS else 1
    mobility, memory, gain = -1.0, -1, 0.0
    for index in order:
        # The rest of a step that is spared is worth about one move.
        moves = (mobilities[index] * influencers + 1) * _TRANSPOSED_FOR_A_MOVE
        if mobilities[index] != mobility:
            gain += moves - slowing * (transposition + _DEARER_MOVE * moves)
        elif memories[index] != memory:
            gain += moves
        mobility, memory = mobilities[index], memories[index]
        window = max(window, min(memory, horizons[index]) + 1)
    return degree, window, gain > 0
