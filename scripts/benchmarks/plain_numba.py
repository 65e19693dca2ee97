"""The baseline: the model as a competent numba user would write it, recounting at every step.

It has compressed adjacency lists, a running sum over a ring of observations, no allocation inside the
loop, and memories that stay with their agents, so that a move copies nothing. It stops at ubiquity.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

Numbers = NDArray[np.uint32]


@njit(cache=True)
def seed(value: int) -> None:
    np.random.seed(value)


@njit(cache=True)
def run(
    offsets: Numbers, targets: Numbers, influencers: Numbers, mobility: float, memory: int, steps: int
) -> tuple[int, int, int]:
    """Return the number converted, the ttu (−1 if there is none) and the number of switches."""
    size = len(offsets) - 1
    places = influencers.copy()
    committed, state = np.zeros(size, np.bool_), np.zeros(size, np.int8)
    for node in places:
        committed[node] = state[node] = 1
    following = state.copy()
    agent_at, options = np.arange(size), np.empty(size, np.uint32)
    ring, total = np.zeros((memory + 1, size), np.int32), np.zeros(size, np.int32)
    converted, switches, step = len(places), 0, 0
    while converted < size and step < steps:
        step += 1
        for turn in range(len(places) if mobility > 0 else 0):
            if np.random.random() < mobility:
                node, count = places[turn], 0
                for slot in range(offsets[node], offsets[node + 1]):
                    if not committed[targets[slot]]:
                        options[count] = targets[slot]
                        count += 1
                if count:
                    other = options[int(np.random.random() * count)]
                    committed[node], committed[other] = False, True
                    state[node], state[other] = state[other], 1
                    agent_at[node], agent_at[other] = agent_at[other], agent_at[node]
                    places[turn] = other
        row = step % (memory + 1)
        for node in range(size):
            following[node] = state[node]
            if committed[node]:
                continue
            ones = 0
            for slot in range(offsets[node], offsets[node + 1]):
                ones += state[targets[slot]]
            seen, agent = 2 * ones - np.int64(offsets[node + 1] - offsets[node]), agent_at[node]
            total[agent] += seen - ring[row, agent]
            ring[row, agent] = seen
            if total[agent] != 0 and (total[agent] > 0) != state[node]:
                following[node] = 1 - state[node]
                converted += 1 - 2 * state[node]
                switches += 1
        state, following = following, state
    return converted, step if converted == size else -1, switches


@njit(cache=True)
def run_ordered(
    offsets: Numbers, targets: Numbers, influencers: Numbers, mobility: float, memory: int, steps: int
) -> tuple[int, int, int]:
    """Do the same with schedule=ordered. Agents are numbered by their first nodes, and states go by node."""
    size = len(offsets) - 1
    committed, state = np.zeros(size, np.bool_), np.zeros(size, np.int8)
    for node in influencers:
        committed[node] = state[node] = 1
    agent_at, place, options = np.arange(size), np.arange(size).astype(np.uint32), np.empty(size, np.uint32)
    ring, total = np.zeros((memory + 1, size), np.int32), np.zeros(size, np.int32)
    converted, switches, step = len(influencers), 0, 0
    while converted < size and step < steps:
        step += 1
        row = step % (memory + 1)
        for agent in range(size):
            node = place[agent]
            if not committed[node]:
                ones = 0
                for slot in range(offsets[node], offsets[node + 1]):
                    ones += state[targets[slot]]
                seen = 2 * ones - np.int64(offsets[node + 1] - offsets[node])
                total[agent] += seen - ring[row, agent]
                ring[row, agent] = seen
                if total[agent] != 0 and (total[agent] > 0) != state[node]:
                    converted += 1 - 2 * state[node]
                    state[node] = 1 - state[node]
                    switches += 1
            elif mobility > 0 and np.random.random() < mobility:
                count = 0
                for slot in range(offsets[node], offsets[node + 1]):
                    if not committed[targets[slot]]:
                        options[count] = targets[slot]
                        count += 1
                if count:
                    other = options[int(np.random.random() * count)]
                    committed[node], committed[other] = False, True
                    state[node], state[other] = state[other], 1
                    place[agent], place[agent_at[other]] = other, node
                    agent_at[node], agent_at[other] = agent_at[other], agent
    return converted, step if converted == size else -1, switches


@njit(cache=True)
def run_all(
    offsets: Numbers,
    targets: Numbers,
    influencers: Numbers,
    mobilities: NDArray,
    memories: NDArray,
    horizons: NDArray,
    ordered: bool = False,
) -> NDArray[np.int64]:
    outcomes = np.empty((len(mobilities), 3), np.int64)
    for index in range(len(mobilities)):
        arguments = offsets, targets, influencers, mobilities[index], memories[index], horizons[index]
        outcomes[index] = run_ordered(*arguments) if ordered else run(*arguments)
    return outcomes
