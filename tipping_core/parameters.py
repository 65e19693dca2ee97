"""The model's parameters: their types, ranges and limits, checked once at the edge."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

from tipping_core.errors import InputError, suggestion

MODEL_VERSION = 1
"""Raised whenever a run with the same identity would give another result."""

MAX_AGENTS = 10_000_000
MAX_EDGES = 50_000_000
MAX_AGENTS_TIMES_MEMORY = 1_000_000_000
MAX_STEPS = 1_000_000_000


def clean(number: float) -> float:
    """Drop float noise and the sign of zero, so that 0.1 + 0.2 and 0.3 are one value."""
    return float(f"{number:.12g}") + 0.0


def head_count(share: float, total: int) -> int:
    """round(share · total), with float noise removed first and halves going to the even number."""
    return round(clean(share * total))


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _shown(value: Any) -> str:
    return "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


@dataclass(frozen=True)
class Share:
    """A number from 0 to 1."""

    def check(self, key: str, value: Any) -> float:
        if not _is_number(value) or not -1 < value < 2 or not 0 <= clean(value) <= 1:
            raise InputError(f"{key}={_shown(value)}: {key} must be a number from 0 to 1, such as 0.05.")
        return clean(value)


@dataclass(frozen=True)
class Whole:
    """A whole number within bounds. 5.0 counts as 5."""

    least: int
    most: int

    def check(self, key: str, value: Any) -> int:
        if not _is_number(value) or not -math.inf < value < math.inf or value != int(value):
            raise InputError(f"{key}={_shown(value)}: {key} must be a whole number, {self.least} or more.")
        if value < self.least:
            raise InputError(f"{key}={value}: {key} must be {self.least} or more.")
        if value > self.most:
            raise InputError(f"{key}={value}: the limit on {key} is {self.most:,}.")
        return int(value)


@dataclass(frozen=True)
class Flag:
    """True or false."""

    def check(self, key: str, value: Any) -> bool:
        if not isinstance(value, bool):
            raise InputError(f"{key}={_shown(value)}: {key} must be true or false.")
        return value


@dataclass(frozen=True)
class Choice:
    """One of a few names."""

    names: tuple[str, ...]

    def check(self, key: str, value: Any) -> str:
        if value not in self.names:
            shown = _shown(value)
            raise InputError(f"{key}={shown}: there is no such {key}. {suggestion(shown, self.names)}")
        return str(value)


SHARE = Share()
COUNT = Whole(0, MAX_STEPS)
SEED = Whole(0, 2**63 - 1)


def check_memory_size(agents: int, memory: int) -> None:
    if agents * memory > MAX_AGENTS_TIMES_MEMORY:
        raise InputError(f"N={agents} M={memory}: the limit on N × M is {MAX_AGENTS_TIMES_MEMORY:,}.")


@dataclass(frozen=True)
class Network:
    """A kind of network. A parameter that does not apply to the topology is None."""

    topology: str
    N: int
    torus: bool | None = None
    moore: bool | None = None
    k: int | None = None
    p: float | None = None
    groups: int | None = None
    graph: str | None = None
    """The hash of a network that was read from a file."""


@dataclass(frozen=True)
class Dynamics:
    """How a run unfolds, once its network is drawn and its influencers are placed."""

    mobility: float
    memory: int
    steps: int


UPDATES = ("majority", "proportional")
MOVES = ("swap", "jump", "seek")


@dataclass(frozen=True)
class Rules:
    """Departures from the paper's model. The defaults make none."""

    update: str = UPDATES[0]
    move: str = MOVES[0]
    holdouts: float = 0.0
    entrenched: float = 0.0
    fatigue: float = 0.0


PAPER = Rules()
