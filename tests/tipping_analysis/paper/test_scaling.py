"""The scaling law, on times drawn from a known law and on a real sweep."""

import itertools
from pathlib import Path

import networkx as nx
import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy.optimize import approx_fprime

import sweeps
from tipping_analysis.estimates.points import summarise_points
from tipping_analysis.paper.names import TIPPING
from tipping_analysis.paper.scaling_fit import fit_scaling
from tipping_analysis.paper.scaling_law import HIGH, LOW, PARAMETERS, START, Variables, log_time
from tipping_analysis.paper.scaling_points import STUCK, held_levels, prepared, residuals
from tipping_analysis.paper.scaling_pooled import clustering, fit_pooled
from tipping_core.networks.graph import Graph

SPREAD, TRIALS = 0.3, 40
GRID = [0.15, 0.2, 0.3, 0.4, 0.55], [0.02, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8], [0, 1, 3, 6, 10, 20, 40]


def true_mean(f, m, M, search=8):
    """The law as the docs give it."""
    ordinary = (1 - f) / 0.7
    reach = 25 * ordinary**3
    recalled = reach * (1 - np.exp(-M / reach))
    searching = search * ordinary**3.5 * (0.3 / f) ** 1.5 / m
    barrier = 0.05 * ordinary**7
    return 1 + (searching + 3 * ordinary + 1.7 * ordinary**2 * recalled) * np.exp(barrier * m * (recalled + 1))


def made_up(seed=0, steps=10**6, k=4, search=8, change=None):
    """Points whose runs are log-normal around the true mean, which is in `truth`."""
    f, m, M, trial = np.array(list(itertools.product(*GRID, range(TRIALS)))).T
    ttu = true_mean(f, m, M, search) * np.random.default_rng(seed).lognormal(-(SPREAD**2) / 2, SPREAD, len(f))
    keys = {"topology": "smallworld", "N": 100, "k": k, "f": f, "mobility": m, "memory": M, "steps": steps}
    outputs = {"seed": 0, "trial": trial, "influencers": 100 * f, "degree": float(k), "adoption": 1.0, "ttu": ttu}
    runs = pl.DataFrame(keys | outputs).with_columns(**change or {})
    points = summarise_points(runs.with_columns(ttu=pl.when(pl.col("ttu") <= steps).then("ttu")), TIPPING)
    return points.with_columns(truth=true_mean(*points.select("f", "mobility", "memory").to_numpy().T, search))


def fitted(points):
    return fit_scaling(points, TIPPING, with_model_4=False)


def misses(points, column):
    return (points[column] / points["truth"] - 1).abs()


def test_the_slopes_are_the_derivatives():
    rng = np.random.default_rng(0)
    x = Variables(rng.uniform(0.1, 0.9, 30), rng.uniform(0.01, 1, 30), rng.integers(0, 40, 30))
    for logs in START + rng.normal(0, 0.5, (5, len(START))):
        numeric = approx_fprime(logs, lambda logs: log_time(x, logs)[0], 1e-7)
        assert log_time(x, logs)[1] == pytest.approx(numeric, rel=1e-3, abs=1e-5)
    points = prepared(made_up(steps=60))
    at, logs = residuals(points), np.log(points["truth"].to_numpy()) + rng.normal(0, 0.3, len(points))
    assert at(logs)[1] == pytest.approx((at(logs + 1e-7)[0] - at(logs)[0]) / 1e-7, abs=1e-4)


def test_the_limits_and_signs_hold_for_any_parameters():
    def time(logs, share, m, M):
        return np.exp(log_time(Variables(*np.broadcast_arrays(np.atleast_1d(share), m, M)), logs)[0])

    for logs in np.clip(START + np.random.default_rng(1).normal(0, 0.7, (50, len(START))), LOW, HIGH):
        assert 1e-9 * time(logs, 0.3, 1e-9, np.array([0, 50])) == pytest.approx(np.exp(logs[0]), rel=1e-4)
        assert time(logs, 1 - 1e-15, 0.1, 5) == pytest.approx(1, abs=1e-3)
        assert (np.diff(time(logs, np.linspace(0.05, 0.95, 20), 0.2, 5)) <= 0).all()
        assert (np.diff(time(logs, 0.3, 0.2, np.arange(50))) >= 0).all()


@pytest.mark.parametrize(("count", "held"), [(2, []), (3, [1]), (6, [1]), (7, [1, 5]), (10, [1, 5])])
def test_only_interior_levels_are_held_out(count, held):
    assert held_levels(pl.Series([*reversed(range(count)), 0])) == held


def test_a_known_law_is_recovered_and_the_intervals_cover():
    fits = [fitted(made_up(seed)) for seed in range(6)]
    values = dict(fits[0].parameters.select("parameter", "value").rows())
    assert list(values) == [*PARAMETERS, "spread"]
    assert [values[name] for name in ("search", "lag", "spread")] == pytest.approx([8, 1.7, SPREAD], rel=0.1)
    assert misses(fits[0].points, "predicted").median() < 0.015
    # Each of the six has 120 held-out points, and widths learnt from 125: together, an sd of 1.1%.
    assert np.mean([fit.scores["coverage"][0] for fit in fits]) == pytest.approx(0.95, abs=0.035)
    assert fits[0].doubts == []
    # A mean of 40 runs has an sd of 4.8%, so honest intervals span about exp(2 · 1.96 · 0.048).
    assert np.mean([fit.scores["width"][0] for fit in fits]) == pytest.approx(1.21, abs=0.05)
    assert np.mean([fit.scores["interpolated_coverage"][0] for fit in fits]) > 0.92


def test_interpolation_follows_a_shape_that_the_law_lacks():
    bump = (0.5 * (1.5 * pl.col("mobility").log()).sin()).exp()
    scaling = fitted(made_up(change={"ttu": pl.col("ttu") * bump}))
    assert scaling.scores["interpolated_error"][0] < scaling.scores["error"][0] / 2
    assert "closer than the law on 1 of 1" in scaling.advice


def test_points_in_a_plane_are_not_interpolated():
    points = made_up().filter(pl.col("f").is_in([0.15, 0.2, 0.3]))
    scaling = fitted(points.with_columns(influencers_mean=30.0))
    assert scaling.points["interpolated"].count() == 0
    assert "cannot be interpolated" in scaling.advice


def test_held_out_points_reach_neither_the_fit_nor_its_intervals():
    held = pl.col("mobility").is_in([0.05, 0.6]) | pl.col("memory").is_in([1.0, 20.0])
    plain = fitted(made_up())
    spoilt = fitted(made_up(change={"ttu": pl.col("ttu") ** pl.when(held).then(1.3).otherwise(1)}))
    assert_frame_equal(*(each.points.select("^(predicted|interpolated).*$") for each in (plain, spoilt)))
    assert spoilt.points.select((pl.col("held_out") == held).all()).item()
    assert "misses by more than 15%" in spoilt.doubts[0]
    assert "intervals hold under 85%" in spoilt.doubts[1]


def test_censored_runs_do_not_bias_the_law_or_what_is_observed():
    points = fitted(made_up(steps=80)).points
    partly = points.filter(pl.col("finish_chance").is_between(0.5, 0.85))
    assert (partly["ttu_mean"] / partly["truth"]).mean() < 0.9
    assert (partly["observed"] / partly["truth"]).mean() == pytest.approx(1, abs=0.03)
    assert (partly["predicted"] / partly["truth"]).mean() == pytest.approx(1, abs=0.03)
    assert points["imputed"].to_list() == [0.5 <= share < 1 for share in points["finish_chance"]]
    unseen = points.filter(pl.col("finish_chance") < 0.5)
    assert len(unseen) > len(points) / 4
    assert unseen["observed"].count() == unseen["predicted_low"].count() == unseen["interpolated"].count() == 0
    assert misses(unseen, "predicted").median() < 0.15


def test_runs_that_can_never_finish_are_told_from_runs_that_have_not_tipped():
    def with_a_tenth_ending_at(adoption):
        lost = pl.when(pl.col("trial") < TRIALS / 10)
        return made_up(change={"ttu": lost.then(None).otherwise("ttu"), "adoption": lost.then(adoption).otherwise(1)})

    stuck = fitted(with_a_tenth_ending_at(0.98))
    assert misses(stuck.points, "predicted").median() < 0.02
    assert stuck.points["imputed"].all()
    assert "unable ever to finish" in stuck.doubts[-1]
    assert with_a_tenth_ending_at(0.3).filter(STUCK).is_empty()


def graph_of(graph):
    return Graph.from_edges(len(graph), list(graph.edges))


@pytest.mark.parametrize("seed", range(3))
def test_clustering_is_transitivity(seed):
    graph = nx.gnp_random_graph(30, 0.05 + seed / 5, seed)
    assert clustering(graph_of(graph)) == pytest.approx(nx.transitivity(graph))


def test_the_pooled_law_finds_a_power_of_the_degree_and_cannot_foresee_an_exception():
    def pooled(exception):
        searches = {k: 8 * (k / 5) ** -2 * (exception if k == 8 else 1) for k in (4, 6, 8, 10, 12)}
        networks = fitted(pl.concat(made_up(k, k=k, search=search) for k, search in searches.items())).networks
        assert "needs 5" in fit_pooled(networks[:4], None)
        return fit_pooled(networks, lambda point: [graph_of(nx.cycle_graph(9))])

    plain = pooled(1)
    assert plain.parameters["degree_power"][0] == pytest.approx(-2, abs=0.2)
    assert plain.scores["error"].max() < 0.06
    assert plain.scores["extrapolated"].to_list() == [True, False, False, False, True, None]
    assert "mean degree 8" in pooled(3).doubts[0]


REAL = "sweep -m ray=off out=out steps=500 trials=20 f=0.25,0.3,0.4,0.6 m=0,0.1,0.2,0.4,0.8 M=0,2,5,10"


def test_the_command_its_twin_and_the_report_agree(tipping):
    tipping(REAL)
    printed = tipping("fit out --method scaling").out
    assert all(words in printed for words in ("m = 0.2 or with M = 2", "freeze for good: 16", "needs 5 that can"))
    table, scores = pl.read_csv("out/ttu_scaling.csv"), pl.read_csv("out/ttu_scaling_scores.csv").row(0, named=True)
    assert table.columns[11:17] == ["seed", "observed", "predicted", "held_out", "predicted_low", "predicted_high"]
    held = table.filter("held_out")
    assert scores["error"] == pytest.approx((held["predicted"] / held["observed"] - 1).abs().median())
    assert scores["model_4_error"] == pytest.approx((held["model_4"] / held["observed"] - 1).abs().median())
    assert scores["interpolated_error"] == pytest.approx((held["interpolated"] / held["observed"] - 1).abs().median())
    assert scores["width"] == pytest.approx((held["predicted_high"] / held["predicted_low"]).median())
    assert list(scores)[:6] == ["network", "points", "error", "coverage", "model_4_error", "model_4_coverage"]
    assert table.columns[17:21] == ["model_4", "network", "imputed", "interpolated"]
    assert f"{scores['interpolated_error']:.1%}" in printed
    assert scores["error"] < 0.15
    results = sweeps.load("out")
    assert results.fit(method="scaling")["predicted"].to_list() == pytest.approx(table["predicted"].to_list())
    assert results.fit()["aic"].to_list() == pl.read_csv("out/ttu_models.csv")["aic"].to_list()
    with pytest.raises(ValueError, match="method=best: give one of"):
        results.fit("best")
    assert f"by {scores['error']:.1%}" in results.report().read_text()
    assert Path("out/figures/collapse.pdf").exists()


@pytest.mark.parametrize(
    ("keys", "lack"),
    [
        ("m=0", "points with m above 0"),
        ("f=0,1", "points with m above 0"),
        ("m=0,0.1,0.2 M=0,1,2", "3 values of m above 0"),
        ("m=0.1,0.2,0.4", "3 values of M"),
        ("m=0.1,0.2,0.4 M=0,1,2 steps=1", "3 values of f"),
        ("m=0.1,0.2,0.4 M=0,1,2", "22 points"),
    ],
)
def test_a_grid_that_cannot_support_the_law_is_refused(tipping, keys, lack):
    tipping(f"sweep -m ray=off out=out trials=1 {'' if 'f=' in keys else 'f=0.3,0.4,0.5'} {keys}")
    assert f"needs {lack}" in tipping("fit out --method scaling", code=2).err
    assert not list(Path("out").glob("ttu_*"))
