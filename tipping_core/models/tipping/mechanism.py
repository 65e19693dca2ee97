"""What a mechanism is, and what it may act on. The mechanisms themselves are in mechanisms/."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tipping_core.declaration import Constraint, Parameter
from tipping_core.models.tipping.population import Population
from tipping_core.models.tipping.world import World
from tipping_core.networks.graph import Graph, Nodes
from tipping_core.streams import Stream

if TYPE_CHECKING:
    from tipping_core.models.tipping.reference import Agent, Model

FIXED, FREE, ENTRENCHED = 0, 1, -1
"""Stances: an agent may never switch, may switch both ways, or may switch only to state 1."""

Key = partial(Parameter, shares="streams", optional=True)
"""A mechanism's parameter. At its default the mechanism must change no result."""

COUNTS = np.dtype(
    [
        (name, np.int64)
        for name in ("step", "active", "goal", "pending", "converted", "switches", "restless", "heeds_company")
    ]
)
"""`goal` is how many are converted at ubiquity. A run that is `restless` may change though its last steps did not."""


class Run(NamedTuple):
    """The state of a compiled run."""

    graph: Graph
    people: Population
    company: Population
    """Its totals are how many agents each one remembers seeing, if some mechanism sets `heeds_company`."""
    stance: NDArray[np.int8]  # by agent
    tired: NDArray[np.bool_]  # by agent: once an influencer, and now ordinary
    active: Nodes  # the influencers, in turn order
    ordinary: Nodes  # everyone else: in the order of their first nodes, and then as they tire
    moves: Stream
    counts: NDArray[Any]  # one record of COUNTS


class Twin:
    """A mechanism in plain Python, for the reference. It has the phases of `Mechanism`, and starts in `__init__`."""

    def __init__(self, model: "Model") -> None:
        self.model = model

    def prepare(self) -> None:
        pass

    def partner(self, mover: "Agent") -> "Agent | None":
        return None

    def update(self, agent: "Agent", ones: int, zeros: int) -> int | None:
        return None


@dataclass(frozen=True)
class Mechanism:
    """A departure from the paper's model.

    Each compiled phase takes the mechanism's `arrays` and the Run. It is called only while the mechanism is on.
    """

    order: int
    """Places its columns, and its turn within each phase."""
    parameters: tuple[Parameter, ...]
    arrays: Callable[[World], Any]
    """What its phases need. They must have the same types in every world, and be cheap to make when it is off."""
    twin: type[Twin]
    start: Any = None
    """Before step 1. It must reset whatever the mechanism changes in its arrays."""
    prepare: Any = None
    """At the start of each step."""
    partner: Any = None
    """Also takes a mover. Returns whom it swaps with, or itself to leave that to the next mechanism, or the paper."""
    update: Any = None
    """In place of the majority rule. Returns True."""
    constraints: tuple[Constraint, ...] = ()
    committed: tuple[str, ...] = ()
    """Its parameters that are a share of N who never change."""

    def is_on(self, world: World) -> bool:
        return any(world.rules.get(each.column, each.default) != each.default for each in self.parameters)
