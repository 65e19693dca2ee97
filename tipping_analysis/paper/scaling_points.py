"""This module chooses what a scaling law is fitted to, and what it is judged on.

A law gives the mean TTU. Cut off at the horizon, it gives the mean of min(TTU, steps), which every point has, however
few of its runs finish. The fit matches those two, so a censored run counts for what is known of it.
"""

from collections.abc import Iterator

import numpy as np
import polars as pl
from scipy.special import log_ndtr, ndtr, ndtri

from tipping_analysis.columns import parameters, varying
from tipping_analysis.estimates.samples import Floats
from tipping_analysis.paper.multistart import Residuals
from tipping_analysis.paper.names import NETWORK, TIPPING, network_name
from tipping_analysis.paper.ttu_fit import one_horizon
from tipping_core.declaration import Declaration

_WITHIN_A_LAW = ("f", "mobility", "memory", "steps", "seed")
_USUAL_MISS = 0.1
"""Misses in ln T count as squares up to about this, and in proportion beyond."""
_USUAL_SPREAD = 0.4
"""Stands in where the runs show none, as with one trial."""

FINISHED = pl.col("finished") / pl.col("trials")
_TIPPED = pl.col("adoption_mean") - FINISHED > 0.5 * (1 - FINISHED)
"""The mean adoption of the unfinished runs is above a half."""
STUCK = (FINISHED < 1) & _TIPPED & (pl.col("finished") >= 5) & (4 * pl.col("ttu_max") < pl.col("steps"))
"""The unfinished runs have tipped, yet none finished in the last three quarters of the horizon: they never will."""


def conditions(points: pl.DataFrame) -> list[str]:
    """List the parameters, other than the network's, that differ and for which the law has no term."""
    return [name for name in varying(points, TIPPING) if name not in (*_WITHIN_A_LAW, *NETWORK)]


def mobile_points(points: pl.DataFrame) -> tuple[pl.DataFrame, str]:
    """Return the points that the law speaks of, and a note on the others."""
    points, note = one_horizon(points)
    mobile = points.filter(pl.col("mobility") > 0)
    kept = mobile.filter(
        pl.col("influencers_mean") > 0, pl.col("degree_mean") > 0, pl.col("ttu_restricted_mean") >= 1
    ).filter(pl.col("influencers_mean") < pl.col("N"))
    counts = {
        "at m=0, where a run may freeze for good": len(points) - len(mobile),
        "with nobody to convert, or no influencers, edges or steps": len(mobile) - len(kept),
    }
    note += "".join(f"Points left out {why}: {count:,}. " for why, count in counts.items() if count)
    return kept, note


def by_network(points: pl.DataFrame, model: Declaration) -> Iterator[pl.DataFrame]:
    """Yield the sets of points that one law describes, each with its `network` in words."""
    keys, differing = [name for name in parameters(points) if name not in _WITHIN_A_LAW], varying(points, model)
    shown = [name for name in keys if name not in ("topology", "torus", "moore") and name in (*differing, "k", "graph")]
    for own in points.partition_by(keys):
        row = own.row(0, named=True)
        yield own.with_columns(network=pl.lit(network_name(row, shown, model)))


def held_levels(levels: pl.Series) -> list[float]:
    """Choose every fourth level from the second on, but never the last."""
    return levels.unique().sort().to_list()[1:-1:4]


def _spread(points: pl.DataFrame) -> float:
    """Estimate the sd of ln TTU within a point. It matters near the horizon, so it is read from the slowest points."""
    seen = points.filter(FINISHED >= 0.9, pl.col("ttu_sd") > 0)
    slowest = seen.top_k(len(seen) // 4 + 1, by="ttu_mean")
    return (
        slowest.select(((pl.col("ttu_sd") / pl.col("ttu_mean")) ** 2).log1p().sqrt().median()).item() or _USUAL_SPREAD
    )


def prepared(points: pl.DataFrame) -> pl.DataFrame:
    """Give one network's points `held_out`, `spread`, and the mean TTU as `observed` if half the runs finish.

    Unless all do, that mean rests on an assumption about the others, and is marked `imputed`.
    """
    is_held = pl.any_horizontal(pl.col(name).is_in(held_levels(points[name])) for name in ("mobility", "memory"))
    spread = _spread(points.filter(~is_held))
    # What a log-normal with this share beyond the horizon adds to its restricted mean, in horizons.
    z = ndtri(np.clip(points.select(FINISHED).to_series().to_numpy(), 0.5, 1 - 1e-12))
    beyond = np.exp(spread**2 / 2 - spread * z) * ndtr(spread - z) - ndtr(-z)
    mean = pl.col("ttu_restricted_mean") + pl.col("steps") * pl.Series(beyond)
    observed = pl.when(STUCK | (FINISHED == 1)).then("ttu_mean").when(FINISHED >= 0.5).then(mean)
    imputed = observed.is_not_null() & (FINISHED < 1)
    return points.with_columns(observed=observed, imputed=imputed, held_out=is_held, spread=spread)


def residuals(points: pl.DataFrame) -> Residuals:
    """Make the function from ln T to the softened misses in the log of the restricted mean, and their slopes."""
    target = pl.when(STUCK).then("ttu_mean").otherwise("ttu_restricted_mean")
    horizon = pl.when(STUCK).then(1e30).otherwise("steps")
    seen, cut, spread = points.select(target.log(), horizon.log(), "spread").to_numpy().T

    def at(log_time: Floats) -> tuple[Floats, Floats]:
        z = (cut - log_time) / spread
        in_time = log_time + log_ndtr(z - spread / 2)
        restricted = np.logaddexp(in_time, cut + log_ndtr(-z - spread / 2))
        root = np.hypot(1, (restricted - seen) / _USUAL_MISS)
        softening = np.sqrt(2 / (1 + root))
        return (restricted - seen) * softening, np.exp(in_time - restricted) / (root * softening)

    return at


def median_error(points: pl.DataFrame, predicted: str) -> float | None:
    return points.select((pl.col(predicted) / pl.col("observed") - 1).abs().median()).item()
