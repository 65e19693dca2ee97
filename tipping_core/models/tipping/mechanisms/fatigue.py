"""`fatigue`: the chance, in each step, that an influencer becomes ordinary, in state 1 and with no memories."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numba import uint64

from tipping_core.bits import BLOCK
from tipping_core.compiling import inlined
from tipping_core.models.tipping.mechanism import FREE, Key, Mechanism, Run, Twin
from tipping_core.models.tipping.population import Population
from tipping_core.models.tipping.world import World
from tipping_core.streams import Stream, coins, stream_key
from tipping_core.values import SHARE

if TYPE_CHECKING:
    pass


class Arrays(NamedTuple):
    chance: float
    key: np.uint64
    stream: Stream


def arrays(world: World) -> Arrays:
    key = np.uint64(stream_key(world.identity, "fatigue"))
    return Arrays(float(world.rules.get("fatigue", 0)), key, np.empty(1, np.uint64))


@inlined
def start(own: Arrays, run: Run) -> None:
    own.stream[0] = own.key


@inlined
def _forget(people: Population, agent: int) -> None:
    people.total[agent] = 0
    for row in range(len(people.ring)):
        people.ring[row, agent] = 0


@inlined
def tire(own: Arrays, run: Run) -> None:
    active, kept = run.counts[0]["active"], 0
    for first in range(0, active, BLOCK):
        tiring = coins(own.stream, min(BLOCK, active - first), own.chance)
        for turn in range(first, min(first + BLOCK, active)):
            agent = run.active[turn]
            if (tiring >> uint64(turn - first)) & uint64(1):
                run.ordinary[len(run.people.occupant) - active + turn - kept] = agent
                run.stance[agent], run.tired[agent] = FREE, True
                _forget(run.people, agent)
                _forget(run.company, agent)
            else:
                run.active[kept] = agent
                kept += 1
    run.counts[0]["active"] = kept
    run.counts[0]["restless"] |= active > 0


class Plain(Twin):
    def prepare(self) -> None:
        model = self.model
        for agent in model.each_influencer_with(model.world.rules["fatigue"], "fatigue"):
            agent.influencer, agent.stance = False, FREE
            model.ordinary.append(agent)
        model.influencers = [agent for agent in model.influencers if agent.influencer]


MECHANISM = Mechanism(
    order=50,
    parameters=(Key("fatigue", SHARE, 0.0, "fatigue", "the chance in each step that an influencer becomes ordinary"),),
    arrays=arrays,
    twin=Plain,
    start=start,
    prepare=tire,
)
