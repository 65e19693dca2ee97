"""Resistance, spreads, sanctions, rivals and interventions: against theory, and cases worked out on paper."""

from dataclasses import replace

import networkx as nx
import numpy as np
import polars as pl
import pytest
from model_checks import agreed, world_on

import sweeps
from tipping_core.models.tipping.mechanisms import memory_spread, mobility_spread, resistance
from tipping_core.models.tipping.simulation import Role, Runs, moment, outcomes
from tipping_core.models.tipping.world import Dynamics, draw_world
from tipping_core.networks.graph import Graph
from tipping_core.networks.keys import Network
from tipping_core.networks.view import Audience, View


def ruled(graph, influencers, name="test", **rules):
    return replace(world_on(graph, influencers, name), rules=rules)


@pytest.mark.parametrize(("degree", "is_global"), [(0.7, False), (1.6, True), (5.2, True), (6.6, False)])
def test_one_seed_starts_a_global_cascade_only_within_watts_window(degree, is_global):
    """At resistance 0.18 the window is from 1.02 to 5.76."""
    size, rng, largest = 20_000, np.random.default_rng(0), 0
    view = View(Graph.from_edges(size, rng.integers(size, size=(round(size * degree / 2), 2))))
    for seed in range(60):
        world = replace(ruled(nx.path_graph(1), [seed], resistance=0.18, entrenched=1.0), view=view)
        largest = max(largest, outcomes(world, Runs.of(Dynamics(0.0, 0, size)))[0, 0] / size)
    assert largest > 0.5 if is_global else largest < 0.01


def test_equal_minorities_win_equally_often():
    worlds = (
        draw_world(Network("smallworld", 60, k=6, p=0.3), "random", 0.3, 0, trial, {"rivals": 0.3})
        for trial in range(1500)
    )
    found = np.array([outcomes(world, Runs.of(Dynamics(0.0, 2, 60)))[0] for world in worlds])
    ours, theirs = np.sum(found[:, 0] > found[:, 4]), np.sum(found[:, 0] < found[:, 4])
    assert ours + theirs > 1200
    assert abs(ours - theirs) <= 4 * np.sqrt(ours + theirs)


def test_three_states_settle_at_their_committed_groups_proportions():
    rules, trials = {"update": "proportional", "holdouts": 2 / 30, "rivals": 3 / 30}, 800
    worlds = (draw_world(Network("complete", 30), "random", 5 / 30, 0, trial, rules) for trial in range(trials))
    roles = np.array([moment(world, Dynamics(0.0, 0, 60)).role for world in worlds])
    shares = np.array([(roles == role).sum(1) / 20 for role in (Role.UNCONVERTED, Role.CONVERTED, Role.DEFECTED)])
    assert np.all(abs(shares.mean(1) - [0.2, 0.5, 0.3]) <= 4 * shares.std(1) / trials**0.5)


@pytest.mark.parametrize(("level", "converts"), [(0.249999, True), (0.25, False), (0.250001, False)])
@pytest.mark.parametrize("weight", [1, 2**37])
def test_resistance_is_compared_exactly(level, converts, weight):
    world = ruled(nx.star_graph(4), [1], resistance=level)
    audience = Audience.of(world.graph)
    view = replace(world.view, audience=audience._replace(weights=audience.weights * weight))
    assert agreed(replace(world, view=view), Dynamics(0.0, 3, 1))[0] == [0.2, 0.4 if converts else 0.2]


def test_spreads_are_uniform_within_their_distance():
    world = ruled(nx.empty_graph(9000), [], resistance=0.3, resistance_spread=0.1, memory_spread=1, mobility_spread=0.1)
    traits = (resistance.millionths(world) - 300_000) / 100_000, mobility_spread.deviations(world) / 0.1
    for own in (*traits, memory_spread.deviations(world)):
        assert abs(own).max() == pytest.approx(1, abs=0.002)
        assert np.all(abs(np.histogram(own, 3)[0] - 3000) <= 4 * np.sqrt(2000))
    assert abs(np.corrcoef(*traits)[0, 1]) <= 4 / np.sqrt(9000)


def test_a_sanction_strikes_in_proportion_to_the_zeros_in_sight_and_is_no_switch():
    # The hub sees three influencers and one 0, so it converts, and is put back with chance 0.8 × ¼.
    worlds = (ruled(nx.star_graph(4), [1, 2, 3], str(trial), sanction=0.8) for trial in range(3000))
    switches = [outcomes(world, Runs.of(Dynamics(0.0, 0, 1)))[0, 2] for world in worlds]
    assert set(switches) == {0, 1}
    assert np.mean(switches) == pytest.approx(0.8, abs=4 * (0.16 / 3000) ** 0.5)
    spared = ruled(nx.star_graph(4), [1, 2, 3], sanction=1.0, entrenched=1.0)
    assert agreed(spared, Dynamics(0.0, 0, 9))[1] == 2


def test_a_quiet_run_waits_for_its_intervention():
    world = ruled(nx.complete_graph(10), [0], intervene_at=500, intervene_f=0.6)
    assert agreed(world, Dynamics(0.0, 0, 900))[1:] == (500, 4)
    assert agreed(ruled(nx.path_graph(3), [0], intervene_at=70, intervene_m=1.0), Dynamics(0.0, 0, 99))[1] == 70


def test_a_campaign_that_stops_too_soon_is_undone():
    world = ruled(nx.complete_graph(10), [0, 1, 2], intervene_at=3, intervene_f=0.0)
    assert agreed(world, Dynamics(0.0, 0, 4)) == ([0.3, 0.3, 0.3, 0, 0], None, 3)


def test_a_store_gains_the_rivals_share_when_it_first_has_rivals():
    keys = {"f": 0.2, "m": 0, "trials": 2, "out": "out"}
    assert "rival_adoption" not in sweeps.study(**keys).runs
    sweeps.study(**keys, rivals=0.2)
    sweeps.study(**keys | {"trials": 3})
    runs = pl.read_parquet("out/runs/*.parquet")
    assert (runs["rival_adoption"] >= 0.2).equals(runs["rivals"] > 0)
    assert (runs["rival_adoption"] == 0).sum() == 3
    assert sweeps.load("out").points["rival_adoption_mean"].min() == 0


def test_resistance_can_come_from_an_attribute():
    graph = nx.path_graph(4)
    nx.set_node_attributes(graph, {0: 0, 1: 0.4, 2: 0.6, 3: 0}, "stubborn")
    keys = {"graph": graph, "who": [0], "m": 0, "trials": 1, "out": "out"}
    points = sweeps.study(**keys, resistance_from=[None, "stubborn"]).points
    assert points.select("resistance_from", "adoption_mean").sort("adoption_mean").rows() == [
        (None, 0.25),
        ("stubborn", 0.5),
    ]


@pytest.mark.parametrize(
    "keys",
    [
        "resistance=0.3 rivals=0.1",
        "resistance_spread=0.1 update=proportional",
        "resistance_spread=0.4 resistance=0.3",
        "M_spread=6 M=5",
        "m_spread=0.1 m=0.05",
        "m_spread=0.05 intervene_m=0 intervene_at=5",
        "intervene_f=0.1",
        "intervene_at=5",
        "intervene_at=0 intervene_f=0.1",
        "intervene_f=0.9 intervene_at=5 rivals=0.2",
        "f=0.6 rivals=0.5",
    ],
)
def test_combinations_with_no_meaning_are_refused_by_name(tipping, keys):
    assert keys.split()[0] in tipping(f"sweep ray=off out=out {keys}", code=2).err
