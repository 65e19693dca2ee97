"""Runs on their way to a worker."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import polars as pl
from numpy.typing import NDArray


@dataclass(frozen=True)
class Batch:
    """Runs to make, in a form that is cheap to send."""

    points: pl.DataFrame
    numbers: NDArray[np.uint32]
    """The store's number for each of the points."""
    point: NDArray[np.int32]
    """For each run: its row in `points`."""
    trial: NDArray[np.int32]

    def __len__(self) -> int:
        return len(self.trial)

    def runs(self) -> pl.DataFrame:
        return self.points[self.point].with_columns(trial=pl.Series(self.trial, dtype=pl.Int64))


class Batches(Protocol):
    """These are runs in a fixed order, of which any stretch can be made a batch."""

    def __len__(self) -> int: ...

    def batch(self, start: int, stop: int) -> Batch: ...
