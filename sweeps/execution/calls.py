"""Calls of any function, as the executor's tasks."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Any

from sweeps.execution.runs import Runs

Call = tuple[Callable[..., Any], Sequence[Any]]
"""A function, and its arguments."""


@dataclass(frozen=True)
class Calls:
    """This job does a list of Calls, each as `function(*shared, *arguments)`.

    Args:
        shared: What is sent to each worker once.
        runs: A model that the calls will run, which workers load first.
    """

    shared: tuple[Any, ...] = ()
    runs: Runs | None = None
    is_trusted = True

    @property
    def version(self) -> str:
        return self.runs.version if self.runs else ""

    def warm(self, may_compile: bool = True) -> bool:
        return self.runs.warm(may_compile) if self.runs else True

    def do(self, batch: list[Call]) -> Generator[Any, None, None]:
        return (function(*self.shared, *arguments) for function, arguments in batch)

    def piece_size(self, batch: list[Call], first: int) -> int:
        return 1

    def pack(self, batch: list[Call], first: int, pieces: list[Any]) -> tuple[list[Any], int]:
        return pieces, len(pieces)
