"""A model's runs, as the executor's tasks."""

from collections.abc import Generator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

import tipping_core
from sweeps.adapters.protocol import Runner
from sweeps.store.encoding import Packed, Stamp
from tipping_core.machine_code import source_digest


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


class Made(NamedTuple):
    """These are finished runs, with a hash of each of the user's files that they used."""

    runs: Packed
    file_hashes: Mapping[str, str]
    has_drawn: bool


@dataclass(frozen=True)
class Runs:
    """This job makes a Batch of runs."""

    model: Runner

    @property
    def is_trusted(self) -> bool:
        return self.model.is_trusted

    @property
    def version(self) -> str:
        code = source_digest(Path(tipping_core.__file__).parent)
        return f"version {self.model.declaration.version} of the model, code {code}"

    def warm(self, may_compile: bool = True) -> bool:
        return self.model.warm(may_compile)

    def do(self, batch: Batch) -> Generator[Mapping[str, Any], None, None]:
        yield from self.model.run(batch.runs())

    def piece_size(self, batch: Batch, first: int) -> int:
        """A piece never holds runs of two worlds."""
        worlds = batch.runs()[first:].drop(self.model.declaration.sharing("world"), strict=False)
        return int(worlds.select((pl.struct(pl.all()).rle_id() == 0).sum()).item())

    def pack(self, batch: Batch, first: int, pieces: list[Mapping[str, Any]]) -> tuple[Made, int]:
        outputs = self.model.outputs(pieces)
        own = Batch(batch.points, batch.numbers, *(each[first:][: len(outputs)] for each in (batch.point, batch.trial)))
        packed = Packed.of(
            own.runs().hstack(outputs), pl.Series(own.numbers[own.point]), Stamp.of(self.model.declaration)
        )
        return Made(packed, self.model.file_hashes(), self.model.has_drawn), len(outputs)
