"""Which columns of a frame are parameters. They come first, and `seed` is the last of them."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import polars as pl

KEY_OF = {"mobility": "m", "memory": "M"}
"""Columns whose key is spelt otherwise, because many databases ignore letter case."""

ROWS_A_PART = 500_000

NETWORK = ("topology", "torus", "moore", "k", "p", "groups", "graph")


TIPPING_NAMES = (*KEY_OF, "topology", "network", "note")
"""Tables and figures give these a meaning, which a parameter of a user's model must not take on."""


def parameters(frame: pl.DataFrame) -> list[str]:
    return frame.columns[: frame.columns.index("seed") + 1]


def set_apart(frame: pl.DataFrame, taken: Collection[str]) -> pl.DataFrame:
    """Give parameters of a user's model that have one of these names the prefix of their keys."""
    return (
        frame.rename({name: f"model.{name}" for name in parameters(frame) if name in taken}) if frame.width else frame
    )


def in_parts(runs: pl.DataFrame, keys: Sequence[str]) -> Iterator[pl.DataFrame]:
    """Split so that rows with equal keys stay together. Grouping all at once takes thrice the runs' memory."""
    count = len(runs) // ROWS_A_PART + 1
    if count == 1:
        yield runs
        return
    parts = runs.select(keys).hash_rows() % count
    for part in parts.unique():
        yield runs.filter(parts == part)


def varying(frame: pl.DataFrame) -> list[str]:
    """The parameters that tell rows apart. One that is null on some networks and otherwise fixed does not."""

    def differs(name: str) -> bool:
        return (frame[name].drop_nulls() if name in NETWORK else frame[name]).n_unique() > 1

    return [name for name in parameters(frame) if differs(name)]


def label(row: Mapping[str, Any], names: Sequence[str]) -> str:
    """Some of a row's parameters, as a user would type them."""
    return " ".join(f"{KEY_OF.get(name, name)}={shown(row[name])}" for name in names if row[name] is not None)


def run_label(row: Mapping[str, Any]) -> str:
    names = list(row)
    return label(row, names[: names.index("trial") + 1])


def shown(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)


def network_name(row: Mapping[str, Any], with_p: bool = False) -> str:
    if row["topology"] == "lattice":
        return ("Moore " if row["moore"] else "") + ("torus" if row["torus"] else "lattice")
    details = [name for name in NETWORK[1:] if name in row and (with_p or name != "p")]
    return f"{row['topology']} {label(row, details)}".strip()


def with_network_names(frame: pl.DataFrame) -> pl.DataFrame:
    """Add `network`, one name for all the keys that describe it."""
    keys = [name for name in NETWORK if name in frame]
    networks = frame.select(keys).unique()
    with_p = "p" in varying(frame)
    names = [network_name(row, with_p) for row in networks.iter_rows(named=True)]
    named = networks.with_columns(network=pl.Series(names, dtype=pl.String))
    return frame.join(named, on=keys, nulls_equal=True, maintain_order="left")
