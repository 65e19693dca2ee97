"""Fit the TTU models by maximum likelihood to all runs, finished or not.

ln TTU is taken to be normal, around ln T, with one σ. An unfinished run is known only to outlast the horizon.
Without mobility a run may instead be frozen for good, so there each configuration has a chance of its own of
ever finishing.
"""

from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.special import log_ndtr, ndtr, ndtri

from tipping_analysis.columns import parameters
from tipping_analysis.estimates.samples import Floats
from tipping_analysis.paper.multistart import Residuals, descend, search
from tipping_analysis.paper.ttu_fit import Comparison, Fit, Method, compare, one_horizon, timed_points
from tipping_analysis.paper.ttu_models import MODELS, Design, Values

_MOST_ROUNDS = 150


class _Data(NamedTuple):
    """These columns hold all that the likelihood needs of each configuration's runs."""

    finished: Floats
    unfinished: Floats
    mean: Floats
    variance: Floats
    horizon: Floats
    static: Floats

    @classmethod
    def of(cls, points: pl.DataFrame) -> "_Data":
        # Steps are whole, so a run that outlasts 200 of them would have taken more than 200.5.
        horizon, unfinished = (pl.col("steps") + 0.5).log(), pl.col("trials") - pl.col("finished")
        columns = points.select("finished", unfinished, "log_mean", "log_variance", horizon, pl.col("mobility") == 0)
        return cls(*(column.cast(pl.Float64).fill_null(0).to_numpy() for column in columns))


def _expect(data: _Data, mu: Floats, sigma: float) -> tuple[Floats, Floats, Floats, Floats]:
    """Return each configuration's log-likelihood; and its expected number of finite times, their mean and variance."""
    z = (data.horizon - mu) / sigma
    log_late, in_time = log_ndtr(-z), np.maximum(ndtr(z), 1e-300)
    # The likeliest chance of ever finishing is the one that accounts for the share seen to finish.
    ever = np.where(data.static, np.minimum(1, data.finished / (data.finished + data.unfinished) / in_time), 1)
    log_unfinished = np.logaddexp(np.log(np.maximum(1 - ever, 1e-300)) - 1e9 * (ever == 1), np.log(ever) + log_late)
    squares = data.variance + (data.mean - mu) ** 2
    log_density = np.log(ever / sigma / np.sqrt(2 * np.pi)) - data.mean - squares / (2 * sigma**2)
    likelihood = data.finished * log_density + data.unfinished * log_unfinished

    late = data.unfinished * np.exp(np.log(ever) + log_late - log_unfinished)
    hazard = np.exp(-(z**2) / 2 - log_late) / np.sqrt(2 * np.pi)
    late_mean, late_variance = mu + sigma * hazard, sigma**2 * np.maximum(1 + z * hazard - hazard**2, 0)
    count = data.finished + late
    mean = (data.finished * data.mean + late * late_mean) / count
    spread = data.finished * (data.variance + (data.mean - mean) ** 2) + late * (
        late_variance + (late_mean - mean) ** 2
    )
    return likelihood, count, mean, spread / count


def _weighted(count: Floats, mean: Floats) -> Residuals:
    weights = np.sqrt(count)
    return lambda log_time: (weights * (log_time - mean), weights)


def _fit(number: int, points: pl.DataFrame, smaller: Values) -> Fit:
    """Fit by expectation and maximisation, whose second half is a weighted least-squares fit of ln T."""
    x, data = Design.of(points), _Data.of(points)
    count, variance = data.finished + data.unfinished * (1 - data.static), data.variance
    mean = (data.finished * data.mean + (count - data.finished) * data.horizon) / count
    values, likelihood = search(number, x, _weighted(count, mean), smaller), -np.inf
    for _ in range(_MOST_ROUNDS):
        mu = MODELS[number].log_time(x, values)
        sigma = max(float(np.sqrt(np.average(variance + (mean - mu) ** 2, weights=count))), 1e-3)
        each, count, mean, variance = _expect(data, mu, sigma)
        before, likelihood = likelihood, float(each.sum())
        if likelihood - before < 1e-3 + 1e-7 * abs(likelihood):
            break
        values = descend(MODELS[number], number, x, _weighted(count, mean), values, steps=8)[1]
    free = len(values) + 1 + np.count_nonzero(data.static * data.unfinished)
    return Fit(values, {"sigma": sigma, "log_likelihood": likelihood, "aic": 2 * free - 2 * likelihood}, -2 * each)


_METHOD = Method(_fit, ("sigma", "log_likelihood", "aic"), "typical")


def compare_censored(runs: pl.DataFrame, points: pl.DataFrame) -> Comparison:
    points, note = one_horizon(points)
    keys, log_ttu = parameters(runs), pl.col("ttu").log().sort()
    logs = runs.group_by(keys).agg(log_mean=log_ttu.mean(), log_variance=log_ttu.var(ddof=0))
    static = pl.col("mobility") == 0
    usable = timed_points(points).filter(pl.col("steps") > 0, pl.col("ttu_min").fill_null(1) > 0)
    fitted = usable.filter(~static | (pl.col("finished") > 0)).join(
        logs, on=keys, nulls_equal=True, maintain_order="left"
    )
    # T is the median of the runs that can finish.
    fitted = fitted.with_columns(typical=pl.when(static).then("ttu_median").otherwise("ttu_km_median"))
    lost = fitted.select(static, lost=pl.col("trials") - pl.col("finished"))
    counts = {
        "Of those, at m=0 and perhaps frozen for good": lost.filter("mobility")["lost"].sum(),
        "Configurations left out at m=0, with no finished run to tell a time": len(usable) - len(fitted),
        "Configurations left out with nobody to convert, or no influencers, edges or steps": len(points) - len(usable),
    }
    note += f"Runs used: {fitted['trials'].sum():,}. Unfinished: {lost['lost'].sum():,}."
    note += "".join(f" {what}: {count:,}." for what, count in counts.items() if count)
    return compare(fitted, _METHOD, note)


def check_distribution(runs: pl.DataFrame, comparison: Comparison) -> list[str]:
    """Say how well the log-normal assumption holds, for the best model."""
    best, keys = comparison.ranking[0], parameters(runs)
    sigma = comparison.scores.filter(model=best)["sigma"][0]
    points = comparison.points.with_columns(median=comparison.predicted(best))
    mobile = runs.join(points.filter(pl.col("mobility") > 0).select(*keys, "median"), on=keys, nulls_equal=True)
    shares = []
    for share in 0.1, 0.5, 0.9:
        by = pl.col("median") * float(np.exp(sigma * ndtri(share)))
        if len(observable := mobile.filter(by <= pl.col("steps"))):
            seen = observable.select((pl.col("ttu") <= by).fill_null(False).mean()).item()
            shares.append(f"{seen:.0%} by its {share:.0%} time")
    sentences = [f"Under model {best}, mobile runs finish: {', '.join(shares)}."] * bool(shares)
    whole = points.filter(pl.col("finished") == pl.col("trials"), pl.col("trials") >= 5)
    if len(whole):
        spreads = (whole["log_variance"] * whole["trials"] / (whole["trials"] - 1)).sqrt()
        low, high = np.quantile(spreads.to_numpy(), [0.05, 0.95])
        doubt = " So σ also holds misfit, or is not constant: trust the medians more than the tails."
        sentences.append(
            f"It assumes σ = {sigma:.2f} everywhere. Within configurations ln TTU has a spread of {low:.2f} to "
            f"{high:.2f} (5% to 95%).{doubt * bool(not low < sigma < high or high > 2.5 * low)}"
        )
    return sentences
