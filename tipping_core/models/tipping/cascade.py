"""With nobody moving, the rule for switching is a cascade. Memory only slows it."""

from bisect import bisect_left

import numpy as np
from numpy.typing import NDArray

from tipping_core.declaration import Point
from tipping_core.models.tipping.mechanisms import rule, rules_at
from tipping_core.models.tipping.mechanisms.resistance import MILLION, millionths
from tipping_core.models.tipping.runs import ruled
from tipping_core.models.tipping.world import World
from tipping_core.networks.cascade import Cascade
from tipping_core.networks.view import Audience, View
from tipping_core.supplied import Supplied

_KNOWN = {"resistance", "resistance_from", "entrenched", "move", "schedule"}
"""Where nobody moves or switches back, the last three cannot change the end. Under any other, it is only a guide."""


def _needs(world: World, strengths: NDArray[np.int64], window: int) -> NDArray[np.int64]:
    """Return how much of what each agent sees must be 1, for long, to make its conversion more likely than not."""
    if not rule.MECHANISM.is_on(world):
        return strengths * millionths(world) // MILLION + 1
    table, (levels, places) = rule.chances(world), np.unique(strengths, return_inverse=True)

    def least(seen: int) -> int:
        return bisect_left(range(seen + 1), True, key=lambda ones: table.at(ones * window, seen * window, 0) > 0.5)

    try:
        return np.array([max(least(seen), 1) for seen in levels.tolist()])[places]
    finally:
        table.finish()


def cascade(point: Point, view: View, supplied: Supplied) -> Cascade:
    audience = view.audience or Audience.of(view.graph)
    # A spread is drawn anew in each trial, so the guide takes its middle.
    typical = ruled(World(view, np.empty(0, np.uint32), ""), {**point, "resistance_spread": 0}, supplied)
    needs, rules = _needs(typical, audience.strengths(), point["memory"] + 1), rules_at(point)
    # A round takes from one step to the M + 1 in which a memory is renewed.
    sure, most = point["steps"] // (point["memory"] + 1), point["steps"]
    if typical.in_turn and most:
        most = max(most, view.graph.size)  # One step of turns may hold every round.
    has_chance = point["mobility"] != 0 or typical.schedule == "random"
    return Cascade(audience, needs, (sure, most), not has_chance and rules.keys() <= _KNOWN)
