"""What the executor knows of the work that it is given."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any, Protocol


class Tasks(Protocol):
    """These are tasks in a fixed order. A slice of them is a batch, which is sent to a worker."""

    def __len__(self) -> int: ...

    def __getitem__(self, stretch: slice) -> Any: ...


class Job(Protocol):
    """A job does batches of tasks. It is pickled, and sent to each worker once."""

    @property
    def is_trusted(self) -> bool:
        """Tell whether its tasks are known to leave the process as they found it."""

    @property
    def version(self) -> str:
        """This must be the same on a worker as on the driver, for that worker's results to count."""

    def warm(self, may_compile: bool = True) -> bool:
        """Load whatever the first task would. Return False if that needs compiling, and may not."""

    def do(self, batch: Any) -> Generator[Any, None, None]:
        """Do the tasks in order, and yield their results in pieces."""

    def piece_size(self, batch: Any, first: int) -> int:
        """Return the most tasks that the piece which begins at `first` can hold."""

    def pack(self, batch: Any, first: int, pieces: list[Any]) -> tuple[Any, int]:
        """Join the pieces that begin at task `first` into one result, and count their tasks."""


@dataclass(frozen=True)
class Done:
    """This is a worker's answer: the result of a batch's first `count` tasks, and what became of the next ones."""

    result: Any = None
    count: int = 0
    seconds: float = 0
    piece: int = 0
    """How many of the next tasks raised `error`, or are still running. The worker has given up all after those."""
    error: str | None = None
    running_for: float | None = None
    """The seconds that they have taken so far, if they are still running."""
    printed: str = ""
    """What the tasks printed, if nobody has seen it."""
    memory: int = 0
    """The bytes that the worker then held."""
