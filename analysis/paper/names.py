"""What the paper calls things."""

import polars as pl

from tipping_analysis import words
from tipping_analysis.columns import varying
from tipping_core.declaration import Point
from tipping_core.models.tipping import DECLARATION

TIPPING = DECLARATION
NETWORK = TIPPING.parts_of("network")
AXIS_LABELS = {name: TIPPING.label(name) for name in TIPPING.by_column} | {
    "f_star": "threshold f*",
    "degree_mean": TIPPING.label("degree"),
    "ttu_mean": "mean TTU (steps)",
}


def _network_name(row: Point, with_p: bool) -> str:
    if row["topology"] == "lattice":
        return ("Moore " if row["moore"] else "") + ("torus" if row["torus"] else "lattice")
    details = [name for name in NETWORK[1:] if name in row and (with_p or name != "p")]
    return f"{row['topology']} {TIPPING.describe(row, details)}".strip()


def with_network_names(frame: pl.DataFrame) -> pl.DataFrame:
    """Add `network`, one name for all the keys that describe it."""
    keys = [name for name in NETWORK if name in frame]
    networks = frame.select(keys).unique()
    with_p = "p" in varying(frame, TIPPING)
    names = [_network_name(row, with_p) for row in networks.iter_rows(named=True)]
    named = networks.with_columns(network=pl.Series(names, dtype=pl.String))
    return frame.join(named, on=keys, nulls_equal=True, maintain_order="left")
