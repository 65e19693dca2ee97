"""The kinds of value that a key can take, each with its check."""

import math
import re
from dataclasses import dataclass
from numbers import Real
from typing import Any

from tipping_core.errors import InputError, suggestion

MAX_AGENTS = 10_000_000
MAX_EDGES = 50_000_000
MAX_STEPS = 1_000_000_000
MAX_AGENTS_TIMES_MEMORY = 1_000_000_000


def clean(number: float) -> float:
    """Drop float noise and the sign of zero, so that 0.1 + 0.2 and 0.3 are one value."""
    return float(f"{number:.12g}") + 0.0


def names_a_function(value: Any) -> bool:
    """Tell whether this is `module.function`, `folder/file.py:function`, or `name()` for one that was passed."""
    return isinstance(value, str) and bool(re.fullmatch(r"\w+(\.\w+)+|.+\.py:\w+|.+\(\)", value))


def head_count(share: float, total: int) -> int:
    """round(share · total), with float noise removed first and halves going to the even number."""
    return round(clean(share * total))


def check_memory_size(N: int, memory: int) -> None:
    if N * memory > MAX_AGENTS_TIMES_MEMORY:
        raise InputError(f"N={N} M={memory}: the limit on N × M is {MAX_AGENTS_TIMES_MEMORY:,}.")


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def counted(count: int, one: str, several: str = "") -> str:
    """Return a number with the words that suit it: “1 run”, “2 runs”, or “1 run is” and “2 runs are”."""
    return f"{count:,} {one if count == 1 else several or one + 's'}"


def shown(value: Any) -> str:
    """As it would be typed."""
    if value is None or isinstance(value, bool):
        return "null" if value is None else str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class Share:
    """A number from 0 to 1."""

    def __str__(self) -> str:
        return "0 to 1"

    def check(self, key: str, value: Any) -> float:
        if not _is_number(value) or not -1 < value < 2 or not 0 <= clean(value) <= 1:
            raise InputError(f"{key}={shown(value)}: {key} must be a number from 0 to 1, such as 0.05.")
        return clean(value)


@dataclass(frozen=True)
class Whole:
    """A whole number within bounds. 5.0 counts as 5."""

    least: int
    most: int

    def __str__(self) -> str:
        return f"{self.least} to {self.most:,}" if self.most <= MAX_STEPS else f"{self.least} or more"

    def check(self, key: str, value: Any) -> int:
        if not _is_number(value) or not -math.inf < value < math.inf or value != int(value):
            raise InputError(f"{key}={shown(value)}: {key} must be a whole number, {self.least} or more.")
        if value < self.least:
            raise InputError(f"{key}={value}: {key} must be {self.least} or more.")
        if value > self.most:
            raise InputError(f"{key}={value}: the limit on {key} is {self.most:,}.")
        return int(value)


@dataclass(frozen=True)
class Flag:
    """True or false."""

    def __str__(self) -> str:
        return "true, false"

    def check(self, key: str, value: Any) -> bool:
        if not isinstance(value, bool):
            raise InputError(f"{key}={shown(value)}: {key} must be true or false.")
        return value


@dataclass(frozen=True)
class Choice:
    """One of a few names, or perhaps that of a user's function."""

    names: tuple[str, ...]
    or_function: bool = False

    def __str__(self) -> str:
        return ", ".join(self.names) + (", a function" if self.or_function else "")

    def check(self, key: str, value: Any) -> str:
        if value not in self.names and not (self.or_function and names_a_function(value)):
            raise InputError(f"{key}={shown(value)}: there is no such {key}. {suggestion(shown(value), self.names)}")
        return str(value)


@dataclass(frozen=True)
class Number:
    """Any finite number."""

    def __str__(self) -> str:
        return "a number"

    def check(self, key: str, value: Any) -> float:
        if not _is_number(value) or not -math.inf < value < math.inf:
            raise InputError(f"{key}={shown(value)}: {key} must be a number.")
        return clean(value)


@dataclass(frozen=True)
class Name:
    """What something is called in a user's file. It is text, even if it is typed as a number."""

    values: str

    def __str__(self) -> str:
        return self.values

    def check(self, key: str, value: Any) -> str:
        if not isinstance(value, str | int | float) or value == "":
            raise InputError(f"{key}={shown(value)}: give {self.values}.")
        return shown(value)


@dataclass(frozen=True)
class Unchecked:
    """Whatever reads the key checks it."""

    values: str = ""

    def __str__(self) -> str:
        return self.values

    def check(self, key: str, value: Any) -> Any:
        return value


@dataclass(frozen=True)
class Free(Unchecked):
    """This is a parameter of the user's own, which takes whatever values it is given."""


Kind = Share | Whole | Flag | Choice | Number | Name | Unchecked | Free

SHARE = Share()
COUNT = Whole(0, MAX_STEPS)
