"""Every reader returns a listing, and the steps that they share are here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sweeps.readers.cells import MISSING, Codes, Table, matches, numbers_in
from sweeps.readers.network import TIES
from sweeps.readers.source import Source
from tipping_core.values import counted


@dataclass(frozen=True)
class Listing:
    """A listing is a network as its file lists it, before its people are numbered."""

    names: pl.Series  # Of the nodes, in any order.
    ties: pl.DataFrame  # As TIES, by places in `names`. Loops and weights of 0 are still in.
    attributes: pl.DataFrame = field(default_factory=pl.DataFrame)
    weights_fault: str | None = None
    ids: pl.Series | None = None  # What else the file calls the nodes, and so a node table may.
    order: pl.Series | None = None  # What numbers the nodes, where that is not their names.
    is_unlabelled: bool = False  # Whether the names only count the rows of a matrix.
    unlisted: Sequence[str] = ()  # The names that a table of people lacks.

    def relabelled(self, labels: pl.Series) -> "Listing":
        """Name the nodes by their labels, not their ids, if each has a label of its own."""
        labels = labels.fill_null("").str.strip_chars()
        if (labels == "").any() or labels.n_unique() < len(labels):
            return self
        return replace(self, names=labels, ids=self.names, is_unlabelled=False)


def warn_of_unused(source: Source, what: str, values: NDArray[np.float64], key: str | None) -> None:
    """Warn if unused values hold zeros or negative numbers. `key` is how weights= would name them, if it can."""
    counts = (int((values == 0).sum()), "zero"), (int((values < 0).sum()), "negative number")
    if found := " and ".join(counted(count, noun) for count, noun in counts if count):
        advice = f". If it holds weights, say weights={key}" if key else ""
        source.warnings.append(
            f"{what} was not used, but holds {found}, which may mean no tie or dislike. Each is a tie here{advice}"
        )


def ties_of(source: Any, target: Any, weight: Any = None, directed: Any = None, layer: Any = None) -> pl.DataFrame:
    """Make a frame of ties. Each of the last three is a column, or one value for all. A weight of NaN is none."""
    ends = pl.DataFrame({"source": pl.Series(source, dtype=pl.UInt32), "target": pl.Series(target, dtype=pl.UInt32)})
    return ends.with_columns(
        pl.Series(name, value, nan_to_null=True).cast(TIES[name])
        if isinstance(value, np.ndarray | pl.Series)
        else pl.lit(value, TIES[name]).alias(name)
        for name, value in {"weight": weight, "directed": directed, "layer": layer}.items()
    )


def joined(parts: Sequence[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat([pl.DataFrame(schema=TIES), *parts])


def matrix_ties(rows: Any, columns: Any, weights: Any, layer: str | None = None) -> pl.DataFrame:
    """Make arcs from row to column; or, if the matrix is symmetric, each tie once."""
    arcs = ties_of(rows, columns, weights, True, layer).filter(pl.col("weight") != 0)
    above = arcs.filter(pl.col("source") < pl.col("target")).select("source", "target", "weight")
    below = arcs.filter(pl.col("source") > pl.col("target")).select(source="target", target="source", weight="weight")
    if len(above) == len(below) and above.sort(pl.all()).equals(below.sort(pl.all())):
        return arcs.filter(pl.col("source") <= pl.col("target")).with_columns(directed=False)
    # A triangle may be half of a symmetric matrix.
    return arcs if len(above) and len(below) else arcs.with_columns(directed=pl.lit(None, pl.Boolean))


def counting(count: int, start: int = 1) -> pl.Series:
    return pl.int_range(start, start + count, eager=True).cast(pl.String)


def among(table: Table, *columns: Codes) -> tuple[pl.Series, Codes]:
    """Return the words in these columns, and by code the place of each among them."""
    used = table.used(*columns)
    return table.words.filter(pl.Series(used)), np.cumsum(used, dtype=np.uint32) - np.uint32(1)


def modes(first: int, second: int) -> pl.DataFrame:
    return pl.DataFrame({"mode": np.repeat([1.0, 2.0], [first, second])})


def two_modes(rows: pl.Series, columns: pl.Series, ties: pl.DataFrame) -> Listing:
    """List a network whose ties go from rows to columns. Where their names clash, the columns' get a b."""
    while columns.is_in(rows.implode()).any():
        columns = "b" + columns
    ties = ties.with_columns(pl.col("target") + len(rows), directed=False)
    return Listing(pl.concat([rows.alias(""), columns.alias("")]), ties, modes(len(rows), len(columns)))


def typed(columns: Mapping[str, pl.Series]) -> pl.DataFrame:
    """Return attributes as floats where all that are not missing are numbers, and otherwise as text."""
    found = {}
    for name, words in columns.items():
        words = words.cast(pl.String)
        numbers = numbers_in(words)
        is_numeric = (numbers.is_not_null() | matches(words, MISSING).fill_null(True)).all()
        found[name] = numbers if is_numeric else words.replace(["", "NA"], [None, None])
    return pl.DataFrame(found)
