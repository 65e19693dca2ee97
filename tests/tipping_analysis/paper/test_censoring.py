"""Survival statistics and the censored fit, against scipy and against a known truth."""

import itertools

import numpy as np
import polars as pl
import pytest
from scipy import optimize, stats

from tipping_analysis.estimates.points import summarise_points
from tipping_analysis.estimates.survival import survival_curve
from tipping_analysis.paper.ttu_censored import check_distribution, compare_censored
from tipping_analysis.paper.ttu_fit import compare_models
from tipping_core.models.tipping import DECLARATION as TIPPING


def runs_of(times, steps, **parameters):
    ttu = pl.Series([int(time) if time <= steps else None for time in times], dtype=pl.Int64)
    columns = {"N": 100, "f": 0.1, "mobility": 0.1, "memory": 0} | parameters | {"steps": steps, "seed": 0}
    outputs = {"influencers": 1, "degree": 4.0, "adoption": 1.0, "ttu": ttu, "switches": 0}
    return pl.DataFrame(columns | {"trial": range(len(times))} | outputs)


@pytest.mark.parametrize(("trials", "steps"), [(50, 1000), (50, 60), (31, 45), (50, 20), (5, 1000)])
def test_survival_statistics_are_scipys(trials, steps):
    times = np.ceil(np.random.default_rng(trials).lognormal(3.7, 1, trials))
    runs = runs_of(times, steps)
    point = summarise_points(runs, TIPPING).row(0, named=True)
    curve = stats.ecdf(stats.CensoredData.right_censored(np.minimum(times, steps), times > steps)).sf

    chance = stats.binomtest(int((times <= steps).sum()), trials).proportion_ci(method="wilson")
    assert (point["finish_chance_low"], point["finish_chance_high"]) == pytest.approx(chance)
    assert point["ttu_km_median"] == next(iter(curve.quantiles[curve.probabilities <= 0.5 + 1e-12]), None)
    assert point["ttu_restricted_mean"] == pytest.approx(curve.evaluate(np.arange(steps)).sum())
    interval = [end if end <= steps else None for end in stats.quantile_test(times).confidence_interval()]
    assert [point["ttu_km_median_low"], point["ttu_km_median_high"]] == interval
    at, unfinished = survival_curve(runs["ttu"], steps)
    assert unfinished == pytest.approx(curve.evaluate(at))


def synthetic(frozen=0.0, trials=60):
    """Model 2, with σ = 0.5 and a horizon that censors about a third. Some static runs never finish."""
    rng, frames = np.random.default_rng(0), []
    for f, memory, mobility in itertools.product([0.05, 0.1, 0.15, 0.2, 0.3, 0.5], [0, 3, 10, 30], [0.0, 0.1]):
        times = np.round(true_median(f, memory) * rng.lognormal(0, 0.5, trials))
        times[rng.random(trials) < frozen * (mobility == 0)] = np.inf
        frames.append(runs_of(times, 600, f=f, mobility=mobility, memory=memory))
    return pl.concat(frames)


def true_median(f, memory):
    return 10 * f**-1.5 * np.log(memory + 3)


@pytest.mark.parametrize("frozen", [0.0, 0.5])
def test_the_censored_fit_finds_the_truth_that_least_squares_misses(frozen):
    runs = synthetic(frozen)
    points = summarise_points(runs, TIPPING)
    censored = compare_censored(runs, points)
    truth = true_median(censored.points["f"].to_numpy(), censored.points["memory"].to_numpy())
    # Three parameters from over 1,000 finished runs: at the extremes, ln T has a standard error of about 0.035.
    assert abs(np.log(censored.predicted(2) / truth)).max() < 0.12
    assert censored.scores["sigma"][1] == pytest.approx(0.5, abs=0.04)
    assert censored.ranking == [2, 1]
    assert censored.scores["held_out_error"][1] < censored.scores["held_out_error"][0]
    assert compare_models(points).values[2]["p_f"] < 1
    assert "by its 50% time" in check_distribution(runs, censored)[0]


def test_the_likelihood_and_its_maximum_are_scipys():
    runs = synthetic().filter(mobility=0.1)
    f, ttu = runs["f"].to_numpy(), runs["ttu"].to_numpy()

    def cost(v):
        law = stats.lognorm(np.exp(v[2]), scale=np.exp(v[0]) * f ** -v[1])
        return -np.where(np.isnan(ttu), law.logsf(600.5), law.logpdf(np.nan_to_num(ttu, nan=1))).sum()

    best = optimize.minimize(cost, [3, 1, 0], method="Nelder-Mead", options={"xatol": 1e-6, "fatol": 1e-6})
    ours = compare_censored(runs, summarise_points(runs, TIPPING))
    assert ours.scores["log_likelihood"][0] == pytest.approx(-best.fun, abs=0.02)
    assert ours.values[1]["p_f"] == pytest.approx(best.x[1], abs=0.005)
