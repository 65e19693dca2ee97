"""Each factor's share of the variance in a full-factorial sweep, with the noise between trials kept apart.

The runs are split into two independent halves. A variance is then estimated by the covariance of the halves,
to which noise adds nothing, even though runs at different points share their worlds.
"""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl

from analysis.bootstrap import Floats
from analysis.columns import KEY_OF, NETWORK, parameters, varying, with_network_names
from analysis.survival import restricted_ttu
from analysis.thresholds import Estimation, samples_by_configuration


@dataclass(frozen=True)
class Shares:
    factors: pl.DataFrame
    """`first_order_share` and `total_share` of the variance that is not noise."""
    noise: float
    """Its share of all variance."""


def sobol_shares(first: Floats, second: Floats) -> list[tuple[float, float]]:
    """(first order, total) for each axis, from two independent measurements of one grid."""
    first, second = first - first.mean(), second - second.mean()

    def covariance(averaged_over: tuple[int, ...]) -> float:
        return float(np.mean(first.mean(axis=averaged_over) * second.mean(axis=averaged_over)))

    axes, whole = range(first.ndim), covariance(())
    others = [tuple(other for other in axes if other != axis) for axis in axes]
    return [(covariance(others[axis]) / whole, 1 - covariance((axis,)) / whole) for axis in axes]


def _factorial(cells: pl.DataFrame) -> tuple[pl.DataFrame, list[str]] | None:
    """The cells in the order of a grid, and its factors. Keys of the network that do not cross are one factor."""
    factors = varying(cells)
    attempts = [(cells, factors)]
    if "topology" in cells and set(factors) & set(NETWORK):
        named = with_network_names(cells)
        inner = [*NETWORK, *["N"] * (named.n_unique(["network", "N"]) == named["network"].n_unique())]
        attempts.append((named, ["network", *(name for name in factors if name not in inner)]))
    for frame, names in attempts:
        if len(names) > 1 and math.prod(frame[name].n_unique() for name in names) == len(frame):
            return frame.sort(names), names
    return None


def _shares(cells: pl.DataFrame) -> Shares | str:
    """`cells` have two `#halves` of an estimate, and the `#noise` variance that goes with it."""
    if (factorial := _factorial(cells)) is None:
        return "a full-factorial sweep of two or more factors"
    cells, factors = factorial
    shape = [cells[name].n_unique() for name in factors]
    first, second = (cells[half].to_numpy().reshape(shape) for half in ("#first", "#second"))
    signal, noise = np.mean((first - first.mean()) * (second - second.mean())), cells["#noise"].to_numpy().mean()
    if not signal > 0:
        return "differences that stand out from the noise"
    rows = [
        (KEY_OF.get(name, name), *np.clip(pair, 0, 1))
        for name, pair in zip(factors, sobol_shares(first, second), strict=True)
    ]
    table = pl.DataFrame(rows, ["factor", "first_order_share", "total_share"], orient="row")
    return Shares(table.sort("total_share", descending=True), float(noise / (signal + noise)))


def _one_seed(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.filter(pl.col("seed") == pl.col("seed").min())


def ttu_shares(runs: pl.DataFrame) -> Shares | str:
    """Of a single run's TTU, counting an unfinished one at its horizon. Or what the sweep would need."""
    ttu, odd = restricted_ttu(), pl.col("trial") % 2 == 1
    parts = {"#first": ttu.filter(~odd).mean(), "#second": ttu.filter(odd).mean(), "#noise": ttu.var()}
    cells = _one_seed(runs).group_by(parameters(runs)).agg(**parts)
    return "two or more trials at every point" if cells["#second"].has_nulls() else _shares(cells)


def threshold_shares(runs: pl.DataFrame, thresholds: pl.DataFrame, estimation: Estimation) -> Shares | str:
    """Of the estimates of f*. With one trial, the halves are alternate values of f."""
    runs, cells = _one_seed(runs), _one_seed(thresholds)
    if cells.is_empty() or cells["f_star"].has_nulls():
        return "an f* for every configuration"
    odd = (pl.col("trial") if runs["trial"].max() else pl.col("f").rank("dense")) % 2 == 1
    for name, half in ("#first", runs.filter(~odd)), ("#second", runs.filter(odd)):
        configurations, samples = samples_by_configuration(half, estimation)
        each = zip(configurations.iter_rows(named=True), samples, strict=True)
        estimates = configurations.with_columns(pl.Series(name, [estimation.point(*pair) for pair in each], pl.Float64))
        cells = cells.join(estimates, on=configurations.columns, how="left", nulls_equal=True)
        # Half the samples may fail to bracket a crossing near the end of the range.
        cells = cells.with_columns(pl.col(name).fill_null(pl.col("f_star")))
    return _shares(cells.with_columns(((pl.col("#first") - pl.col("#second")) ** 2 / 4).alias("#noise")))
