"""`resistance` is the share of 1s among what an agent remembers that converts it. It may differ between people."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from tipping_core.compiling import inlined
from tipping_core.declaration import Constraint
from tipping_core.errors import InputError
from tipping_core.models.tipping.general_agents import ALL, LEAD, GeneralAgents, Run
from tipping_core.models.tipping.mechanism import Key, Mechanism, Twin, check_spread
from tipping_core.models.tipping.world import World
from tipping_core.networks.keys import ViewKey
from tipping_core.streams import Stream
from tipping_core.values import SHARE, Name, shown

if TYPE_CHECKING:
    from tipping_core.models.tipping.reference import Agent

MILLION = 1_000_000
_HALF, _LOW_BITS = MILLION / 2, 31


def millionths(world: World) -> NDArray[np.int64]:
    """Return each person's resistance, by their first node."""
    if world.view.traits is not None:
        return np.rint(world.view.traits * MILLION).astype(np.int64)
    middle = round(world.rules.get("resistance", 0.5) * MILLION)
    spread = round(world.rules.get("resistance_spread", 0) * MILLION)
    return (middle + world.deviations(spread, "resistance")).clip(0, MILLION)


def start(world: World, agents: GeneralAgents, stream: Stream) -> NDArray[np.float64]:
    agents.heed(ALL)
    return agents.by_agent(millionths(world)) - _HALF


@inlined
def update(above_half: NDArray[np.float64], run: Run, first: int, stop: int) -> None:
    """Decide who switches. ones > r · all is lead / 2 > (r − ½) · all, and these floats hold whole numbers exactly."""
    leads, counts, state = run.total[LEAD], run.total[ALL], run.agents.state
    if leads.itemsize < 8:
        for agent in range(first, stop):
            # A margin is a whole number, so adding the state only breaks a tie.
            run.wanted[agent] = leads[agent] * _HALF - counts[agent] * above_half[agent] + state[agent] > 0
        return
    for agent in range(first, stop):
        # Each half is exact, and rounding their sum cannot change its sign.
        lead, count = leads[agent], counts[agent]
        high = (lead >> _LOW_BITS) * _HALF - (count >> _LOW_BITS) * above_half[agent]
        low = (lead % 2**_LOW_BITS) * _HALF - (count % 2**_LOW_BITS) * above_half[agent]
        run.wanted[agent] = high * 2.0**_LOW_BITS + low + state[agent] > 0


class Plain(Twin):
    """This twin compares what each agent counts with its own resistance."""

    def start(self) -> None:
        self.resistances = millionths(self.model.world).tolist()

    def update(self, agent: "Agent", zeros: int, ones: int, twos: int) -> int | None:
        needed = self.resistances[agent.first_node] * (ones + zeros)
        return 1 if ones * MILLION > needed else 0 if ones * MILLION < needed else agent.state


def _check(
    resistance: float, resistance_spread: float, resistance_from: str | None, update: str, rivals: float
) -> None:
    values = resistance, resistance_spread, resistance_from
    given = [f"{key.key}={shown(value)}" for key, value in zip(_KEYS, values, strict=True) if value != key.default]
    if given and rivals:
        raise InputError(f"{given[0]} rivals={shown(rivals)}: a resistance has no meaning among three states.")
    is_read = update == "logit" and not resistance_spread and resistance_from is None
    if given and update != "majority" and not is_read:
        raise InputError(f"{given[-1]} update={update}: each is a rule for switching, so give one of them.")
    if resistance_from is not None and len(given) > 1:
        raise InputError(f"{given[0]} {given[-1]}: the attribute is each person's resistance, so give one of them.")
    check_spread("resistance", resistance, "resistance_spread", resistance_spread)


_KEYS = (
    Key("resistance", SHARE, 0.5, "resistance", "an agent converts if more than this share of what it counts is 1"),
    Key("resistance_spread", SHARE, 0.0, "spread of resistance", "each person's own is uniform within this distance"),
    ViewKey(
        "resistance_from",
        Name("an attribute's name"),
        None,
        "resistance from",
        "each person's resistance is this attribute",
        shares="streams",
    ),
)
MECHANISM = Mechanism(
    order=60,
    parameters=_KEYS,
    twin=Plain,
    start=start,
    update=update,
    constraints=(Constraint((*(key.column for key in _KEYS), "update", "rivals"), _check),),
)
