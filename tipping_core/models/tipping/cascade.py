"""With nobody moving, the rule for switching is a cascade. Memory only slows it."""

import numpy as np

from tipping_core.declaration import Point
from tipping_core.models.tipping.mechanisms import DEFAULTS
from tipping_core.models.tipping.mechanisms.resistance import MILLION, millionths
from tipping_core.models.tipping.world import World
from tipping_core.networks.cascade import Cascade
from tipping_core.networks.view import Audience, View

_KNOWN = {"resistance", "resistance_from", "entrenched", "move", "schedule"}
"""Where nobody moves or switches back, the last three cannot change the end. Under any other, it is only a guide."""


def cascade(point: Point, view: View) -> Cascade:
    audience = view.audience or Audience.of(view.graph)
    rules = {key: point[key] for key, default in DEFAULTS.items() if point.get(key, default) != default}
    # A spread is drawn anew in each trial, so the guide takes its middle.
    typical = World(view, np.empty(0, np.uint32), "", rules | {"resistance_spread": 0})
    needs = audience.strengths() * millionths(typical) // MILLION + 1
    # A round takes from one step to the M + 1 in which a memory is renewed.
    sure, most = point["steps"] // (point["memory"] + 1), point["steps"]
    if typical.in_turn and most:
        most = max(most, view.graph.size)  # One step of turns may hold every round.
    has_chance = point["mobility"] != 0 or typical.schedule == "random"
    return Cascade(audience, needs, (sure, most), not has_chance and rules.keys() <= _KNOWN)
