"""With `M_spread`, each person remembers their own number of steps, uniform within this distance of M."""

from collections import deque

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from tipping_core.compiling import inlined
from tipping_core.declaration import Constraint
from tipping_core.errors import InputError
from tipping_core.models.tipping.general_agents import GeneralAgents, Run
from tipping_core.models.tipping.mechanism import Key, Mechanism, Twin
from tipping_core.models.tipping.world import World
from tipping_core.streams import Stream
from tipping_core.values import COUNT, check_memory_size


def deviations(world: World) -> NDArray[np.int64]:
    return world.deviations(world.rules.get("memory_spread", 0), "memories")


def start(world: World, agents: GeneralAgents, stream: Stream) -> NDArray[np.int64]:
    agents.status["longer"] = world.rules.get("memory_spread", 0)
    return agents.by_agent(deviations(world))


@inlined
def observe(deviations: NDArray[np.int64], run: Run, first: int, stop: int) -> None:
    """The ring is as long as anyone needs, and each agent forgets from a row of its own."""
    step, usual, rows = run.agents.status[0]["step"], run.agents.status[0]["memory"] + 1, run.ring.shape[1]
    row = (step - 1) % rows
    for tally in range(len(run.seen)):
        seen, ring, total = run.seen[tally], run.ring[tally], run.total[tally]
        for agent in range(first, min(stop, uint64(len(run.agents.occupant)))):
            window = usual + deviations[agent]
            if step > window:
                total[agent] -= ring[uint64(row - window + rows * (window > row)), agent]
        for agent in range(first, stop):
            total[agent] += seen[agent]
            ring[uint64(row), agent] = seen[agent]


class Plain(Twin):
    """This twin gives each agent a memory of its own length."""

    def start(self) -> None:
        for node, deviation in enumerate(deviations(self.model.world).tolist()):
            self.model.at[node].counts = deque(maxlen=self.model.dynamics.memory + deviation + 1)


def _check(N: int, memory: int, memory_spread: int) -> None:
    if memory_spread > memory:
        raise InputError(f"M_spread={memory_spread}: with M={memory}, some people's own would be below 0.")
    check_memory_size(N, memory + memory_spread)


MECHANISM = Mechanism(
    order=70,
    parameters=(
        Key(
            "M_spread", COUNT, 0, "spread of memory", "each person's M is uniform within this distance", "memory_spread"
        ),
    ),
    twin=Plain,
    start=start,
    observe=observe,
    constraints=(Constraint(("N", "memory", "memory_spread"), _check),),
)
