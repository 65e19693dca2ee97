"""`m_ordinary` is the chance that an ordinary agent swaps with an ordinary neighbour. Holdouts are only displaced."""

from typing import TYPE_CHECKING

import numpy as np
from numba import uint64

from tipping_core.bits import BLOCK, lowest_bit
from tipping_core.compiling import inlined
from tipping_core.models.tipping.general_agents import FIXED, GeneralAgents, Run, swap
from tipping_core.models.tipping.kernel import ordinary_neighbour
from tipping_core.models.tipping.mechanism import Key, Mechanism, Twin
from tipping_core.models.tipping.world import World
from tipping_core.networks.graph import Nodes
from tipping_core.streams import Stream, coins
from tipping_core.values import SHARE

if TYPE_CHECKING:
    from tipping_core.models.tipping.reference import Agent


def start(world: World, agents: GeneralAgents, stream: Stream) -> tuple[float, Nodes, Stream]:
    return float(world.rules.get("m_ordinary", 0)), agents.occupant.copy(), stream


@inlined
def mingle(own: tuple[float, Nodes, Stream], run: Run, first: int, stop: int) -> None:
    """Everyone gets a coin, in the order of their first nodes, and the committed ignore theirs."""
    (chance, in_order, stream), agents = own, run.agents
    for start in range(first, stop, uint64(BLOCK)):
        movers = coins(stream, min(BLOCK, np.int64(stop - start)), chance)
        while movers:
            mover = uint64(in_order[start + lowest_bit(movers)])
            movers &= movers - uint64(1)
            if agents.displaceable[mover] & (agents.stance[mover] != FIXED):
                swap(run, mover, ordinary_neighbour(run.crossable, agents, mover, stream))
    agents.status[0]["restless"] = True


class Plain(Twin):
    """This twin lets the ordinary agents move."""

    def mingle(self, agents: "list[Agent]") -> None:
        model = self.model
        for mover in model.each_with(agents, self.rules["m_ordinary"], "mingling"):
            if not mover.committed and mover.stance != FIXED:
                model.swap(mover, model.ordinary_neighbour(mover, "mingling"))


MECHANISM = Mechanism(
    order=90,
    parameters=(
        Key("m_ordinary", SHARE, 0.0, "mobility of the majority", "the chance that an ordinary agent moves in a step"),
    ),
    twin=Plain,
    start=start,
    stream="mingling",
    mingle=mingle,
)
