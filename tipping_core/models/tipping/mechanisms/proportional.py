"""`update=proportional`: an agent takes state 1 with chance ones / (ones + zeros). With no count it stays."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numba import uint64

from tipping_core.compiling import inlined
from tipping_core.models.tipping.mechanism import ENTRENCHED, FREE, Key, Mechanism, Run, Twin
from tipping_core.models.tipping.population import flip
from tipping_core.streams import Stream, below, stream_key
from tipping_core.values import Choice

if TYPE_CHECKING:
    from tipping_core.models.tipping.reference import Agent


class Arrays(NamedTuple):
    key: np.uint64
    stream: Stream


@inlined
def start(own: Arrays, run: Run) -> None:
    own.stream[0] = own.key
    run.counts[0]["heeds_company"] = True


@inlined
def update(own: Arrays, run: Run) -> bool:
    """people.total is ones − zeros, and company.total is ones + zeros."""
    people, counts = run.people, run.counts[0]
    switches = gain = 0
    for agent in range(len(people.state)):
        count, stance, state = run.company.total[agent], run.stance[agent], people.state[agent]
        if count and (stance == FREE or (stance == ENTRENCHED and state == 0)):
            ones = (np.int64(count) + people.total[agent]) // 2
            if (np.int64(below(own.stream, count)) < ones) != state:
                gain += flip(people, uint64(agent), uint64(switches))
                switches += 1
    counts["pending"], counts["restless"] = switches, True
    counts["converted"] += gain
    return True


class Plain(Twin):
    def update(self, agent: "Agent", ones: int, zeros: int) -> int | None:
        return int(self.model.stream("updates").below(ones + zeros) < ones) if ones + zeros else agent.state


MECHANISM = Mechanism(
    order=10,
    parameters=(
        Key(
            "update",
            Choice(("majority", "proportional")),
            "majority",
            "update rule",
            "how an agent follows what it remembers",
        ),
    ),
    arrays=lambda world: Arrays(np.uint64(stream_key(world.identity, "updates")), np.empty(1, np.uint64)),
    twin=Plain,
    start=start,
    update=update,
)
