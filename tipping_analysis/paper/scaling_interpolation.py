"""Plain smooth interpolation of ln TTU, which assumes no law: the baseline that a law has to beat."""

from collections.abc import Callable

import numpy as np
import polars as pl
from scipy.interpolate import RBFInterpolator

from tipping_analysis.estimates.samples import Floats

_SMOOTHING = 1e-3
_MOST_AT_ONCE, _NEIGHBOURS = 2000, 100
"""One spline costs the cube of its points. With more than these, each prediction uses only its nearest."""
_AXES = (pl.col("influencers_mean") / pl.col("N")).log(), pl.col("mobility").log(), pl.col("memory").log1p()


def interpolant(points: pl.DataFrame) -> Callable[[pl.DataFrame], Floats]:
    """Fit a thin-plate spline to the points that have a mean, and return the function from points to ln TTU.

    Raises:
        LinAlgError: If those points lie in a plane.
    """
    seen = points.drop_nulls("observed").group_by("f", "mobility", "memory", maintain_order=True)
    means = seen.agg(pl.mean("influencers_mean", "N", "observed"))
    known = means.select(_AXES).to_numpy()
    if np.linalg.matrix_rank(known - known[:1]) < len(_AXES):
        raise np.linalg.LinAlgError
    spans, neighbours = np.ptp(known, axis=0), _NEIGHBOURS if len(known) > _MOST_AT_ONCE else None
    spline = RBFInterpolator(known / spans, means["observed"].log().to_numpy(), neighbours, _SMOOTHING)
    return lambda others: spline(others.select(_AXES).to_numpy() / spans)
