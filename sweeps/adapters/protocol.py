"""All that the planner, the pool and the store know of a model."""

from collections.abc import Iterator, Mapping
from typing import Any, Protocol, Self

import polars as pl

from sweeps.adapters.supplies import Supplies
from tipping_core.declaration import Declaration


class Runner(Protocol):
    """A runner makes batches of runs. It is pickled, and sent to each worker once."""

    @property
    def is_trusted(self) -> bool:
        """Tell whether its runs are known to end, and to leave the process as they found it."""

    @property
    def declaration(self) -> Declaration: ...

    @property
    def has_drawn(self) -> bool:
        """Tell whether its runs so far have drawn from a generator that follows their trial."""

    def file_hashes(self) -> dict[str, str]:
        """Return a hash of each of the user's files that its runs have used so far."""

    def warm(self, may_compile: bool = True) -> bool:
        """Load whatever the first run would. Return False if that needs compiling, and may not."""

    def run(self, batch: pl.DataFrame) -> Iterator[Mapping[str, Any]]:
        """Make a batch of runs, given as points with a `trial` column, and yield their outputs as columns.

        The outputs come in order and in pieces, each short enough to let a worker report in good time.
        """

    def outputs(self, pieces: list[Mapping[str, Any]]) -> pl.DataFrame:
        """Join pieces into a frame."""


class Model(Runner, Protocol):
    """A model is a runner whose runs are stored."""

    supplies: Supplies

    @property
    def has_users_code(self) -> bool:
        """Tell whether its runs call a function of the user's, and so must be checked."""

    def ready_for(self, points: pl.DataFrame) -> Self:
        """Note which points will be run, so that `warm` loads no more than they need."""

    def attachments(self) -> dict[str, bytes]:
        """Return files for the store to keep, so that results outlive their inputs. A name fixes its content."""
