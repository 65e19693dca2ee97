"""Runs that may be too many to hold, and so are read a few points and outputs at a time."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace

import polars as pl

from tipping_analysis.columns import Groups, locate, parameters


@dataclass(frozen=True)
class Runs:
    """These are the runs of some points. Nothing is read until it is asked for."""

    schema: pl.Schema
    points: Groups
    """Their parameters, in order, and how many `trials` each has, and how many more `failed`."""
    scan: Callable[[pl.DataFrame, Collection[str]], Iterator[pl.DataFrame]]
    """Yields the runs of these points in parts, with at least these outputs. A point's runs come in one part."""

    @classmethod
    def of(cls, runs: "pl.DataFrame | Runs") -> "Runs":
        """Take a frame of runs as one part."""
        if isinstance(runs, Runs):
            return runs
        points = Groups.of(runs, parameters(runs), {"trials": pl.len().cast(pl.Int64), "failed": pl.lit(0)})

        def scan(rows: pl.DataFrame, _: Collection[str]) -> Iterator[pl.DataFrame]:
            yield runs if len(rows) == len(points) else runs.filter(locate(runs, rows).is_not_null())

        return cls(runs.schema, points, scan)

    def __len__(self) -> int:
        return int(self.points.facts["trials"].sum())

    def at(self, rows: pl.DataFrame) -> "Runs":
        """Keep the points that agree with one of these rows, in the parameters that those have."""
        places = locate(self.points.rows, rows.select(parameters(rows)).unique())
        return replace(self, points=self.points[places.is_not_null().arg_true()])

    def parts(self, *needed: pl.Expr) -> Iterator[pl.DataFrame]:
        """Yield the runs in parts, with the outputs that these expressions use."""
        if len(self.points):
            yield from self.scan(self.points.rows, {name for each in needed for name in each.meta.root_names()})
        else:
            yield pl.DataFrame(schema=self.schema)

    def read(self, *outputs: str) -> pl.DataFrame:
        """Read them all, in order, with these outputs."""
        identity = [*self.points.rows.columns, "trial"]
        return pl.concat(part.select(*identity, *outputs) for part in self.parts(*map(pl.col, outputs))).sort(identity)

    def numbered(self, rows: pl.DataFrame, **columns: pl.Expr) -> Iterator[pl.DataFrame]:
        """Yield parts with only each run's `row` among these distinct rows, its `trial`, and these columns."""
        for part in self.at(rows).parts(*columns.values()):
            yield part.select(locate(part, rows), "trial", **columns)

    def reduced(self, facts: Mapping[str, pl.Expr]) -> Groups:
        """Aggregate each point's runs, in order of trials, to these facts."""
        keys = self.points.rows.columns
        found = [Groups.of(part.sort("trial"), keys, facts) for part in self.parts(*facts.values())]
        whole = Groups(pl.concat(each.rows for each in found), pl.concat(each.facts for each in found))
        return whole[locate(self.points.rows, whole.rows)]
