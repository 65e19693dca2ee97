"""This module names things as the paper does."""

import polars as pl

from tipping_analysis import words
from tipping_analysis.columns import varying
from tipping_core.declaration import Declaration, Point
from tipping_core.models.tipping import DECLARATION

TIPPING = DECLARATION
NETWORK = TIPPING.parts_of("network")
AXIS_LABELS = {name: TIPPING.label(name) for name in TIPPING.by_column} | {
    "f_star": "threshold f*",
    "degree_mean": TIPPING.label("degree"),
    "ttu_mean": "mean TTU (steps)",
}


def network_name(row: Point, details: list[str], model: Declaration, as_typed: bool = False) -> str:
    """Name a network by its kind, and then by those of the `details` that it has."""
    if row["topology"] == "lattice":
        kind = ("Moore " if row["moore"] else "") + ("torus" if row["torus"] else "lattice")
        rest = [name for name in details if name not in ("torus", "moore")]
        return f"{kind}, {words.setting(model, row, rest)}".removesuffix(", ")
    if as_typed:
        return f"{row['topology']} {model.describe(row, details)}".strip()
    return words.setting(model, row, ["topology", *details])


def with_network_names(frame: pl.DataFrame, model: Declaration = TIPPING, as_typed: bool = False) -> pl.DataFrame:
    """Add `network`, one name for all the keys that describe it. A store's `model` knows the names of its files."""
    keys = [name for name in NETWORK if name in frame]
    networks, with_p = frame.select(keys).unique(), "p" in varying(frame, model)
    details = [name for name in keys[1:] if with_p or name != "p"]
    names = [network_name(row, details, model, as_typed) for row in networks.iter_rows(named=True)]
    named = networks.with_columns(network=pl.Series(names, dtype=pl.String))
    return frame.join(named, on=keys, nulls_equal=True, maintain_order="left")
