"""Each factor's share of the variance in a full-factorial sweep, with the noise between trials kept apart.

The runs are split into independent sections. A variance is then estimated by the covariance of two sections,
to which noise adds nothing, even though runs at different points share their worlds. Leaving out one section at a
time gives the intervals.
"""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl
import scipy

from tipping_analysis.columns import locate, parameters, varying
from tipping_analysis.estimates import error_rates
from tipping_analysis.estimates.samples import Floats, Samples
from tipping_analysis.estimates.survival import restricted
from tipping_analysis.estimates.thresholds import Estimation, outcomes
from tipping_analysis.runs import Runs
from tipping_core.declaration import Declaration

_LEAST_SECTIONS, _MOST_SECTIONS = 3, 10
_SURE = 1 - error_rates.SHARES
"""The confidence with which the points must differ at all, before their differences are shared out."""


@dataclass(frozen=True)
class Shares:
    """These are the shares of the variance that are due to each factor, and to noise."""

    factors: pl.DataFrame
    """`first_order_share` and `total_share` of the variance that is not noise, each with `_low` and `_high`."""
    noise: float
    """Its share of all variance."""


def _variance(sections: Floats, averaged_over: tuple[int, ...] = ()) -> float:
    """Return the mean covariance of two different sections, once those axes of their grid are averaged out."""
    flat = sections.mean(axis=tuple(axis + 1 for axis in averaged_over)).reshape(len(sections), -1)
    flat = flat - flat.mean(axis=1, keepdims=True)
    return float(np.mean(flat.sum(axis=0) ** 2 - (flat**2).sum(axis=0))) / len(flat) / (len(flat) - 1)


def sobol_shares(sections: Floats) -> Floats:
    """Return a row (first order, total) for each axis of a grid, from independent measurements of it."""
    axes, whole = range(sections.ndim - 1), _variance(sections)
    alone = [_variance(sections, tuple(other for other in axes if other != axis)) for axis in axes]
    return np.column_stack([alone, [whole - _variance(sections, (axis,)) for axis in axes]]) / max(whole, 1e-300)


def _arm(left_out: Floats, confidence: float) -> Floats:
    """Return the arm of the jackknife's interval, from an estimate without each section."""
    return scipy.special.stdtrit(len(left_out) - 1, confidence) * np.sqrt((len(left_out) - 1) * left_out.var(axis=0))


def _factorial(cells: pl.DataFrame, model: Declaration) -> pl.DataFrame | None:
    """Return the cells' factors as a frame, if they are a grid. Parts of a whole that do not cross are one factor."""
    factors = varying(cells, model)
    attempts = [(cells, factors)]
    for whole in {model.by_column[name].part_of for name in factors if name in model.by_column} - {None}:
        parts = [name for name in model.parts_of(str(whole)) if name in cells]
        settled = [
            name for name in factors if cells.n_unique([*dict.fromkeys([*parts, name])]) == cells.n_unique(parts)
        ]
        named = cells.with_columns(pl.struct(parts).rank("dense").alias(str(whole)))
        attempts.append((named, [str(whole), *(name for name in factors if name not in settled)]))
    for frame, names in attempts:
        if len(names) > 1 and math.prod(frame[name].n_unique() for name in names) == len(frame):
            return frame.select(names)
    return None


def _shares(cells: pl.DataFrame, estimates: Floats, model: Declaration, noise: float | None = None) -> Shares | str:
    """`estimates` has a row for each section, and a column for each cell. `noise` is one run's variance."""
    if (grid := _factorial(cells, model)) is None:
        return "a full-factorial sweep of two or more factors"
    factors, count = grid.columns, len(estimates)
    order = grid.select(pl.arg_sort_by(factors)).to_series().to_numpy()
    sections = estimates[:, order].reshape(count, *(each.n_unique() for each in grid))
    others = [np.delete(sections, section, axis=0) for section in range(count)]
    signal = _variance(sections)
    if not signal > _arm(np.array([_variance(each) for each in others]), _SURE) + 1e-20:
        return "differences that stand out from the noise"
    shares, arms = sobol_shares(sections), _arm(np.array([sobol_shares(each) for each in others]), 0.975)
    table = {"factor": pl.Series([model.key(name) for name in factors])}
    for kind, share, arm in zip(("first_order", "total"), shares.T, arms.T, strict=True):
        ends = {"": share, "_low": share - arm, "_high": share + arm}
        table |= {f"{kind}_share{end}": pl.Series(values.clip(0, 1)) for end, values in ends.items()}
    noise = float(sections.var(axis=0, ddof=1).mean()) / count if noise is None else noise
    return Shares(pl.DataFrame(table).sort("total_share", descending=True), noise / (signal + noise))


def _one_seed(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.filter(pl.col("seed") == pl.col("seed").min())


def _first_seed(runs: Runs) -> tuple[Runs, int]:
    """Return the runs of the first seed, and how many sections their trials allow."""
    runs = runs.at(_one_seed(runs.points.rows))
    return runs, min(int(runs.points.facts["trials"].to_numpy().min()), _MOST_SECTIONS)


def time_shares(runs: Runs, model: Declaration) -> Shares | str:
    """Apportion the variance of a run's time, an unfinished one at its horizon, or say what the sweep would need."""
    (runs, count), ttu = _first_seed(runs), restricted(model)
    means = {str(section): ttu.filter(pl.col("trial") % count == section).mean() for section in range(count)}
    cells = runs.reduced({"noise": ttu.var(), **means})
    if count < _LEAST_SECTIONS or any(cells.facts[name].has_nulls() for name in means):
        return "three or more trials at every point"
    return _shares(cells.rows, cells.facts.drop("noise").to_numpy().T, model, cells.facts["noise"].to_numpy().mean())


def _section_sums(runs: Runs, count: int, shifts: pl.Series, model: Declaration) -> Floats:
    """Count each point's outcomes by section, and add them and their squares. Trials are dealt with a shift."""
    sums = np.zeros((3, len(runs.points) * count))
    for part in outcomes(runs, runs.points.rows, model):
        place = pl.col("row").cast(pl.Int64) * count + (pl.col("trial") + shifts.gather(part["row"])) % count
        # Sorted, so that the order in which runs arrived cannot matter.
        part = part.select("value", place=place).drop_nulls().sort("place", "value")
        places, starts = np.unique(part["place"].to_numpy(), return_index=True)
        for power, own in enumerate(sums):
            own[places] = np.add.reduceat(part["value"].to_numpy() ** power, starts)
    return sums.reshape(3, -1, count)


def threshold_shares(runs: Runs, thresholds: pl.DataFrame, estimation: Estimation) -> Shares | str:
    """Apportion the variance of the estimates of f*. With under three trials, the sections take values of f in turn."""
    cells, model = _one_seed(thresholds), estimation.model
    if cells.is_empty() or cells["f_star"].has_nulls():
        return "a threshold for every configuration"
    runs, count = _first_seed(runs)
    turned, configurations = runs.points.rows[model.threshold.parameter], cells.select(parameters(cells))
    shifts = turned.rank("dense").cast(pl.Int64) * int(count < _LEAST_SECTIONS)
    count = max(count, _LEAST_SECTIONS)
    counts, sums, squares = _section_sums(runs, count, shifts, model)
    f, estimates = turned.cast(pl.Float64).to_numpy(), np.full((count, len(cells)), np.nan)
    points = pl.DataFrame({"cell": locate(runs.points.rows, configurations), "f": f}).with_row_index("point")
    for cell, numbers in points.drop_nulls("cell").sort("f").group_by("cell").agg("point").iter_rows():
        configuration, every = configurations.row(cell, named=True), np.array(numbers)
        for section in range(count):
            if len(own := every[counts[every, section] > 0]):
                sizes = counts[own, section]
                means = sums[own, section] / sizes
                variances = (squares[own, section] / sizes - means**2).clip(0)
                samples = Samples(f[own], sizes.astype(np.int64), means, variances)
                estimates[section, cell] = estimation.point(configuration, estimation.gathered(configuration, samples))
    whole = np.flatnonzero(~np.isnan(estimates).any(axis=0))
    return _shares(cells[whole], estimates[:, whole], model)
