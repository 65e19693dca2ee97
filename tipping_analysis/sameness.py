"""Whether two makings of one run gave the same output, but for rounding."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

_DOUBLE, _SINGLE = 1e-12, 1e-5
"""The relative error allowed to a long sum, in either precision. More would take two clock readings for one."""
_RESIDUE, _RESIDUE_BITS = 1e-9, 16
"""What a sum that should be 0 may leave. Such a residue has few digits, unlike a number that is merely small."""


def _flat(values: pl.Series) -> list[NDArray[np.float64]]:
    return [np.array(each if isinstance(each, list) else [each], float) for each in values.to_list()]


def _is_close(one: NDArray[np.float64], other: NDArray[np.float64], typical: float) -> bool:
    if one.shape != other.shape:
        return False
    both = np.array([one, other])
    with np.errstate(invalid="ignore", over="ignore"):
        gap, size = abs(one - other), np.maximum(abs(both).max(0), typical)
        is_count = ((both == both.round()) & (abs(both) < 2**53)).all(0)
        is_single = (both == both.astype(np.float32)).all(0)
        is_residue = (np.frexp(both)[0] * 2**_RESIDUE_BITS % 1 == 0).all(0)
        allowed = np.where(is_single, _SINGLE * abs(both).max(0) + _RESIDUE * is_residue, _DOUBLE * size)
        is_rounding = np.isfinite(gap) & ~is_count & (gap <= allowed)
    return bool(((one == other) | np.isnan(both).all(0) | is_rounding).all())


def are_same(stored: pl.Series, again: pl.Series) -> pl.Series:
    """Compare two columns of numbers or of series, row by row. A null equals only a null, and counts must be exact."""
    ones, others = _flat(stored), _flat(again)
    sizes = abs(np.concatenate([[], *ones]))
    # Terms that cancel leave a small sum with the error of an ordinary one.
    typical = float(np.median(finite)) if len(finite := sizes[np.isfinite(sizes)]) else 0.0
    return pl.Series([_is_close(*pair, typical) for pair in zip(ones, others, strict=True)], dtype=pl.Boolean)
