"""The naming game and best response: against their plain twins, and the critical fractions in the literature."""

from importlib import import_module
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from model_checks import graphs, shares
from networkx import complete_graph

import sweeps
from tipping_core import models
from tipping_core.conversations import STREAM
from tipping_core.networks.graph import Graph
from tipping_core.plain_streams import Stream
from tipping_core.streams import stream_key

NAMES = ["naming_game", "best_response"]
points = st.fixed_dictionaries(
    {
        "beta": shares,
        "memory": st.integers(1, 6),
        "ties": st.sampled_from(["coin", "new", "old"]),
        "steps": st.integers(0, 15),
    }
)


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=100)
@given(graphs | st.builds(complete_graph, st.integers(1, 30)), shares | st.floats(0.1, 0.5), points, st.integers(0, 99))
def test_the_kernel_matches_its_twin(name, graph, fraction, point, seed):
    graph = Graph.from_edges(len(graph), list(graph.edges))
    committed = np.random.default_rng(seed).permutation(graph.size)[: round(fraction * graph.size)]
    record = models.load(name).GAME.played(graph, committed, str(seed), point, in_full=True)
    twin = import_module(f"tipping_core.models.{name}.reference").adopters_by_round
    assert record.history[:, 0].tolist() == twin(graph, set(committed), Stream(stream_key(str(seed), STREAM)), point)
    assert record.history[-1, 1] % 2 == (record.history[-1, 0] - len(committed)) % 2


def tips_only_above(critical, margin, **keys):
    """A finite group's threshold is blurred by about 1 / √N, and so is tested from both sides."""
    points = sweeps.study(f=[critical - margin, critical + margin], trials=3, ray="off", out="out", **keys).points
    below, above = points.sort("f")["adoption_mean"]
    return below < 0.5 < above


@pytest.mark.parametrize(("beta", "critical"), [(1, 0.0979), (0.5, 0.0434)])
def test_the_naming_games_critical_fraction(beta, critical):
    assert tips_only_above(critical, 0.012, model="naming_game", beta=beta, N=3000, steps=500)


@pytest.mark.parametrize(("degree", "critical"), [(4, 0.052), (10, 0.079)])
def test_the_naming_game_tips_sooner_on_sparse_graphs(degree, critical):
    assert tips_only_above(critical, 0.012, model="naming_game", topology="random", k=degree, N=2000, steps=500)


@pytest.mark.parametrize(
    ("memory", "ties", "critical"),
    [(4, "coin", 0.1111), (12, "coin", 0.2419), (12, "new", 0.21), (12, "old", 0.2917), (20, "coin", 0.2879)],
)
def test_best_responses_critical_fraction(memory, ties, critical):
    assert tips_only_above(critical, 0.012, model="best_response", M=memory, ties=ties, N=3000, steps=1000)


@pytest.mark.parametrize("name", NAMES)
def test_a_search_and_its_report_give_the_threshold_of_a_full_grid(name, tipping):
    keys = {"model": name, "topology": "smallworld", "N": 30, "steps": 60, "ray": "off"}
    printed = tipping(["sweep", *(f"{key}={value}" for key, value in keys.items()), "precision=0.02", "out=out"]).out
    found = pl.read_csv("out/thresholds.csv").row(0, named=True)
    grid = sweeps.study(**keys, f=np.arange(16) / 30, trials=40, seed=1).thresholds.row(0, named=True)
    assert found["f_star_high"] - found["f_star_low"] <= 2 * 0.02
    errors = [(each["f_star_high"] - each["f_star_low"]) / (2 * 1.96) for each in (found, grid)]
    assert found["f_star"] == pytest.approx(grid["f_star"], abs=4 * np.hypot(*errors))
    assert f"{found['f_star']:.4f}" in printed and f"{found['influencers']} of 30" in printed
    page = Path(tipping("report out").out.strip()).read_text()
    assert f"{found['f_star']:.3f}" in page and models.load(name).DECLARATION.title in page


@pytest.mark.parametrize("name", NAMES)
def test_solve_finds_the_fewest_who_finish_in_time(name, tipping):
    tipping(f"solve --within 60 --chance 0.9 model={name} N=20 precision=0.05 ray=off out=solved")
    fewest, trials = pl.read_csv("solved/solution.csv")["influencers"].item(), 400
    fresh = sweeps.study(
        model=name, N=20, steps=60, f=[(fewest - 1) / 20, fewest / 20], trials=trials, seed=1, ray="off"
    )
    one_fewer, enough = fresh.points.sort("f")["finished"] / trials
    margin = 4 * (0.9 * 0.1 / trials) ** 0.5
    assert one_fewer < 0.9 + margin and enough > 0.9 - margin


@pytest.mark.parametrize("name", NAMES)
def test_a_key_of_the_tipping_model_is_refused(name, tipping):
    assert "is the tipping model's" in tipping(f"sweep model={name} m=0.1 ray=off", code=2).err
