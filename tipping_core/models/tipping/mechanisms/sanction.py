"""After the update, a deviant is put back in state 0, with the chance `sanction` times the share of 0s in sight."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from tipping_core.bits import BLOCK, lowest_bit, signs
from tipping_core.compiling import inlined
from tipping_core.models.tipping.general_agents import ALL, FREE, LEAD, GeneralAgents, Run, block_of, counted, within
from tipping_core.models.tipping.mechanism import Key, Mechanism, Twin
from tipping_core.models.tipping.world import World
from tipping_core.streams import Stream, uniform
from tipping_core.values import SHARE

if TYPE_CHECKING:
    from tipping_core.models.tipping.reference import Agent


class Own(NamedTuple):
    """The compiled phase keeps this between steps."""

    severity: float
    stream: Stream
    suspects: NDArray[np.int8]  # Room to mark the deviants who see something other than 1s.


def start(world: World, agents: GeneralAgents, stream: Stream) -> Own:
    agents.heed(ALL)
    return Own(float(world.rules.get("sanction", 0)), stream, np.empty_like(agents.state))


@inlined
def sanction(own: Own, run: Run, first: int, stop: int) -> None:
    wanted, stance, lead, everyone = run.wanted, run.agents.stance, run.seen[LEAD], run.seen[ALL]
    for agent in range(first, stop):
        own.suspects[agent] = (wanted[agent] != 0) & (stance[agent] == FREE) & (lead[agent] != everyone[agent])
    for start in range(block_of(first), stop, uint64(BLOCK)):
        suspects = signs(own.suspects, start)[0] & within(start, first, stop)
        while suspects:
            agent = start + lowest_bit(suspects)
            suspects &= suspects - uint64(1)
            zeros, _, _ = counted(run.seen, agent)
            if zeros:
                run.agents.status[0]["restless"] = True
                if uniform(own.stream) * everyone[agent] < own.severity * zeros:
                    wanted[agent] = 0


class Plain(Twin):
    """This twin puts deviants back after the update."""

    def amend(self, agent: "Agent", wanted: int) -> int:
        zeros, everyone = agent.counts[-1][0], sum(agent.counts[-1])
        if wanted == 0 or agent.stance != FREE or not zeros:
            return wanted
        return 0 if self.model.stream("sanctions").uniform() * everyone < self.rules["sanction"] * zeros else wanted


MECHANISM = Mechanism(
    order=100,
    parameters=(
        Key("sanction", SHARE, 0.0, "sanction", "the chance that a convert who sees only 0s is put back in state 0"),
    ),
    twin=Plain,
    start=start,
    stream="sanctions",
    amend=sanction,
)
