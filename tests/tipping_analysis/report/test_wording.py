"""What a report says and draws: its methods, its comparisons, its labels and its phase diagram."""

import itertools
import re
import shutil
from dataclasses import asdict

import networkx as nx
import numpy as np
import polars as pl
import pytest
from matplotlib.collections import QuadMesh

import sweeps
from sweeps.store.store import Store
from sweeps.workflows.steps.summary import load_summary
from tipping_analysis import words
from tipping_analysis.columns import is_crossed
from tipping_analysis.report import contrasts
from tipping_analysis.report.figures import style
from tipping_analysis.report.figures.thresholds import heatmaps
from tipping_analysis.report.methods import study_text
from tipping_analysis.report.phases import phase_section
from tipping_analysis.report.provenance import provenance_text
from tipping_analysis.runs import Runs
from tipping_core import models
from tipping_core.declaration import Declaration
from tipping_core.models.tipping import DECLARATION

QUICK = {"ray": "off", "out": "out"}


def methods(out):
    summary, commands = load_summary(out), [asdict(each) for each in Store.open(out).manifest.commands]
    text = study_text(summary.points, summary.thresholds, summary.estimation.model, commands)
    return f"{text} {provenance_text(commands, commands[-1])}"


def compared(results):
    return contrasts.comparison_section(
        Runs.of(results.runs), results.points, results.thresholds, results._summary.estimation
    )


def ticks(axis):
    axis.figure.draw_without_rendering()
    low, high = sorted(axis.get_view_interval())
    labels = zip(axis.get_ticklocs(), axis.get_ticklabels(), strict=True)
    return [label.get_text().replace("\n", " ") for place, label in labels if low <= place <= high]


@pytest.mark.parametrize("name", models.names())
def test_the_methods_state_every_parameter_that_has_a_value(name):
    model, results = models.load(name).DECLARATION, sweeps.study(model=name, f=0.2, steps=3, trials=1, **QUICK)
    text, point = methods(results.out), model.defaults | results.points.row(0, named=True)
    for column in (column for column in model.by_column if point.get(column) is not None):
        is_off = column not in results.points and point[column] == 0
        assert (words.noun(model, column) if is_off else words.phrase(model, column, point[column])) in text
    assert "threshold" not in text


def test_the_methods_follow_the_commands_that_filled_a_store():
    out = sweeps.study(topology=["lattice", "smallworld"], m=[0, 0.05], trials=2, **QUICK).out
    text = methods(out)
    assert "(50 values from 0.01 to 0.5 in steps of 0.01) and mobility m (0 and 0.05), in every combination." in text
    assert all(each in text for each in ("mean degree 4 (small world only)", "had 2 trials, which makes 400 runs"))
    assert all(each not in text for each in ("logistic", "search", "design"))
    sweeps.study(m=0.1, trials=1, estimator="logistic", **QUICK)
    runs = 450 + len(sweeps.study(m=0.2, precision=0.05, **QUICK).runs)
    text = methods(out)
    assert all(each in text for each in ("not in every combination", "replicates (1 configuration)", f"{runs:,} runs"))
    assert "search chose some of the values of f and their trials, aiming at a 95% interval of ±0.05" in text
    assert text.count("sweeps.study(") == 3


def test_an_old_store_is_credited_to_the_code_that_made_it(root, tmp_path):
    page = sweeps.load(shutil.copytree(root / "tests/stores/format-1", tmp_path / "old")).report().read_text()
    assert re.search(
        r"made with tipping-sweeps 0\.1\.0, commit 25a08d19fa17 \(Python 3\.11\.7.*and analysed with", page
    )


@pytest.mark.parametrize("seed", range(10))
def test_only_a_whole_grid_is_called_crossed(seed):
    rng, model = np.random.default_rng(seed), Declaration("own", 1).including("abc")
    rows = list(itertools.product(*(range(count) for count in rng.integers(2, 5, 3)), [0]))
    grid = pl.DataFrame(rows, [*"abc", "seed"], orient="row")
    assert is_crossed(grid, model)
    assert not is_crossed(grid.sample(len(grid) - 1, seed=seed), model)


def test_a_finding_gives_the_difference_that_compare_does():
    results = sweeps.study(graph=nx.karate_club_graph(), placement=["cluster", "degree", "random"], m=0, **QUICK)
    row = results.compare("placement", baseline="random").filter(level="degree").row(0, named=True)
    fewer, most, least = (-row[f"influencers{end}"] for end in ("", "_low", "_high"))
    finding = (
        f"Degree placement needs {fewer} fewer influencers than random placement (95% interval {least} to {most})."
    )
    assert finding in compared(results).findings


def test_comparisons_are_bounded_and_say_where_they_reverse():
    def run(parameters, rng):
        return {"adoption": parameters["f"] + parameters["a"] * (parameters["b"] - 17.5) / 100 + rng.normal(0, 1e-4)}

    parameters = {"f": np.linspace(0.2, 0.8, 25), "a": [0, 1], "b": range(40)}
    section = compared(sweeps.study(model=run, parameters=parameters, trials=3, **QUICK))
    _, by_a, by_b = section.blocks
    assert (len(by_a.frame), len(by_b.frame)) == (24, 12)
    assert "These are 24 of 40" in by_a.caption
    assert by_a.frame["difference"].to_numpy() == pytest.approx((17.5 - by_a.frame["b"].to_numpy()) / 100, abs=1e-3)
    assert re.search(r"is 0\.\d+ (lower|higher) with a = 1 than with a = 0 .* is reversed in \d", section.findings[0])


def test_the_phase_diagram_draws_each_mean_and_each_threshold():
    results = sweeps.study(m=[0.2, 0, 0.05], trials=2, **QUICK)
    ax = phase_section(Runs.of(results.runs), results.thresholds, DECLARATION).blocks[0].draw().axes[0]
    assert ticks(ax.yaxis) == ["0", "0.05", "0.2"]
    assert ax.lines[0].get_xdata() == pytest.approx(results.thresholds["f_star"].to_numpy())
    cells = ax.collections[0]
    for point in results.points.sample(20, seed=0).rows(named=True):
        place = np.clip(point["f"], 0.0101, 0.4999), [0, 0.05, 0.2].index(point["mobility"])
        (colour,) = cells.get_facecolor()[[path.contains_point(place) for path in cells.get_paths()]]
        assert colour == pytest.approx(cells.cmap(point["adoption_mean"]), abs=0.02)


def test_figures_share_their_scale():
    thresholds = sweeps.study(m=[0, 0.05], M=[2, 10], steps=[50, 200], trials=1, **QUICK).thresholds
    meshes = heatmaps(thresholds, ["mobility", "memory", "steps"], DECLARATION).findobj(QuadMesh)
    assert len(meshes) == 4
    assert len({mesh.get_clim() for mesh in meshes}) == 1


def test_networks_go_by_their_names_in_the_order_of_their_numbers():
    graphs = [nx.path_graph(size) for size in (10, 9, 100)]
    for graph in graphs:
        graph.name = f"line {len(graph)}"
    results = sweeps.study(graph=graphs, placement="random", f=0.3, trials=1, **QUICK)
    ax = results.plot().axes[0]
    assert ticks(ax.xaxis) == ["line 9", "line 10", "line 100"]


@pytest.mark.parametrize("limits", [(55, 110), (0.03, 0.7), (1, 5000), (200, 230), (1e-4, 1e6)])
def test_a_logarithmic_axis_has_several_plain_numbers(limits):
    _, (ax,) = style.panels(1)
    style.log_scale(ax.xaxis)
    ax.set_xlim(limits)
    assert len(labels := ticks(ax.xaxis)) > 1
    assert all(re.fullmatch(r"[\d,.]+", label) for label in labels)
    assert not ax.xaxis.get_minorticklabels()
