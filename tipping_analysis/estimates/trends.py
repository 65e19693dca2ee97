"""How an output depends on each parameter of a design, with the others allowed for.

The columns of a design may go together, and a plain correlation would then credit one with another's effect.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
import scipy

from tipping_analysis.estimates.samples import Floats
from tipping_analysis.estimates.survival import Z

_BINS, _LEAST_FREEDOM = 5, 5


class Trend(NamedTuple):
    """A trend says whether one parameter matters, and in which direction."""

    parameter: str
    rho: float | None = None
    """The partial rank correlation, of a number."""
    low: float | None = None
    high: float | None = None
    direction: int = 0
    """The sign of rho, if that stands out from noise."""
    matters: bool | None = None
    """Whether groups of its values differ beyond noise. None: the points cannot tell it from the others."""


def _is_ordered(column: pl.Series) -> bool:
    return column.dtype.is_numeric() and not column.has_nulls()


def _groups(column: pl.Series) -> Floats:
    """Return indicators of a parameter's values, or of equal shares of a number's."""
    codes = column.rank("dense").fill_null(0).to_numpy().astype(np.int64)
    if column.dtype.is_numeric() and codes.max() > _BINS:
        codes = -(-codes * _BINS // codes.max())
    return (codes[:, None] == np.unique(codes)).astype(float)


def _ranks(column: pl.Series) -> Floats:
    return column.rank().to_numpy().astype(float)[:, None] / len(column)


def _left(values: Floats, terms: Sequence[Floats]) -> tuple[Floats, int]:
    """Return what these terms do not explain, and its degrees of freedom."""
    matrix = np.hstack([np.ones((len(values), 1)), *terms])
    fitted, _, rank, _ = np.linalg.lstsq(matrix, values, rcond=1e-9)
    return (values - matrix @ fitted).ravel(), len(values) - int(rank)


def trends(points: pl.DataFrame, names: Sequence[str], output: str, error_rate: float) -> Iterator[Trend]:
    """The error rate is shared, by Bonferroni's rule, among the parameters and the two tests of each."""
    y, error_rate = _ranks(points[output]), error_rate / 2 / len(names)
    grouped = {name: _groups(points[name]) for name in names}
    straight = {name: _ranks(points[name]) if _is_ordered(points[name]) else grouped[name] for name in names}
    # A small design has no room for curves in the other parameters.
    has_room = len(points) >= 3 * _BINS * len(names)
    held = {name: np.hstack([straight[name], grouped[name]]) if has_room else straight[name] for name in names}
    for name in names:
        others = [terms for other, terms in held.items() if other != name]
        (rest, freedom), (noise, fewer) = _left(y, others), _left(y, [*others, held[name]])
        if fewer == freedom or fewer < _LEAST_FREEDOM:
            yield Trend(name)
        elif rest @ rest < 1e-18:
            yield Trend(name, matters=False)
        else:
            before, after = float(rest @ rest), max(float(noise @ noise), 1e-30)
            ratio = (before - after) / (freedom - fewer) / (after / fewer)
            trend = Trend(name, matters=bool(scipy.special.fdtrc(freedom - fewer, fewer, max(ratio, 0)) < error_rate))
            if _is_ordered(points[name]) and (own := _left(straight[name], others)[0]) @ own > 1e-18:
                rho = float(np.corrcoef(own, rest)[0, 1].clip(-0.999999, 0.999999))
                z, error = math.atanh(rho), math.sqrt((1 + rho**2 / 2) / (freedom - 2))
                direction = int(np.sign(z) * (abs(z) > scipy.special.ndtri(1 - error_rate / 2) * error))
                trend = Trend(name, rho, math.tanh(z - Z * error), math.tanh(z + Z * error), direction, trend[-1])
            yield trend
