"""`update` chooses the rule. Beyond majority and proportional, that is a function for the chance of state 1."""

import math
from fractions import Fraction
from functools import lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np
from numba import uint64

from tipping_core.bits import BLOCK, equal_to, lowest_bit
from tipping_core.chances import UNSURE, Chances, Lookup, chance_of, sure_index
from tipping_core.compiling import inlined
from tipping_core.declaration import Constraint, Point, Use
from tipping_core.errors import InputError
from tipping_core.models.tipping.general_agents import ALL, LEAD, GeneralAgents, Run, block_of, may_switch, within
from tipping_core.models.tipping.mechanism import Key, Mechanism, Twin
from tipping_core.models.tipping.world import World
from tipping_core.networks.view import SCALED
from tipping_core.streams import Stream, skip, word_ahead
from tipping_core.values import COUNT, Choice, Number, names_a_function, shown

if TYPE_CHECKING:
    from tipping_core.models.tipping.reference import Agent


def quorum(ones: float, seen: float, state: int, p: Point) -> float:
    return ones >= p["quorum"] if seen else state


def logit(ones: float, seen: float, state: int, p: Point) -> float:
    return (1 + math.tanh((ones / seen - p["resistance"]) / p["noise"] / 2)) / 2 if seen else state


_RULES = {"quorum": quorum, "logit": logit}
_READ = {"quorum": 2, "noise": 0.1, "resistance": 0.5}
"""What those read, with its default."""
_COMPILED = ("majority", "proportional")
COUNTS = Use(SCALED, "update", lambda update: update == "quorum" or names_a_function(update))
"""The other rules go by shares, to which the size of the weights makes no difference."""


@lru_cache(16)
def _built_in(name: str, unit: Fraction, *values: float) -> Chances:
    return Chances(partial(_RULES.get(name, quorum), p=dict(zip(_READ, values, strict=True))), unit)


def chances(world: World) -> Chances:
    values = (world.rules.get(*each) for each in _READ.items())
    return world.chances or _built_in(world.rules.get("update"), world.view.unit, *values)


def start(world: World, agents: GeneralAgents, stream: Stream) -> tuple[Lookup, Stream]:
    agents.heed(ALL)
    return chances(world).lookup, stream


@inlined
def update(own: tuple[Lookup, Stream], run: Run, first: int, stop: int) -> None:
    """Look up the sure outcomes. Of the rest, everyone who may switch draws, if their chance is neither 0 nor 1."""
    (table, stream), lead, everyone, state = own, run.total[LEAD], run.total[ALL], run.agents.state
    sure, wanted, position, draws = table.sure, run.wanted, stream[0], uint64(0)
    for agent in range(first, stop):
        wanted[agent] = sure[sure_index(everyone[agent] + lead[agent], everyone[agent], state[agent])] - 1
    for start in range(block_of(first), stop, uint64(BLOCK)):
        unsure = within(start, first, stop) & may_switch(run.agents, start) & equal_to(wanted, start, UNSURE)
        while unsure:
            agent = start + lowest_bit(unsure)
            unsure &= unsure - uint64(1)
            seen = np.int64(everyone[agent])
            chance = chance_of(table, (seen + lead[agent]) >> 1, seen, np.int64(state[agent]))
            wanted[agent] = np.int64(word_ahead(position, draws) >> uint64(11)) < chance * 2.0**53
            draws += uint64((chance > 0) & (chance < 1))
    if draws:
        skip(stream, draws)
        run.agents.status[0]["restless"] = True


class Plain(Twin):
    """This twin asks the function itself, every time."""

    def update(self, agent: "Agent", zeros: int, ones: int, twos: int) -> int | None:
        chance = chances(self.model.world).at(ones, zeros + ones, agent.state)
        return int(self.model.stream("updates").uniform() < chance if 0 < chance < 1 else chance)


def _check(update: str, rivals: float, noise: float | None) -> None:
    if update not in _COMPILED and rivals:
        raise InputError(f"update={update} rivals={shown(rivals)}: this rule has no meaning among three states.")
    if noise is not None and noise <= 0:
        raise InputError(f"noise={shown(noise)}: it must be above 0. Without noise, give resistance= alone.")


MECHANISM = Mechanism(
    order=9,
    parameters=(
        Key(
            "update",
            Choice((*_COMPILED, *_RULES), or_function=True),
            "majority",
            "update rule",
            "how an agent follows what it remembers",
            phrase="{} rule",
        ),
        Key(
            "quorum",
            COUNT,
            _READ["quorum"],
            "quorum",
            "the 1s that an agent must count",
            applies={"update": ("quorum",)},
        ),
        Key(
            "noise",
            Number(),
            _READ["noise"],
            "noise",
            "the width of the logistic curve around the resistance",
            applies={"update": ("logit",)},
        ),
    ),
    when=lambda rules: rules.get("update", "majority") not in _COMPILED,
    stream="updates",
    twin=Plain,
    start=start,
    update=update,
    finish=lambda world: chances(world).finish(),
    constraints=(Constraint(("update", "rivals", "noise"), _check),),
)
