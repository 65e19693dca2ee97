"""The tipping threshold f* of each configuration, with a 95% interval."""

from typing import NamedTuple

import numpy as np
import polars as pl

from analysis.bootstrap import Samples
from analysis.columns import parameters
from analysis.logistic import fit_logistic

HALF = 0.5


class Threshold(NamedTuple):
    f_star: float | None = None
    f_star_low: float | None = None
    f_star_high: float | None = None
    method: str = "logistic"
    why: str | None = None


def _unbracketed(samples: Samples) -> str | None:
    if len(samples.f) < 2:
        return "only one value of f"
    if samples.means.min() >= HALF:
        return f"adoption is at least {HALF} already at f={samples.f[0]:g}: sample lower f"
    if samples.means.max() < HALF:
        return f"adoption stays below {HALF} up to f={samples.f[-1]:g}: sample higher f"
    return None


def logistic_threshold(samples: Samples) -> Threshold:
    if why := _unbracketed(samples):
        return Threshold(why=why)
    f = samples.f
    slope, middle, f_star = fit_logistic(f, samples.means[None], samples.counts[None].astype(float))[0]
    if not f[0] <= f_star <= f[-1]:
        return Threshold(why=f"the fitted curve crosses {HALF} outside f={f[0]:g} to {f[-1]:g}: widen the range")
    # The longer arm of the percentile interval serves on both sides: with few runs its skew is mostly noise.
    arm = abs(np.quantile(fit_logistic(f, *samples.replicates())[:, 2], [0.025, 0.975]) - f_star).max()
    # One run moves the estimate by a whole gap / trials, a rounding error that resampling does not show.
    above = min(max(int(np.searchsorted(f, f_star)), 1), len(f) - 1)
    arm = np.hypot(arm, (f[above] - f[above - 1]) / samples.counts[above] / np.sqrt(12))
    low, high = f_star - arm, min(f_star + arm, HALF)
    # With fewer than two samples on the curve's rise (1% to 99%), the data cannot place it between them.
    if np.count_nonzero(abs(slope * (f - middle)) < np.log(99)) < 2:
        low, high = min(low, f[above - 1]), max(high, min(f[above], HALF))
    return Threshold(float(f_star), float(max(low, 0)), float(high))


def samples_by_configuration(runs: pl.DataFrame) -> tuple[pl.DataFrame, list[Samples]]:
    """The configurations (points without f) in order, and the (f, adoption) samples of each."""
    keys = [name for name in parameters(runs) if name != "f"]
    grouped = runs.lazy().group_by(keys).agg("f", "adoption").sort(keys).collect()
    lists = zip(grouped["f"], grouped["adoption"], strict=True)
    return grouped.select(keys), [Samples.of(f.to_numpy(), adoption.to_numpy()) for f, adoption in lists]


def find_thresholds(runs: pl.DataFrame) -> pl.DataFrame:
    configurations, samples = samples_by_configuration(runs)
    schema = dict(zip(Threshold._fields, [pl.Float64] * 3 + [pl.String] * 2, strict=True))
    found = pl.DataFrame([logistic_threshold(each) for each in samples], schema=schema, orient="row")
    return configurations.hstack(found.with_columns(pl.col(pl.Float64).round(8)))
