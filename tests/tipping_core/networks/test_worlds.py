"""Streams, networks and placements, against their definitions and against networkx and scipy."""

import networkx as nx
import numpy as np
import pytest
from model_checks import as_networkx, assert_same_mean
from scipy.stats import qmc

from tipping_core.models.tipping import reference
from tipping_core.models.tipping.world import draw_world
from tipping_core.networks.keys import Network
from tipping_core.values import head_count

LATTICE = Network("lattice", 100, False, False)


def test_the_generator_is_splitmix64():
    stream = reference.Stream(1234567)
    assert [stream.word(), stream.word()] == [6457827717110365317, 3203168211198807973]


@pytest.mark.parametrize("chance", [0.0, 0.01, 0.3, 0.5, 0.75, 1.0])
def test_coins_have_their_chance_and_are_independent(chance):
    stream = reference.Stream(1)
    tosses = np.array([stream.coins(64, chance) for _ in range(500)])
    for heads, expected in (tosses, chance), (tosses[:, ::2] & tosses[:, 1::2], chance**2):
        assert abs(heads.mean() - expected) <= 4 * (expected * (1 - expected) / heads.size) ** 0.5


@pytest.mark.parametrize("side", [1, 2, 3, 6])
@pytest.mark.parametrize("torus", [False, True])
@pytest.mark.parametrize("moore", [False, True])
def test_lattices(side, torus, moore):
    line = nx.cycle_graph(side) if torus and side > 2 else nx.path_graph(side)
    twin = (nx.strong_product if moore else nx.cartesian_product)(line, line)
    graph = draw_world(Network("lattice", side**2, torus, moore), "exact", 0.0, 0, 0).graph
    assert nx.utils.graphs_equal(as_networkx(graph), nx.relabel_nodes(twin, lambda xy: xy[0] * side + xy[1]))
    assert graph.mean_degree == 2 * twin.number_of_edges() / side**2


@pytest.mark.parametrize(("size", "k", "p"), [(40, 4, 0.0), (40, 4, 0.1), (40, 2, 1.0), (9, 6, 0.7), (7, 6, 1.0)])
def test_small_worlds_are_distributed_as_in_networkx(size, k, p):
    def features(graph):
        degrees = [degree for _, degree in graph.degree]
        return graph.number_of_edges(), nx.transitivity(graph), np.var(degrees), nx.is_connected(graph)

    network = Network("smallworld", size, k=k, p=p)
    ours = [features(as_networkx(draw_world(network, "exact", 0.0, 0, trial).graph)) for trial in range(300)]
    assert_same_mean(ours, [features(nx.watts_strogatz_graph(size, k, p, seed)) for seed in range(300)])


@pytest.mark.parametrize(
    ("share", "total", "count"), [(0.1, 225, 22), (0.3, 225, 68), (0.07, 150, 10), (0.005, 100, 0)]
)
def test_halves_go_to_the_even_number_after_float_noise(share, total, count):
    assert head_count(share, total) == count


@pytest.mark.parametrize("network", [LATTICE, Network("smallworld", 100, k=4, p=0.1)])
@pytest.mark.parametrize("fraction", [0.0, 0.37, 1.0])
def test_exact_placement_takes_exactly_k_nodes(network, fraction):
    placed = draw_world(network, "exact", fraction, 0, 0).influencers.tolist()
    assert len(placed) == len(set(placed)) == round(100 * fraction)


def test_points_are_spread_as_haltons_are():
    x, y = np.divmod(draw_world(Network("lattice", 36**2, False, False), "exact", 36 / 36**2, 0, 0).influencers, 36)
    assert len(set(zip(x // 9, y // 4, strict=True))) == 36


@pytest.mark.parametrize("network", [LATTICE, Network("smallworld", 100, k=4, p=0.1)])
def test_rounded_placement_is_distributed_as_with_scipys_halton(network):
    def with_scipy(seed):
        u, v = qmc.Halton(2, rng=seed).random(70).T
        nodes = np.round(u * 10) * 10 + np.round(v * 10) if network is LATTICE else np.round(u * 100)
        return nodes[nodes < 100]

    def features(nodes):
        nodes = np.unique(nodes)
        return len(nodes), np.count_nonzero(np.diff(nodes) == 1), nodes.mean()

    ours = [features(draw_world(network, "rounded", 0.7, 0, trial).influencers) for trial in range(400)]
    assert_same_mean(ours, [features(with_scipy(seed)) for seed in range(400)])


def test_a_world_is_drawn_anew_for_each_seed_trial_and_f():
    network = Network("smallworld", 100, k=4, p=0.1)
    draws = [(0.2, 0, 0), (0.2, 0, 0), (0.2, 0, 1), (0.2, 1, 0), (0.201, 0, 0)]
    worlds = [draw_world(network, "exact", *draw) for draw in draws]
    assert len({world.graph.targets.tobytes() for world in worlds}) == 4
    assert len({world.influencers.tobytes() for world in worlds}) == 4
