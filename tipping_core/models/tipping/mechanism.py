"""This module says what a mechanism is. The mechanisms themselves are in mechanisms/."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from tipping_core.declaration import Constraint, Output, Parameter
from tipping_core.errors import InputError
from tipping_core.models.tipping.general_agents import GeneralAgents
from tipping_core.models.tipping.world import Rules, World
from tipping_core.streams import Stream
from tipping_core.values import clean, shown

if TYPE_CHECKING:
    from tipping_core.models.tipping.reference import Agent, Model

Key = partial(Parameter, shares="streams", optional=True)
"""A mechanism's parameter. At its default the mechanism must change no result."""


def check_spread(key: str, middle: float, spread_key: str, spread: float) -> None:
    """Refuse a spread that would put anyone's own value outside 0 to 1."""
    if spread > clean(min(middle, 1 - middle)):
        raise InputError(
            f"{spread_key}={shown(spread)}: with {key}={shown(middle)}, some people's own would lie outside 0 to 1. "
            f"Give {shown(clean(min(middle, 1 - middle)))} or less."
        )


@dataclass
class Party:
    """A party is a committed minority, in the reference."""

    members: "list[Agent]"
    mobility: float
    stream: str


class Twin:
    """A twin is a mechanism in plain Python. Its phases return None to leave a choice to the paper's rule."""

    def __init__(self, model: "Model") -> None:
        self.model, self.rules = model, model.world.rules
        self.start()

    def start(self) -> None:
        pass

    def prepare(self) -> None:
        pass

    def turns(self) -> "list[Agent] | None":
        return None

    def toss(self, party: Party, block: "list[Agent]") -> list[bool] | None:
        return None

    def partner(self, party: Party, mover: "Agent") -> "Agent | None":
        return None

    def mingle(self, agents: "list[Agent]") -> None:
        pass

    def update(self, agent: "Agent", zeros: int, ones: int, twos: int) -> int | None:
        return None

    def amend(self, agent: "Agent", wanted: int) -> int:
        return wanted


@dataclass(frozen=True, eq=False)
class Mechanism:
    """A mechanism is a departure from the paper's model.

    Each compiled phase takes what `start` returned, and the Run. It is called only while the mechanism is on.
    The last four also take a span of agents, `first` and `stop`: everyone, or the one whose turn it is.
    """

    order: int  # Places its columns, and its turn within each phase. Of two that replace one phase, the earlier wins.
    parameters: tuple[Parameter, ...]
    twin: type[Twin]
    start: Callable[[World, GeneralAgents, Stream], Any]
    """It changes the agents before step 1, and returns what its phases need, in the same types for every world.

    It serves all the runs of a world. Only its stream is wound back between them.
    """
    stream: str = ""
    when: Callable[[Rules], bool] | None = None  # By default it is on when one of its parameters is not at its default.
    finish: Callable[[World], None] | None = None  # In Python, after the runs of a world.
    prepare: Any = None  # At the start of each step.
    toss: Any = None
    """It replaces the coins: given also a party, a first turn and a count, it returns a bit for each who moves."""
    partner: Any = None
    """It replaces the choice of a neighbour: given also a party and a mover, it returns whom that swaps with."""
    mingle: Any = None  # After the parties have moved. Its span is of first nodes.
    observe: Any = None  # In place of the paper's.
    update: Any = None  # In place of the majority rule. It sets `wanted`.
    amend: Any = None  # After the update. It may change `wanted`.
    constraints: tuple[Constraint, ...] = ()
    outputs: tuple[Output, ...] = ()
    committed: tuple[str, ...] = ()  # Its parameters that are a share of N who never change.

    @cached_property
    def defaults(self) -> dict[str, Any]:
        return {each.column: each.default for each in self.parameters}

    def is_on(self, world: World) -> bool:
        if self.when:
            return self.when(world.rules)
        return any(self.defaults[key] != world.rules[key] for key in self.defaults.keys() & world.rules.keys())
