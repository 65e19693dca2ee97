"""With `m_spread`, each mover has its own chance of moving, uniform within this distance of m."""

from typing import TYPE_CHECKING

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from tipping_core.compiling import inlined
from tipping_core.declaration import Constraint
from tipping_core.models.tipping.general_agents import GeneralAgents, Run
from tipping_core.models.tipping.mechanism import Key, Mechanism, Party, Twin, check_spread
from tipping_core.models.tipping.world import World
from tipping_core.streams import Stream, uniform
from tipping_core.values import SHARE

if TYPE_CHECKING:
    from tipping_core.models.tipping.reference import Agent

_STEPS = 2**40


def deviations(world: World) -> NDArray[np.float64]:
    return world.deviations(_STEPS, "mobilities") / _STEPS * float(world.rules.get("mobility_spread", 0))


def start(world: World, agents: GeneralAgents, stream: Stream) -> NDArray[np.float64]:
    return agents.by_agent(deviations(world))


@inlined
def toss(deviations: NDArray[np.float64], run: Run, party: int, start: int, count: int) -> int:
    agents, movers = run.agents, uint64(0)
    mobility, members, stream = (
        agents.status[0]["mobility"][party],
        agents.parties[party, start:],
        agents.streams[party],
    )
    for turn in range(count):
        movers |= uint64(uniform(stream) < mobility + deviations[members[turn]]) << uint64(turn)
    return movers


class Plain(Twin):
    """This twin tosses each mover's coin with that mover's own chance."""

    def start(self) -> None:
        self.deviations = deviations(self.model.world).tolist()

    def toss(self, party: Party, block: "list[Agent]") -> list[bool] | None:
        stream = self.model.stream(party.stream)
        return [stream.uniform() < party.mobility + self.deviations[agent.first_node] for agent in block]


def _check(mobility: float, intervene_m: float | None, mobility_spread: float) -> None:
    check_spread("m", mobility, "m_spread", mobility_spread)
    if intervene_m is not None:
        check_spread("intervene_m", intervene_m, "m_spread", mobility_spread)


MECHANISM = Mechanism(
    order=80,
    parameters=(
        Key(
            "m_spread",
            SHARE,
            0.0,
            "spread of mobility",
            "each mover's m is uniform within this distance",
            "mobility_spread",
        ),
    ),
    twin=Plain,
    start=start,
    toss=toss,
    constraints=(Constraint(("mobility", "intervene_m", "mobility_spread"), _check),),
)
