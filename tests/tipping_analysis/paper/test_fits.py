"""The TTU models, the laws and the correlations, on data whose truth is known."""

import itertools

import numpy as np
import polars as pl
import pytest
from scipy.optimize import curve_fit
from scipy.stats import spearmanr

from tipping_analysis.estimates.correlations import correlations
from tipping_analysis.paper.laws import LAWS, fit_law
from tipping_analysis.paper.multistart import search
from tipping_analysis.paper.names import TIPPING
from tipping_analysis.paper.ttu_fit import Fit, Method, compare, compare_models
from tipping_analysis.paper.ttu_models import MODELS, Design, parameters_of

TRUTH = {"c": 3.0, "p_f": 1.8, "h_M": 4.0, "g_m": 0.3, "p_m": 1.0, "h_m": 0.05, "q_m": 0.8}
TRUTH |= {"e_lo": -1.0, "e_hi": 1.0, "f_c": 0.35, "w_f": 0.05, "M_c": 8.0, "w_M": 6.0}


def grid(mobilities=(0.0, 0.05, 0.1, 0.2, 0.4, 0.8)):
    rows = itertools.product([0.1, 0.2, 0.3, 0.45, 0.6, 0.9], [0, 2, 5, 12, 30], mobilities, [2.0, 4.0, 8.0])
    frame = pl.DataFrame(list(rows), ["f", "memory", "mobility", "degree_mean"], orient="row")
    return frame.with_columns(N=225, seed=0, trials=10, finished=10)


def made_by(number, points, draw=0):
    truth = np.exp(MODELS[number].log_time(Design.of(points), TRUTH))
    return points.with_columns(ttu_mean=truth + np.random.default_rng(draw).uniform(-1, 1, len(truth))), truth


def test_model_4_is_the_papers_formula():
    point = pl.DataFrame({"f": 0.35, "memory": 8, "mobility": 0.2, "degree_mean": 3.0, "N": 4})
    exponent = -1 + 2 * 0.5 * 0.5
    by_hand = 1 + 3 * 0.35**-1.8 * np.log(12) * 0.5 / 0.25**0.8 * (3 / 1.5) ** exponent
    assert np.exp(MODELS[4].log_time(Design.of(point), TRUTH)) == pytest.approx(by_hand)


@pytest.mark.parametrize("number", MODELS)
def test_a_fit_recovers_the_predictions_and_aic_finds_the_model(number):
    points, truth = made_by(number, grid())
    comparison = compare_models(points)
    # A least-squares fit of k parameters errs by about σ·√(k / n).
    expected_error = 3**-0.5 * (len(comparison.values[number]) / len(truth)) ** 0.5
    assert np.sqrt(np.mean((comparison.predicted(number) - truth) ** 2)) < 2.5 * expected_error
    # In any one draw, AIC takes a needless parameter with a chance of up to 16%. Its mean must not.
    draws = [comparison, *(compare_models(made_by(number, grid(), draw)[0]) for draw in range(1, 5))]
    assert np.argmin(np.mean([each.scores["aic"] for each in draws], axis=0)) + 1 == number
    row = comparison.scores.row(number - 1, named=True)
    assert row["aic"] == pytest.approx(row["n"] * np.log(row["rmse"] ** 2) + 2 * [2, 3, 7, 13][number - 1])


def test_a_fit_leaves_the_valley_that_the_model_before_ended_in():
    points = grid()
    truth = TRUTH | {"g_m": 0.5, "p_m": 6.0, "h_m": 0.3, "q_m": 5.0}
    x, corner = Design.of(points), TRUTH | {"g_m": 0.001, "p_m": 29.7, "h_m": 0.00105, "q_m": 30.0}
    log_time = MODELS[4].log_time(x, truth)
    found = search(4, x, lambda fitted: (fitted - log_time, 1), {name: corner[name] for name in parameters_of(3)})
    assert MODELS[4].log_time(x, found) == pytest.approx(log_time, abs=0.01)


@pytest.mark.parametrize("number", MODELS)
def test_slopes_are_the_derivatives(number):
    model, x = MODELS[number], Design.of(grid())
    for name in parameters_of(number):
        up, down = (model.log_time(x, TRUTH | {name: TRUTH[name] + step}) for step in (1e-6, -1e-6))
        assert (up - down) / 2e-6 == pytest.approx(model.slopes(x, TRUTH)[name], abs=1e-5)


def test_fits_are_deterministic():
    points, _ = made_by(3, grid())
    assert compare_models(points).values == compare_models(points).values


def test_unidentified_models_get_a_reason_and_no_numbers():
    scores = compare_models(made_by(2, grid([0.1]))[0]).scores
    assert scores["r2"].is_null().to_list() == [False, False, True, True]
    assert "values of m" in scores["why"][2]
    assert "at least 4 configurations" in compare_models(made_by(2, grid())[0].head(3)).scores["why"][0]


def test_censored_runs_and_unfinished_configurations_are_counted():
    points = made_by(1, grid([0.1]))[0].head(4).with_columns(finished=pl.Series([10, 5, 0, 0]))
    points = points.with_columns(ttu_mean=pl.when(pl.col("finished") > 0).then("ttu_mean"))
    assert compare_models(points).left_out.startswith("25 of 40 runs (62.5%) were censored")
    assert ". 2 of 4 configurations" in compare_models(points).left_out


@pytest.mark.parametrize(("factor", "truth"), [("memory", (0.05, 20)), ("steps", (0.6, 0.3))])
def test_a_law_is_scipys_least_squares(factor, truth):
    def law(x, a, b):
        return a * np.log(x + b) if factor == "memory" else a / x**b

    x = np.geomspace(1, 500, 12)
    y = law(x, *truth) + np.random.default_rng(0).normal(0, 0.003, len(x))
    fit = fit_law(LAWS[factor], x, y)
    assert [fit["a"], fit["b"]] == pytest.approx(curve_fit(law, x, y, truth)[0], rel=1e-4)


def test_correlations_are_spearmans_with_ties():
    rng = np.random.default_rng(0)
    memory, small = rng.integers(0, 4, 50), rng.integers(0, 2, 50)
    f_star = memory - small + rng.normal(size=50)
    names = np.array(["lattice", "smallworld"])[small]
    found = correlations(pl.DataFrame({"topology": names, "memory": memory, "seed": 0, "f_star": f_star}), TIPPING)
    expected = {"memory": spearmanr(memory, f_star)[0], "topology": spearmanr(small, f_star)[0]}
    assert dict(found.select("factor", "rho").rows()) == pytest.approx(expected)


def test_held_out_configurations_share_no_world_with_those_fitted():
    points = grid([0.1]).filter(degree_mean=2).with_columns(ttu_mean=10 / pl.col("f") + pl.col("memory"))
    points = pl.concat([points.with_columns(mobility=m) for m in (0.1, 0.2)])
    seen = []
    method = Method(
        lambda number, fitted, _: seen.append(fitted) or Fit(TRUTH, {"aic": 0}, np.zeros(len(fitted))),
        ("aic",),
        "ttu_mean",
    )
    compare(points, method, "")
    assert seen[-1]["f"].value_counts()["count"].to_list() == [10] * 4


def test_a_lead_that_few_worlds_could_give_by_chance_is_doubted():
    points = grid([0.1, 0.2]).filter(pl.col("f") < 0.35)
    by_chance = pl.col("memory") * pl.col("f").replace_strict({0.1: 0.02, 0.2: 0.0, 0.3: 0.0})
    comparison = compare_models(points.with_columns(ttu_mean=10 / pl.col("f") * (1 + by_chance)))
    assert comparison.scores["delta_aic"][0] > 10
    assert "from 3 sets of worlds" in comparison.doubt
    assert not compare_models(made_by(2, grid([0.1]))[0].with_columns(seed=pl.int_range(pl.len()))).doubt
