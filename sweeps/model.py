"""All that the planner, the pool and the store know of a model."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import polars as pl

Axes = dict[str, list[Any]]
"""The values of each key."""


@dataclass(frozen=True)
class Grid:
    """Every combination of the axes' values, each run `trials` times."""

    axes: Axes
    trials: int


@dataclass(frozen=True)
class Stamp:
    """Which model made a run. Runs with different stamps never share a store."""

    model: str
    model_version: int | str


class Model(Protocol):
    """A model is pickled, and sent to each worker once."""

    @property
    def stamp(self) -> Stamp: ...

    @property
    def defaults(self) -> Mapping[str, Any]:
        """What a parameter was, in rows that have no column for it. If it is not listed, null."""

    @property
    def unshared(self) -> tuple[str, ...]:
        """Runs that differ only in these columns share their set-up, and so are batched together."""

    def attachments(self) -> dict[str, bytes]:
        """Files for the store to keep, so that results outlive their inputs. A name fixes its content."""

    def check(self, axes: Axes) -> Axes:
        """Type and normalise the values, or raise InputError."""

    def count(self, axes: Axes) -> int:
        """How many points the axes make, found without making them."""

    def points(self, axes: Axes) -> pl.DataFrame:
        """One row for each point, with `seed` as the last column."""

    def warnings(self, points: pl.DataFrame) -> list[str]: ...

    def warm(self) -> None:
        """Compile or load whatever the first run would."""

    def run(self, batch: pl.DataFrame) -> Iterator[Mapping[str, Any]]:
        """Make a batch of runs, given as points with a `trial` column, and yield their outputs as columns.

        The outputs come in order and in pieces, each short enough to let a worker report in good time.
        """

    def outputs(self, pieces: list[Mapping[str, Any]]) -> pl.DataFrame:
        """Join pieces into a frame."""
