"""With nobody moving, the majority rule is a cascade. Memory only slows it."""

from tipping_core.declaration import Point
from tipping_core.models.tipping.mechanisms import DEFAULTS
from tipping_core.networks.cascade import Cascade
from tipping_core.networks.view import Audience, View

_HARMLESS = {"entrenched", "move"}
"""These change nothing where nobody moves or switches back. Under any other, the cascade is only a guide."""


def cascade(point: Point, view: View) -> Cascade:
    audience = view.audience or Audience.of(view.graph)
    rules = {key for key, default in DEFAULTS.items() if point.get(key, default) != default}
    # A round takes from one step to the M + 1 in which a memory is renewed.
    rounds = point["steps"] // (point["memory"] + 1), point["steps"]
    return Cascade(audience, audience.strengths() // 2 + 1, rounds, point["mobility"] == 0 and rules <= _HARMLESS)
