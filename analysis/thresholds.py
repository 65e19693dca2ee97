"""The tipping threshold f* of each configuration, with a 95% interval."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from analysis.bootstrap import Floats, Samples
from analysis.columns import in_parts, parameters
from analysis.logistic import fit_logistic
from tipping_core.parameters import head_count

HALF = 0.5
ESTIMATORS = ("logistic", "crossing")


class Threshold(NamedTuple):
    f_star: float | None = None
    f_star_low: float | None = None
    f_star_high: float | None = None
    method: str = "logistic"
    why: str | None = None


def _unbracketed(f: Floats, means: Floats, level: float) -> str | None:
    if len(f) < 2:
        return "only one value of f"
    if means.min() >= level - 1e-12:
        return f"adoption is at least {level:g} already at f={f[0]:g}: sample lower f"
    if means.max() < level - 1e-12:
        return f"adoption stays below {level:g} up to f={f[-1]:g}: sample higher f, if there is room"
    return None


def _above(f: Floats, f_star: float) -> int:
    return min(max(int(np.searchsorted(f, f_star)), 1), len(f) - 1)


def _interval(samples: Samples, f_star: float, replicates: Floats, unresolved: bool) -> tuple[float, float]:
    """`unresolved` says that the data cannot place f* between the two samples around it."""
    above = _above(samples.f, f_star)
    before, after = samples.f[above - 1 : above + 1]
    # The longer arm of the percentile interval serves on both sides: with few runs its skew is mostly noise.
    arm = abs(np.quantile(replicates, [0.025, 0.975]) - f_star).max()
    # One run moves the estimate by a whole gap / trials, a rounding error that resampling does not show.
    arm = np.hypot(arm, (after - before) / samples.counts[above] / np.sqrt(12))
    low, high = f_star - arm, f_star + arm
    return (float(min(low, before)), float(max(high, after))) if unresolved else (float(low), float(high))


def logistic_threshold(samples: Samples) -> Threshold:
    f = samples.f
    if why := _unbracketed(f, samples.means, HALF):
        return Threshold(why=why)
    slope, middle, f_star = fit_logistic(f, samples.means[None], samples.counts[None].astype(float))[0]
    if not f[0] <= f_star <= f[-1]:
        return Threshold(why=f"the fitted curve crosses {HALF} outside f={f[0]:g} to {f[-1]:g}: widen the range")
    on_the_rise = int(np.count_nonzero(abs(slope * (f - middle)) < np.log(99)))
    low, high = _interval(samples, f_star, fit_logistic(f, *samples.replicates())[:, 2], on_the_rise < 2)
    return Threshold(float(f_star), max(low, 0), min(high, HALF))


def crossing_threshold(samples: Samples, grain: float = 0, level: float = HALF) -> Threshold:
    """`grain` is 1/N. Between whole numbers of influencers f* is linear by definition, so that gap is no error."""
    from analysis.crossing import crossing, monotone

    f, weights = samples.f, samples.counts.astype(float)
    fitted = monotone(samples.means, weights)
    if why := _unbracketed(f, fitted, level):
        return Threshold(method="crossing", why=why)
    f_star = crossing(f, samples.means, weights, level)
    replicates = np.array([crossing(f, *replicate, level) for replicate in zip(*samples.replicates(), strict=True)])
    above = _above(f, f_star)
    is_step = fitted[above] - fitted[above - 1] > np.ptp(fitted) / 2 and f[above] - f[above - 1] > 1.5 * grain
    low, high = _interval(samples, f_star, replicates.clip(f[0], f[-1]), is_step)
    least, most = min(0.0, f[0]), max(1.0, f[-1])
    # If the crossing may well lie outside the samples, they do not bound it on that side.
    low = least if np.mean(replicates == -np.inf) > 0.025 else max(low, least)
    high = most if np.mean(replicates == np.inf) > 0.025 else min(high, most)
    return Threshold(f_star, low, high, "crossing")


@dataclass(frozen=True)
class Estimation:
    """How f* is to be estimated."""

    estimator: str | None = None
    """None means `logistic` wherever its curve applies."""
    tipping: bool = True
    """False for a user's model, of which only `f` and `adoption` are known."""

    def method(self, configuration: Mapping[str, Any]) -> str:
        applies = self.tipping and not configuration.get("holdouts") and not configuration.get("fatigue")
        return self.estimator or ("logistic" if applies else "crossing")

    def samples(self, configuration: Mapping[str, Any], f: Floats, values: Floats) -> Samples:
        """For `crossing`, values of f that place the same number of influencers are pooled there."""
        if self.tipping and self.method(configuration) == "crossing":
            size, (levels, where) = configuration["N"], np.unique(f, return_inverse=True)
            f = np.array([head_count(level, size) / size for level in levels.tolist()])[where]
        return Samples.of(f, values)

    def point(self, configuration: Mapping[str, Any], samples: Samples) -> float | None:
        """f* alone, which is far quicker than with its interval."""
        from analysis.crossing import crossing

        f, means, weights = samples.f, samples.means, samples.counts.astype(float)
        if _unbracketed(f, means, HALF):
            return None
        logistic = self.method(configuration) == "logistic"
        f_star = fit_logistic(f, means[None], weights[None])[0, 2] if logistic else crossing(f, means, weights, HALF)
        return float(f_star) if f[0] <= f_star <= f[-1] else None

    def threshold(self, configuration: Mapping[str, Any], samples: Samples) -> Threshold:
        if self.method(configuration) == "logistic":
            return logistic_threshold(samples)
        return crossing_threshold(samples, 1 / configuration["N"] if self.tipping else 0)


def has_thresholds(runs: pl.DataFrame) -> bool:
    names = parameters(runs)
    return "f" in names and runs["f"].dtype.is_numeric() and "adoption" in set(runs.columns) - set(names)


def samples_by_configuration(runs: pl.DataFrame, estimation: Estimation) -> tuple[pl.DataFrame, list[Samples]]:
    """The configurations (points without f) in order, and the (f, adoption) samples of each."""
    keys = [name for name in parameters(runs) if name != "f"]
    known = runs.lazy().drop_nulls(["f", "adoption"])
    grouped = known.group_by(keys).agg(pl.col("f").cast(pl.Float64), "adoption").sort(keys).collect(engine="streaming")
    each = zip(grouped.select(keys).iter_rows(named=True), grouped["f"], grouped["adoption"], strict=True)
    return grouped.select(keys), [estimation.samples(row, f.to_numpy(), values.to_numpy()) for row, f, values in each]


def threshold_table(configurations: pl.DataFrame, found: list[Threshold]) -> pl.DataFrame:
    schema = dict(zip(Threshold._fields, [pl.Float64] * 3 + [pl.String] * 2, strict=True))
    return configurations.hstack(pl.DataFrame(found, schema, orient="row").with_columns(pl.col(pl.Float64).round(8)))


def find_thresholds(runs: pl.DataFrame, estimation: Estimation) -> pl.DataFrame:
    keys, tables = [name for name in parameters(runs) if name != "f"], []
    for part in in_parts(runs, keys):
        configurations, samples = samples_by_configuration(part, estimation)
        each = zip(configurations.iter_rows(named=True), samples, strict=True)
        tables.append(threshold_table(configurations, [estimation.threshold(*pair) for pair in each]))
    return pl.concat(tables).sort(keys)
