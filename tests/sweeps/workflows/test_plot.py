"""`plot`, and the report's figures and sentences that come of it."""

import html
import re
import shlex
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from matplotlib.figure import Figure
from scipy import stats

import sweeps
from tipping_core.errors import InputError, SweepError

QUIET = {"ray": "off", "out": "out"}


def drawn(ax):
    """Return each line's x, y and interval, by its label."""
    return {
        each.get_label(): (
            *each[0].get_data(),
            np.array([ends[:, 1] for ends in each[2][0].get_segments() if len(ends)]),
        )
        for each in ax.containers
    }


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_each_line_has_its_own_points_means_and_intervals():
    results = sweeps.study(influencers=[5, 15, 25], N=[100, 144], M=[1, 5], topology="smallworld", trials=6, **QUIET)
    figure = results.plot(x="influencers", y="switches", hue="M", col="N")
    assert [ax.get_title() for ax in figure.axes] == ["100 agents", "144 agents"]
    x, y, ends = drawn(figure.axes[1])["memory 5 steps"]
    runs = results.runs.filter(N=144, memory=5).sort("f")["switches"].to_numpy().reshape(3, 6)
    assert list(x) == [5, 15, 25]
    assert list(y) == pytest.approx(runs.mean(axis=1))
    assert (
        pytest.approx(np.array(stats.t.interval(0.95, 5, runs.mean(axis=1), stats.sem(runs, axis=1))).clip(0)) == ends.T
    )
    assert len(results.plot(x="f", y="adoption", hue="M").axes) == 2, "since nothing is pooled"


def test_thresholds_go_into_the_users_axes():
    results, ax = sweeps.study(m=[0, 0.01, 0.1, 1], trials=4, **QUIET), Figure().subplots()
    assert results.plot(y="f_star", ax=ax) is ax.figure
    ((_, y, ends),) = drawn(ax).values()
    assert list(y) == results.thresholds["f_star"].to_list()
    assert ends == pytest.approx(results.thresholds.select("f_star_low", "f_star_high").to_numpy())
    assert (ax.get_xscale(), ax.get_xlabel()) == ("symlog", "mobility m")


def flaky(p, rng):
    return {"y": 1 / int(rng.random() < p["a"]) + rng.random(), "path": [p["a"], rng.random()]}


@pytest.mark.filterwarnings("ignore:.*(failed|unfinished)")
def test_failed_runs_are_marked():
    with pytest.raises(SweepError):
        sweeps.study(model=flaky, parameters={"a": [0, 0.5, 1]}, on_error="continue", **QUIET)
    results = sweeps.load("out")
    marks = {line.get_marker(): list(line.get_xdata()) for line in results.plot().axes[0].lines}
    assert (marks["x"], marks["X"]) == ([0.5], [0])
    assert [y[0] for _, y, _ in drawn(results.plot(y="path").axes[0]).values()] == [0.5, 1]


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"y": "adoptoin"}, "y=adoptoin.*'adoption'"),
        ({"x": "memroy"}, "x=memroy"),
        ({"x": "f", "y": "f_star"}, r"x=f: f\* is one value"),
        ({"x": "m", "hue": "m"}, "different"),
        ({"x": "k"}, "x=k: no run has"),
        ({"x": 3}, "give a name"),
        ({"col": "m", "ax": Figure().subplots()}, "one panel"),
    ],
)
def test_what_cannot_be_drawn_is_named(asked, message):
    with pytest.raises(InputError, match=message):
        sweeps.study(m=[0, 0.1], f=[0.1, 0.4], trials=2, **QUIET).plot(**asked)


def test_a_sweep_that_holds_f_still_opens_with_its_answer_and_can_be_redrawn(tipping):
    printed = tipping("sweep experiment=long_ties resistance=0.1875 ray=off out=out").out
    assert re.search(r"^ *0\.00215 ", printed, re.MULTILINE)
    results = sweeps.load("out")
    figure = results.plot(y="ttu")
    assert figure.axes[0].get_xscale() == "log"
    assert "at least: some runs did not finish" in legend(figure)
    assert results.compare("p", baseline=0.00215, of="finish_chance")["baseline"][0] == pytest.approx(0.002154434)

    page = results.report().read_text(encoding="utf-8")
    opening = page[page.index('id="findings"') : page.index("</ul>")]
    assert "figures/outputs.png" in opening
    assert "Mean TTU is lowest at p = " in opening
    assert "Unfinished runs count at their horizon" in opening
    assert not Path("out/figures/ttu.png").exists()
    command, call = map(html.unescape, re.findall("<kbd>(.*?)</kbd>", opening))
    tipping(shlex.join(shlex.split(command)[1:]))
    assert Path("out/plot.png").read_bytes() == Path("out/figures/outputs.png").read_bytes()
    assert len(eval(call).axes) == 2
    tipping("plot out --y finish_chance --to chance.svg")
    assert "<svg" in Path("chance.svg").read_text(encoding="utf-8")


def test_a_count_of_people_that_is_held_makes_one_line_across_sizes():
    results = sweeps.study(N=[25, 49, 100, 196], influencers=10, trials=40, **QUIET)
    ((x, _, ends),) = drawn(results.plot(y="ttu").axes[0]).values()
    assert list(x) == [25, 49, 100, 196]
    assert ends.min() >= 0
    assert "Mean TTU rises by" in results.report().read_text(encoding="utf-8")


def test_close_values_keep_the_digits_that_tell_them_apart():
    values = np.linspace(1000, 1001, 7)
    results = sweeps.study(model=lambda p, rng: {"y": rng.random()}, parameters={"a": values}, trials=2, **QUIET)
    assert "1000.2 " in repr(results)
    assert pl.read_csv("out/points.csv")["a"].to_list() == pytest.approx(values, abs=1e-7)
