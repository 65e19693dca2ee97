"""Directions, weights, layers, attributes and named people, from a network as it was read to stored runs."""

from pathlib import Path

import networkx as nx
import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from model_checks import agreed, dynamics, shares

import sweeps
from sweeps.readers.network import TIES, NetworkFile
from sweeps.readers.views import USES, view_of
from sweeps.store.networks import FOLDER, network_files, view_of_copy
from tipping_core.models.tipping.simulation import Role, moment
from tipping_core.models.tipping.world import Dynamics, World
from tipping_core.networks.rewiring import rewired


def network(size, rows, **attributes):
    """Rows of source, target, weight, directed and layer."""
    ties = pl.DataFrame([(*row, *[None] * (5 - len(row))) for row in rows], TIES, orient="row")
    return NetworkFile("test", list(map(str, range(size))), ties, pl.DataFrame(attributes), "")


def seen(network, **keys):
    """The weight with which one node sees another."""
    view = view_of(network, keys).view
    if view.audience is None:
        return {(u, v): 1 for edge in view.graph.edges().tolist() for u, v in (edge, edge[::-1])}
    offsets, targets, weights = (each.tolist() for each in view.audience)
    return {(targets[at], u): weights[at] for u in range(view.graph.size) for at in range(offsets[u], offsets[u + 1])}


@st.composite
def networks(draw):
    size, rng = draw(st.integers(2, 70)), np.random.default_rng(draw(st.integers(0, 999)))
    weights = draw(st.sampled_from([[1, 2, 3], [0.1, 0.2, 0.3, None], [1, 2**33, 2**33 + 1], [1e300, 1e-300, np.pi]]))
    ends = [rng.choice(size, 2, replace=False).tolist() for _ in range(draw(st.integers(0, 4)) * size)]
    rows = [(*each, rng.choice(weights), rng.choice([None, True, False]), rng.choice(["a", "b"])) for each in ends]
    return network(size, [(0, 1, 1, True, "a"), (1, 0, 1, True, "b"), *rows])


view_keys = st.fixed_dictionaries(
    {},
    optional={
        "direction": st.sampled_from(["in", "out"]),
        "weighted": st.just(True),
        "layer": st.just("a"),
        "move_layer": st.just("b"),
    },
)
rules = st.sampled_from([{}, {"update": "proportional"}, {"update": "quorum"}, {"move": "seek", "fatigue": 0.05}])


@settings(max_examples=150)
@given(networks(), view_keys, shares | st.floats(0.2, 0.5), rules, dynamics)
def test_every_view_matches_the_reference(network, keys, fraction, rules, dynamics):
    influencers = np.random.default_rng(0).permutation(len(network.labels))[: round(fraction * len(network.labels))]
    agreed(World(view_of(network, keys, ["scaled"]).view, influencers.astype(np.uint32), "test", rules), dynamics)


def test_who_sees_whom():
    ties = network(4, [(0, 1, 2), (0, 1, None), (1, 0, 4), (1, 2, 5, True), (2, 3, 6, False)])
    mutual = {(2, 3): 6, (3, 2): 6}
    assert seen(ties, direction="out", weighted=True) == {(0, 1): 3, (1, 0): 4, (1, 2): 5} | mutual
    assert seen(ties, direction="in", weighted=True) == {(1, 0): 3, (0, 1): 4, (2, 1): 5} | mutual
    assert seen(ties, weighted=True) == {(0, 1): 7, (1, 0): 7, (1, 2): 5, (2, 1): 5} | mutual
    assert seen(ties, direction="out") == dict.fromkeys([(0, 1), (1, 0), (1, 2), *mutual], 1)


@pytest.mark.parametrize(
    ("weights", "whole", "is_rounded"),
    [
        ([0.1, 0.2, 0.3], [1, 2, 3], False),
        ([2.5e-7, 1e-6, 0.5], [1, 4, 2_000_000], False),
        ([2**38, 2**38 + 1, 1], [2**38, 2**38 + 1, 1], False),
        ([3e15, 6e15, 9e15], [1, 2, 3], False),
        ([1e308, 1e308, 1], [10**11, 10**11, 1], True),
    ],
)
def test_weights_become_whole_numbers(weights, whole, is_rounded):
    star = network(4, [(0, leaf, weight) for leaf, weight in enumerate(weights, 1)])
    assert [seen(star, weighted=True)[0, leaf] for leaf in (1, 2, 3)] == whole
    assert bool(view_of(star, {"weighted": True}).warnings) == is_rounded


def test_the_greatest_weights_do_not_overflow_in_a_long_memory():
    view = view_of(network(4, [(0, 1, 2**39 - 4), (0, 2, 2**39 - 5), (2, 3, 2**39 - 2)]), {"weighted": True}).view
    assert agreed(World(view, np.array([1], np.uint32), "test"), Dynamics(0.0, 5000, 5003))[0][-1] == 0.5


@pytest.mark.parametrize("seed", range(2))
def test_voters_settle_at_the_weighted_mean_of_those_whom_they_see(seed):
    rng, size, trials = np.random.default_rng(seed), 12, 1200
    weights = rng.integers(1, 9, (size, size)) ** 2 * (rng.random((size, size)) < 0.35) * (1 - np.eye(size))
    weights[np.arange(2, size), np.arange(2, size) % 2] += 100
    # Node 0 is an influencer. Node 1 sees nobody, and so holds state 0 for good.
    weights[1] = 0
    ties = network(size, [(u, v, weights[u, v]) for u, v in np.argwhere(weights).tolist()])
    view = view_of(ties, {"direction": "out", "weighted": True}).view
    chances = weights[2:] / weights[2:].sum(axis=1, keepdims=True)
    expected = np.linalg.solve(np.eye(size - 2) - chances[:, 2:], chances[:, 0])
    worlds = (World(view, np.zeros(1, np.uint32), str(trial), {"update": "proportional"}) for trial in range(trials))
    found = np.mean([moment(world, Dynamics(0.0, 0, 400)).role[2:] == Role.CONVERTED for world in worlds], axis=0)
    assert np.ptp(expected) > 0.15
    assert np.all(abs(found - expected) <= 4 * np.sqrt(expected * (1 - expected) / trials))


def test_identity_covers_what_is_used_and_no_more():
    def identity(weight=2, other=(0, 2), ages=(1, 2, 3), **keys):
        ties = [(0, 1, weight, None, "a"), (1, 2, 1, None, "a"), (*other, 1, None, "b")]
        return view_of(network(3, ties, age=ages), keys).identity

    assert identity() == identity(weight=3, ages=(3, 2, 1)) == identity(other=(2, 0))
    assert identity(layer="a") == identity(layer="a", other=(1, 0)) == network(3, [(0, 1), (1, 2)]).identity
    used = [
        identity(),
        *(identity(weight, weighted=True) for weight in (2, 3)),
        *(identity(other=other, direction="out") for other in [(0, 2), (2, 0)]),
        *(identity(ages=ages, by="age") for ages in [(1, 2, 3), (3, 2, 1)]),
        *(identity(who=who) for who in ("[0,1]", "[1,0]")),
        *(identity(move_layer=name) for name in "ab"),
    ]
    assert len(set(used)) == len(used)


@given(networks(), st.booleans())
def test_whole_weights_times_the_unit_are_the_weights_that_were_given(network, is_rewired):
    used = view_of(network, {"weighted": True}, ["scaled", *["rewired"] * is_rewired])
    view = rewired(used.view, 3 * is_rewired, None, "test")
    whole = int(view.audience.weights.sum()) if view.audience else len(view.graph.targets)
    assert float(whole * view.unit) == pytest.approx(2 * network.ties["weight"].fill_null(1).sum())


@given(networks(), view_keys, st.sets(st.sampled_from(USES)))
def test_a_store_keeps_a_view_whole(tmp_path_factory, network, keys, uses):
    out, used = tmp_path_factory.mktemp("out"), view_of(network, keys | {"who": "[1,0]"}, uses)
    (out / FOLDER).mkdir()
    for name, content in network_files(used).items():
        (out / name).write_bytes(content)
    again = view_of_copy(out, used.identity, keys | {"who": "[1,0]"}, uses - {"rewired"})
    assert (again.identity, again.labels, again.name) == (used.identity, used.labels, "test")


@pytest.fixture
def club():
    graph = nx.DiGraph(name="club")
    graph.add_edges_from([("Bo", "Ann"), ("Cy", "Ann"), ("Zoë", "Cy"), ("=1", "Zoë")], layer="advice", weight=2)
    graph.add_edge("Bo", "Cy", layer="lunch", weight=5)
    nx.set_node_attributes(graph, {"Ann": 60, "Bo": 30, "Cy": 20, "Zoë": 10, "=1": 5}, "age")
    return graph


def test_views_are_swept_and_resumed(club):
    keys = {"graph": club, "who": ["Ann"], "m": 0, "trials": 2, "out": "out"}
    sweeps.study(**keys)
    points = sweeps.study(**keys, direction=["both", "out", "in"]).points
    assert dict(points.select("direction", "adoption_mean").rows()) == {"both": 0.2, "out": 1, "in": 0.2}
    assert points["f"].to_list() == [0.2] * 3
    assert len(sweeps.load("out").runs) == 6


def test_placement_by_an_attribute_takes_the_highest(club):
    keys = {"graph": club, "direction": "out", "f": 0.2, "m": 0, "trials": 9, "out": "out"}
    points = sweeps.study(**keys, placement=["attribute", "periphery"], by="age").points
    assert points.select("placement", "by", "adoption_mean").rows() == [
        ("attribute", "age", 1),
        ("periphery", None, 0.2),
    ]


def test_figures_and_tables_call_a_network_by_its_name(club):
    other = nx.path_graph(9)
    other.name = "line"
    results = sweeps.study(graph=[club, other], placement="random", m=0, trials=2, out="out")
    page = results.report().read_text()
    assert all(name in repr(results) and name in page for name in ("club", "line"))
    assert not any(identity in repr(results) for identity in results.points["graph"])


def test_a_stored_row_is_shown_with_who_converted_and_when(club, tipping):
    (row,) = sweeps.study(graph=club, who=["Ann"], direction="out", m=0, M=0, trials=1, out="out").runs.rows(named=True)
    keys = " ".join(f"{key}={row[key]}" for key in ("topology", "graph", "who", "direction", "f", "placement"))
    tipping(f"show {keys} m=0 M=0 out=out")
    assert pl.read_csv("out/people.csv").select("node", "converted_at").rows() == [
        ("Ann", 0), ("Cy", 1), ("Bo", 2), ("Zoë", 2), ("'=1", 3),
    ]  # fmt: skip
    assert "keeps only what its runs used" in tipping(f"show {keys} weighted=true out=out", code=2).err


def test_people_on_a_drawn_network_go_by_number(tipping, stored):
    tipping("sweep -m ray=off topology=hubs groups=1 N=5,10 who=[0] m=0 trials=1 out=out")
    assert stored("out").select("f", "who", "ttu").rows() == [(0.2, "[0]", 1), (0.1, "[0]", 1)]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("who=[Anne]", "Did you mean 'Ann'"),
        ("who=[Ann,Ann]", "listed twice"),
        ("who=[[Ann],[Bo]]", "cannot be swept"),
        ("who=[Ann] f=0.5", "Leave f out"),
        ("who=[Ann] placement=degree", "leave out placement"),
        ("who=[Ann] precision=0.01", "recruit"),
        ("placement=attribute", "needs by="),
        ("by=age", "nodes="),
        ("layer=work", "no layers"),
        ("weighted=true", "1 weights in ties.csv are negative"),
        ("direction=up", "direction=up"),
    ],
)
def test_bad_keys_are_refused_by_name(tipping, keys, message):
    Path("ties.csv").write_text("source,target,weight\nAnn,Bo,1\nBo,Cy,-1\n")
    assert message in tipping(f"sweep ray=off topology=file path=ties.csv out=out {keys}", code=2).err
    assert not Path("out").exists()


@pytest.mark.parametrize("keys", ["direction=out", "layer=a", "by=age", "who=[100]"])
def test_a_drawn_network_has_none_of_these(tipping, keys):
    assert tipping(f"sweep ray=off out=out {keys}", code=2).err.startswith("error:")
