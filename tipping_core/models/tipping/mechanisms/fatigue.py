"""`fatigue` is the chance, in each step, that an influencer becomes ordinary, in state 1 and with no memories."""

from numba import uint64

from tipping_core.bits import BLOCK
from tipping_core.compiling import inlined
from tipping_core.models.tipping.general_agents import INFLUENCERS, GeneralAgents, Run, retire
from tipping_core.models.tipping.mechanism import Key, Mechanism, Twin
from tipping_core.models.tipping.world import World
from tipping_core.streams import Stream, coins
from tipping_core.values import SHARE


def start(world: World, agents: GeneralAgents, stream: Stream) -> tuple[float, Stream]:
    return float(world.rules.get("fatigue", 0)), stream


@inlined
def tire(own: tuple[float, Stream], run: Run) -> None:
    (chance, stream), status, influencers = own, run.agents.status[0], run.agents.parties[INFLUENCERS]
    members, kept = status["members"][INFLUENCERS], 0
    for first in range(0, members, BLOCK):
        last = min(first + BLOCK, members)
        tiring = coins(stream, last - first, chance)
        if not tiring and kept == first:
            kept = last
            continue
        for turn in range(first, last):
            if (tiring >> uint64(turn - first)) & uint64(1):
                retire(run, influencers[turn])
            else:
                influencers[kept] = influencers[turn]
                kept += 1
    status["members"][INFLUENCERS] = kept
    status["restless"] |= members > 0


class Plain(Twin):
    """This twin retires the influencers who tire, at the start of each step."""

    def prepare(self) -> None:
        for agent in list(self.model.each_with(self.model.influencers, self.rules["fatigue"], "fatigue")):
            self.model.retire(agent)


MECHANISM = Mechanism(
    order=50,
    parameters=(Key("fatigue", SHARE, 0.0, "fatigue", "the chance in each step that an influencer becomes ordinary"),),
    twin=Plain,
    start=start,
    stream="fatigue",
    prepare=tire,
)
