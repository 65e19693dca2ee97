"""With `update=proportional`, an agent takes each state with that state's share of its counts. With none it stays."""

from typing import TYPE_CHECKING

import numpy as np

from tipping_core.compiling import inlined
from tipping_core.models.tipping.general_agents import ALL, GeneralAgents, Run, counted, may_switch
from tipping_core.models.tipping.mechanism import Key, Mechanism, Twin
from tipping_core.models.tipping.world import World
from tipping_core.streams import Stream, below
from tipping_core.values import Choice

if TYPE_CHECKING:
    from tipping_core.models.tipping.reference import Agent


def start(world: World, agents: GeneralAgents, stream: Stream) -> Stream:
    agents.heed(ALL)
    return stream


@inlined
def update(stream: Stream, run: Run) -> None:
    for agent in range(len(run.wanted)):
        wanted = np.int64(run.agents.state[agent])
        if run.total[ALL, agent] and may_switch(run.agents, agent):
            _, ones, twos = counted(run.total, agent)
            draw = np.int64(below(stream, run.total[ALL, agent]))
            wanted = 2 * np.int64(draw < ones + twos) - np.int64(draw < ones)
        run.wanted[agent] = wanted
    run.agents.status[0]["restless"] = True


class Plain(Twin):
    """This twin draws an agent's state from its counts."""

    def update(self, agent: "Agent", zeros: int, ones: int, twos: int) -> int | None:
        if not zeros + ones + twos:
            return agent.state
        draw = self.model.stream("updates").below(zeros + ones + twos)
        return 1 if draw < ones else 2 if draw < ones + twos else 0


MECHANISM = Mechanism(
    order=10,
    parameters=(
        Key(
            "update",
            Choice(("majority", "proportional")),
            "majority",
            "update rule",
            "how an agent follows what it remembers",
            phrase="{} rule",
        ),
    ),
    stream="updates",
    twin=Plain,
    start=start,
    update=update,
)
