"""All that the planner, the pool and the store know of a model."""

from collections.abc import Iterator, Mapping
from typing import Any, Protocol

import polars as pl

from tipping_core.declaration import Declaration


class Model(Protocol):
    """A model is pickled, and sent to each worker once."""

    @property
    def declaration(self) -> Declaration: ...

    def attachments(self) -> dict[str, bytes]:
        """Files for the store to keep, so that results outlive their inputs. A name fixes its content."""

    def used(self) -> dict[str, str]:
        """A hash of each of the user's files that its runs have used so far."""

    def warm(self, may_compile: bool = True) -> bool:
        """Load whatever the first run would. Return False if that needs compiling, and may not."""

    def run(self, batch: pl.DataFrame) -> Iterator[Mapping[str, Any]]:
        """Make a batch of runs, given as points with a `trial` column, and yield their outputs as columns.

        The outputs come in order and in pieces, each short enough to let a worker report in good time.
        """

    def outputs(self, pieces: list[Mapping[str, Any]]) -> pl.DataFrame:
        """Join pieces into a frame."""
