"""With `update=proportional`, an agent takes each state with that state's share of its counts. With none it stays."""

from typing import TYPE_CHECKING

import numpy as np
from numba import uint64

from tipping_core.bits import BLOCK, count_bits, equal_to, high_product, lowest_bit, unequal
from tipping_core.compiling import inlined
from tipping_core.models.tipping.general_agents import (
    ALL,
    LEAD,
    GeneralAgents,
    Run,
    block_of,
    counted,
    may_switch,
    within,
)
from tipping_core.models.tipping.mechanism import Mechanism, Twin
from tipping_core.models.tipping.world import World
from tipping_core.streams import Stream, skip, word_ahead

if TYPE_CHECKING:
    from tipping_core.models.tipping.reference import Agent


def start(world: World, agents: GeneralAgents, stream: Stream) -> Stream:
    agents.heed(ALL)
    return stream


@inlined
def update(stream: Stream, run: Run, first: int, stop: int) -> None:
    """Everyone who may switch and counts anyone has a draw. It is not computed if they count only 1s."""
    lead, everyone, state = run.total[LEAD], run.total[ALL], run.agents.state
    for agent in range(first, stop):
        run.wanted[agent] = state[agent] * (everyone[agent] == 0) + (everyone[agent] != 0)
    for start in range(block_of(first), stop, uint64(BLOCK)):
        drawing = within(start, first, stop) & may_switch(run.agents, start) & ~equal_to(everyone, start, 0)
        unsure, position = drawing & unequal(lead, everyone, start), stream[0]
        while unsure:
            agent = start + lowest_bit(unsure)
            earlier = count_bits(drawing & ~unsure & (unsure - uint64(1)))
            unsure &= unsure - uint64(1)
            _, ones, twos = counted(run.total, agent)
            draw = np.int64(high_product(word_ahead(position, earlier), uint64(everyone[agent])))
            run.wanted[agent] = 2 * np.int64(draw < ones + twos) - np.int64(draw < ones)
        skip(stream, count_bits(drawing))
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
    parameters=(),
    when=lambda rules: rules.get("update") == "proportional",
    stream="updates",
    twin=Plain,
    start=start,
    update=update,
)
