import itertools
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from sweeps.readers.network_files import from_networkx
from sweeps.readers.views import view_of
from tipping_core.networks.keys import Network
from tipping_core.networks.rewiring import dropped, rewired
from tipping_core.networks.view import MAX_STRENGTH, Audience


def view(graph, **keys):
    return view_of(from_networkx(graph), keys, ["rewired"]).view


def sight(view):
    """Entry [u, v] is the weight with which u sees v."""
    offsets, seers, weights = view.audience or Audience.of(view.graph)
    matrix = np.zeros((view.graph.size,) * 2, np.int64)
    matrix[seers, np.repeat(np.arange(view.graph.size), np.diff(offsets))] = weights
    return matrix


def pairs(graph):
    return set(map(tuple, graph.edges().tolist()))


def weighted(graph, seed):
    rng = np.random.default_rng(seed)
    nx.set_edge_attributes(graph, {edge: int(rng.integers(1, 9)) for edge in graph.edges}, "weight")
    return graph


def layered(size, **layers):
    graph = nx.empty_graph(size, nx.MultiDiGraph)
    for name, edges in layers.items():
        graph.add_edges_from(edges, layer=name)
    return graph


@pytest.mark.parametrize("seed", range(5))
def test_undirected_ties_keep_degrees_and_weights(seed):
    before = view(weighted(nx.barabasi_albert_graph(80, 1 + seed, seed), seed), weighted=True)
    after = rewired(before, 10, None, str(seed))
    assert (after.graph.degrees == before.graph.degrees).all()
    assert len(pairs(after.graph) & pairs(before.graph)) < len(pairs(before.graph)) / 2
    assert (sight(after) == sight(after).T).all()
    assert sorted(sight(after).flat) == sorted(sight(before).flat)


@pytest.mark.parametrize("direction", ["out", "in"])
def test_directed_ties_keep_both_degrees_and_their_sources_weights(direction):
    before = view(weighted(nx.gnm_random_graph(40, 300, 1, directed=True), 1), direction=direction, weighted=True)
    old, new = (
        sight(each) if direction == "out" else sight(each).T for each in (before, rewired(before, 10, direction, ""))
    )
    assert (np.sort(old) == np.sort(new)).all()
    assert ((old > 0).sum(axis=0) == (new > 0).sum(axis=0)).all()
    assert not new.trace()
    assert (old * new > 0).sum() < 150


def test_every_graph_with_those_degrees_is_as_likely():
    before = view(nx.Graph([(0, 1), (0, 2), (0, 3), (1, 2), (3, 4), (4, 5)]))
    possible = [
        edges
        for edges in itertools.combinations(itertools.combinations(range(6), 2), 6)
        if np.bincount(np.ravel(edges), minlength=6).tolist() == before.graph.degrees.tolist()
    ]
    counts = Counter(tuple(sorted(pairs(rewired(before, 20, None, str(trial)).graph))) for trial in range(3000))
    assert counts.keys() == set(possible)
    assert stats.chisquare(list(counts.values())).pvalue > 0.001


@pytest.mark.parametrize("graph", [nx.complete_graph(6), nx.star_graph(5), nx.empty_graph(3), nx.path_graph(2)])
def test_a_graph_that_allows_no_swap_stays(graph):
    assert pairs(rewired(view(graph), 10, None, "").graph) == set(graph.edges)
    assert not pairs(dropped(view(graph), 1, "").graph)


@pytest.mark.parametrize("keys", [{}, {"direction": "out"}, {"weighted": True}, {"layer": "home"}])
def test_layers_are_rewired_one_by_one(keys):
    graph = layered(60, home=nx.cycle_graph(30).edges, work=nx.cycle_graph(range(30, 60)).edges)
    before = view(graph, move_layer="work", **keys)
    after = rewired(before, 10, keys.get("direction"), "")
    assert all((u < 30) == (v < 30) for u, v in pairs(after.graph))
    assert (sight(after).sum(axis=1) == sight(before).sum(axis=1)).all()
    assert pairs(after.graph) != pairs(before.graph)
    assert pairs(after.crossable) != pairs(before.crossable)
    if "layer" not in keys:
        assert pairs(after.crossable) == {pair for pair in pairs(after.graph) if pair[0] >= 30}


def test_heavy_ties_that_gather_at_a_hub_cannot_overflow():
    graph = nx.star_graph(50)
    graph.add_edges_from([(node, node + 1) for node in range(51, 451, 2)], weight=MAX_STRENGTH - 1000)
    after = rewired(view(graph, weighted=True), 10, None, "")
    assert MAX_STRENGTH / 2 < after.audience.strengths().max() < 2.1 * MAX_STRENGTH


@pytest.mark.parametrize("keys", [{}, {"weighted": True}, {"direction": "in", "weighted": True}])
def test_ties_are_dropped_with_their_chance(keys):
    before = view(weighted(nx.gnm_random_graph(100, 3000, 2, directed=True), 2), **keys)
    whole, some, fewer = (sight(dropped(before, chance, "")) for chance in (0, 0.3, 0.6))
    assert ((some == whole) | (some == 0)).all()
    assert ((fewer == some) | (fewer == 0)).all()
    assert (some == some.T).all() == ("direction" not in keys)
    assert np.count_nonzero(some) / np.count_nonzero(whole) == pytest.approx(0.7, abs=0.03)


def test_a_dropped_tie_is_not_crossed():
    graph = layered(200, home=nx.cycle_graph(200).edges, work=[(node, node + 2) for node in range(198)])
    merged, apart = (dropped(view(graph, move_layer="work", **keys), 0.5, "") for keys in ({}, {"layer": "home"}))
    assert pairs(merged.crossable) == {(u, v) for u, v in pairs(merged.graph) if v == u + 2}
    assert 70 < len(pairs(apart.crossable)) < 130


def test_placement_sees_the_network_after_rewiring_and_before_the_drop():
    def drawn(trial=0, **keys):
        view, placed, _ = Network("lattice", 100, True, False, **keys).draw("cluster", 0.05, 0, trial, {})
        return view.graph, placed.tolist()

    graph, (root, *others) = drawn(rewire=10)
    assert sorted(others) == graph.neighbours(root).tolist() != drawn()[0].neighbours(root).tolist()
    thinned, placed = drawn(rewire=10, drop=0.5)
    assert placed == [root, *others]
    assert pairs(thinned) < pairs(graph) != pairs(drawn(1, rewire=10)[0])


@pytest.mark.parametrize("network", [Network("random", 21, k=3), Network("communities", 21, k=3, p=0.2, groups=2)])
def test_an_odd_degree_rounds_the_edges_down(network):
    assert len(network.draw("random", 0, 0, 0, {})[0].graph.edges()) == 31
