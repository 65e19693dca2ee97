"""Any built-in model, behind the batch interface."""

import itertools
import tempfile
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np
import polars as pl
from filelock import FileLock

from sweeps.adapters.supplies import Supplies
from tipping_core import models
from tipping_core.compiling import NotCached, cached_only
from tipping_core.declaration import NEVER, Declaration
from tipping_core.system import USER_ID

_TYPES: dict[str, Any] = {"number": pl.Float64, "count": pl.Int64, "time": pl.Int64, "curve": pl.List(pl.Float64)}


class BuiltInModel:
    """This makes the runs of a model of tipping_core, on drawn networks or on the user's."""

    has_drawn = True

    def __init__(self, name: str, supplies: Supplies | None = None, given: Collection[str] = ()) -> None:
        self._name, self._departures = name, list[str]()
        """The optional parameters that some run departs from, and those that vary within a world."""
        self._given = given
        """The keys that the user gave. An output that needs one is kept, even if that is at its default."""
        self.supplies = supplies or Supplies()

    @property
    def is_trusted(self) -> bool:
        return not self.supplies.parts

    @property
    def has_users_code(self) -> bool:
        return bool(self.supplies.parts)

    def ready_for(self, points: pl.DataFrame) -> Self:
        self._departures = [
            each.column
            for each in self.declaration.parameters
            if each.column in points
            and (values := set(points[each.column].unique()) - {None})
            and ((each.optional and values != {each.default}) or (each.shares == "world" and len(values) > 1))
        ]
        return self

    @property
    def code(self) -> models.BuiltIn:
        return models.load(self._name)

    @property
    def declaration(self) -> Declaration:
        return self.code.DECLARATION

    def attachments(self) -> dict[str, bytes]:
        return self.supplies.attachments()

    def file_hashes(self) -> dict[str, str]:
        return self.supplies.file_hashes()

    def warm(self, may_compile: bool = True) -> bool:
        try:
            with cached_only():
                self.code.warm(self._departures)
        except NotCached:
            if not may_compile:
                return False
            # The first worker on a node compiles, and the others then find its work in the cache.
            with FileLock(Path(tempfile.gettempdir()) / f"tipping-compile-{USER_ID}.lock"):
                self.code.warm(self._departures)
        return all(part.warm() for part in self.supplies.parts)

    def run(self, batch: pl.DataFrame) -> Iterator[Mapping[str, Any]]:
        code, varied = self.code, self.declaration.sharing("world")
        shared = batch.drop(varied)
        starts = shared.select(pl.struct(pl.all()).rle_id().is_first_distinct().arg_true()).to_series()
        columns = {column: batch[column].to_numpy(writable=True) for column in varied}
        bounds = itertools.pairwise([*starts, len(batch)])
        for point, (start, stop) in zip(shared[starts].iter_rows(named=True), bounds, strict=True):
            yield from code.run(
                point, {name: values[start:stop] for name, values in columns.items()}, self.supplies.by_name
            )

    def outputs(self, pieces: list[Mapping[str, Any]]) -> pl.DataFrame:
        columns = []
        for output in (
            each for each in self.declaration.outputs if each.needs in (None, *self._departures, *self._given)
        ):
            parts = [piece[output.name] for piece in pieces]
            values = list(itertools.chain(*parts)) if output.kind == "curve" else np.concatenate(parts)
            column = pl.Series(output.name, values).cast(_TYPES[output.kind])
            columns.append(column.replace(NEVER, None) if output.kind == "time" else column)
        return pl.DataFrame(columns)
