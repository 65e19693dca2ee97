"""A report's sentences are true of runs that are no tidy grid: overlaid, failed, infinite or beyond the range."""

import html
import re
from pathlib import Path

import networkx as nx
import numpy as np
import polars as pl
import pytest
from scipy import stats

import sweeps
from tipping_analysis.report.figures.style import journal_style
from tipping_analysis.report.sections import _differ
from tipping_core.errors import SweepError

QUICK = {"ray": "off", "out": "out"}


def said(results):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", results.report().read_text())).split())


def shifted(parameters, rng):
    return {"adoption": parameters["f"] + parameters["b"] + rng.normal(0, 0.01)}


def test_grids_laid_over_each_other_are_no_sample():
    sweeps.study(model=shifted, parameters={"f": [0.6, 0.7, 0.8, 0.9], "b": 0, "z": [0, 1, 2]}, trials=2, **QUICK)
    text = said(sweeps.study(model=shifted, parameters={"f": np.arange(50) / 100, "b": 0.1, "z": 5}, trials=2, **QUICK))
    assert "falls with" not in text
    assert "runs from" in text
    assert "“sweeps.study(model=shifted, parameters={'f': [0, 0.01, 0.02, 0.03," in text


def test_failed_runs_are_named_wherever_an_estimate_stands(tipping):
    def run(parameters, rng):
        if (tips := rng.random() < parameters["f"]) and parameters["g"] and rng.random() < 0.3:
            raise ValueError("diverged")
        return {"adoption": float(tips)}

    with pytest.raises(SweepError, match=r"sweeps\.load"):
        sweeps.study(model=run, parameters={"f": [0.1, 0.5, 0.9], "g": [0, 1]}, trials=30, on_error="continue", **QUICK)
    failed, results = len(pl.read_parquet("out/failures.parquet")), sweeps.load("out")
    note = f"some runs failed, which may bias the estimate: {failed} are left out"
    for whys in results.thresholds["why"], pl.read_csv("out/thresholds.csv")["why"]:
        assert [note in (why or "") for why in whys] == [False, True]
    assert note in results.compare("g")["why"].item()
    text = said(results)
    assert f"{failed} runs failed or timed out" in text.partition("We simulated")[2]
    assert "planned and not made" not in text


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_noise_is_blamed_only_where_it_was_measured():
    def run(parameters, rng):
        return {"y": np.inf if parameters["x"] == 4 else 100 * parameters["x"] + rng.normal(0, 0.01)}

    for trials in 1, 5:
        text = said(sweeps.study(model=run, parameters={"x": [1, 2, 3, 4]}, trials=trials, **QUICK))
        assert "runs from 100 with x = 1 to 300 with x = 3" in text
        assert "leaves out 1 of 4 points" in text
        assert ("Single trials cannot show" in text) == (trials == 1)


def test_thresholds_beyond_the_range_stand_beside_the_lowest_and_leave_the_rest_to_compare():
    parameters = {"f": np.linspace(0.2, 0.6, 9), "b": [-0.4, 0, 0.2, 0.45]}
    text = said(sweeps.study(model=shifted, parameters=parameters, trials=5, **QUICK))
    assert "2 of 4 configurations have no f* among the values sampled" in text
    assert re.search(r"is 0\.(19|20)\d* lower with b = 0\.2 than with b = 0 ", text)


def test_an_output_that_no_run_gave_is_drawn_as_such():
    results = sweeps.study(model=lambda *_: {"adoption": None}, parameters={"f": [0.1, 0.2]}, trials=2, **QUICK)
    assert results.plot().axes[0].texts[0].get_text() == "No run gave a number for adoption."
    assert "1 of 1 configurations have no f*" in said(results)


def test_a_solved_store_leads_with_its_answer(tipping):
    tipping("solve --within 30 --chance 0.8 N=25 precision=0.04 budget=600 ray=off out=out")
    row = pl.read_csv("out/solution.csv").row(0, named=True)
    answer = f"within 30 steps in 80% of runs is {row['f']:.4g} ({row['influencers']} influencers; 95% interval"
    assert answer in said(sweeps.load("out"))


def test_a_search_does_not_deny_a_crossing_that_goes_the_other_way(tipping):
    Path("dosing.py").write_text("def run(p, rng):\n    return {'cases': 100 - 10 * p['dose'] + rng.normal()}")
    keys = "model._target_=dosing.run threshold.parameter=dose threshold.output=cases threshold.level=50 ray=off"
    assert "crosses 0.9 the wrong way: down at dose=" in tipping(f"solve {keys} +model.dose=0,10").out
    assert "dose: its values must be numbers" in tipping(f"sweep -m {keys} +model.dose=a,b out=text", code=2).err


def test_views_of_one_graph_make_a_full_grid_and_a_named_check_is_no_missing_threshold():
    keys = {"graph": [nx.karate_club_graph()], "m": 0, "trials": 3, **QUICK}
    text = said(sweeps.study(weighted=[False, True], placement=["random", "degree"], **keys))
    assert "), in every combination" in text
    assert "graph=[<Graph>]" in text
    text = said(sweeps.study(who=[0, 33], **keys))
    assert "1 of 5 configurations were run at one value of f" in text
    assert "have no" not in text.partition("Time to ubiquity")[0]


def test_figures_hold_every_label_and_reach_the_last_level():
    def run(parameters, rng):
        return {"y": rng.random(), "path": rng.random(3)}

    names = {"policy": ["a", "b", "日本"], "a long name for the first": [0, 1, 2], "x": range(4)}
    names = {name.replace(" ", "_"): values for name, values in names.items()} | {"another_rather_long_name": [0, 1]}
    results = sweeps.study(model=run, parameters=names, trials=2, **QUICK)
    assert "Letters that the figure's font lacks show as boxes" in said(results)
    assert "policy = 日本" in [text.get_text() for text in results.plot(hue="policy").legends[0].get_texts()]
    with journal_style(), pytest.warns(UserWarning, match="settings|Series"):
        figure = results.plot(y="path", hue=[name for name in names if name != "policy"])
    assert len(figure.legends[0].get_texts()) == 8


def test_equal_means_with_unequal_noise_are_seldom_said_to_differ():
    rng, said_to = np.random.default_rng(0), []
    for _ in range(400):
        size, trials = rng.integers(2, 30), rng.integers(2, 20)
        values = rng.normal(0, np.exp(rng.normal(0, rng.random(), (size, 1))), (size, trials))
        mean, arm = values.mean(axis=1), stats.t.ppf(0.975, trials - 1) * stats.sem(values, axis=1)
        points = pl.DataFrame({"y_mean": mean, "y_low": mean - arm, "y_high": mean + arm, "y_trials": [trials] * size})
        said_to.append(_differ(points, "y", 0.01))
    assert np.mean(said_to) < 0.05
