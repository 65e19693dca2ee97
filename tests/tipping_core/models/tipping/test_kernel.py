"""The kernel against the reference, and both against cases worked out on paper."""

from unittest.mock import patch

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from model_checks import agreed, dynamics, graphs, shares, world_on

from tipping_core import simulate
from tipping_core.declaration import NEVER
from tipping_core.models.tipping import reference, simulation
from tipping_core.models.tipping import runs as points
from tipping_core.models.tipping.kernel_agents import CACHED_AGENTS
from tipping_core.models.tipping.simulation import Role, Runs, moment, outcomes, trajectory
from tipping_core.models.tipping.world import Dynamics, draw_world
from tipping_core.networks.keys import Network
from tipping_core.vectors import LANES

networks = st.one_of(
    st.builds(Network, st.just("lattice"), st.sampled_from([1, 4, 9, 64, 169]), st.booleans(), st.booleans()),
    st.builds(Network, st.just("smallworld"), st.integers(9, 140), k=st.sampled_from([0, 2, 8]), p=shares),
)


@settings(max_examples=200)
@given(graphs, shares, dynamics, st.integers(0, 99))
def test_kernel_matches_reference_on_any_graph(graph, fraction, dynamics, seed):
    influencers = np.random.default_rng(seed).permutation(len(graph))[: round(fraction * len(graph))]
    agreed(world_on(graph, influencers, str(seed)), dynamics)


@settings(max_examples=200)
@given(networks, st.sampled_from(["exact", "rounded"]), shares | st.floats(0.1, 0.3), dynamics, st.integers(0, 9))
def test_kernel_matches_reference_on_drawn_worlds(network, placement, fraction, dynamics, trial):
    agreed(draw_world(network, placement, fraction, 0, trial), dynamics)


@pytest.mark.parametrize(("leaves", "memory"), [(127, 257), (127, 258), (128, 0), (3, 300)])
@pytest.mark.parametrize("mobility", [0.0, 0.1])
def test_sums_do_not_overflow_on_hubs_with_long_memories(leaves, memory, mobility):
    graph = nx.disjoint_union(nx.star_graph(leaves), nx.path_graph(2))
    for influencers in [leaves + 1], list(range(1, leaves + 1)):
        agreed(world_on(graph, influencers), Dynamics(mobility, memory, 330))


ON_PAPER = {
    "a hub converts its leaves at once": (nx.star_graph(3), [0], (0, 0, 9), [1, 4], 1, 3),
    "a tie changes nothing": (nx.path_graph(3), [0], (0, 0, 3), [1, 1, 1, 1], None, 0),
    "an isolated agent never converts": (nx.empty_graph(2), [0], (1, 0, 2), [1, 1, 1], None, 0),
    "everyone is an influencer": (nx.path_graph(2), [0, 1], (1, 5, 9), [2], 0, 0),
    "no steps": (nx.star_graph(3), [0], (0, 0, 0), [1], None, 0),
    # The hub sees 2 to 1 and converts. The last leaf sees that a step later, as updates are simultaneous.
    "simultaneous": (nx.star_graph(3), [1, 2], (0, 0, 9), [2, 3, 4], 2, 2),
    # With a memory that leaf has 0, 1 at step 2, a tie; then 0, 1, 1 or (with M = 1) 1, 1.
    "a memory delays": (nx.star_graph(3), [1, 2], (0, 1, 9), [2, 3, 3, 4], 3, 2),
    "a longer one no more": (nx.star_graph(3), [1, 2], (0, 200, 9), [2, 3, 3, 4], 3, 2),
    # The influencer must move to the middle of the path before anyone observes.
    "moving comes first": (nx.path_graph(3), [0], (1, 0, 9), [1, 3], 1, 2),
}


@pytest.mark.parametrize("case", ON_PAPER)
def test_cases_worked_out_on_paper(case):
    graph, influencers, run, converted, ttu, switches = ON_PAPER[case]
    expected = [count / len(graph) for count in converted], ttu, switches
    assert agreed(world_on(graph, influencers), Dynamics(float(run[0]), *run[1:])) == expected


@pytest.mark.parametrize(("turns", "nodes"), [([0, 1], [0, 2]), ([1, 0], [1, 2])])
def test_turns_are_taken_in_order(turns, nodes):
    """On a path, 1 can only move to 2. If 0 goes first it has no ordinary neighbour, and otherwise it follows to 1."""
    world, one_step = world_on(nx.path_graph(4), turns), Dynamics(1.0, 0, 1)
    assert np.flatnonzero(moment(world, one_step).role == Role.INFLUENCER).tolist() == nodes
    assert sorted(agent.node for agent in reference.Model(world, one_step).run().influencers) == nodes


def test_a_displaced_agent_takes_its_memory_along():
    model = reference.Model(world_on(nx.path_graph(2), [0]), Dynamics(1.0, 3, 9))
    model.observe(model.ordinary)
    model.move()
    assert (model.at[0].committed, list(model.at[0].counts)) == (False, [[0, 1, 0]])


def test_a_mover_picks_uniformly_among_ordinary_neighbours():
    # From node 0, which an influencer (1) also adjoins: at hub 2 it converts more than at leaves 3 or 4.
    graph = nx.Graph([(0, 1), (0, 2), (0, 3), (0, 4), (2, 5), (2, 6)])
    trials, at_hub = 3000, 0
    for seed in range(trials):
        model = reference.Model(world_on(graph, [0, 1], str(seed)), Dynamics(1.0, 0, 1))
        model.move()
        at_hub += model.influencers[0].node == 2
    assert at_hub / trials == pytest.approx(1 / 3, abs=4 * (2 / 9 / trials) ** 0.5)


@given(networks, st.lists(dynamics, min_size=2, max_size=5))
def test_a_run_does_not_depend_on_its_batch(network, runs):
    world = draw_world(network, "exact", 0.2, 0, 0)
    assert outcomes(world, Runs.of(*runs)).tolist() == [outcomes(world, Runs.of(run))[0].tolist() for run in runs]


def agreed_together(world, runs):
    """Both loops, given all the runs at once, match the reference, and compute the steps that each needs alone."""
    plain = [reference.Model(world, run).run() for run in runs]
    expected = [
        [sum(agent.state for agent in run.agents), NEVER if run.ttu is None else run.ttu, run.switches] for run in plain
    ]
    alone = [outcomes(world, Runs.of(run))[0].tolist() for run in runs]
    assert [row[:3] for row in alone] == expected
    for in_lanes in True, False:
        assert outcomes(world, Runs.of(*runs), in_lanes).tolist() == alone
    return alone


@st.composite
def related_runs(draw):
    """Runs in any order, of which many share a mobility, some a memory too, and some everything."""
    mobilities = st.sampled_from(draw(st.lists(shares, min_size=1, max_size=2)))
    memories = st.integers(0, 3) | st.integers(0, 25) | st.just(300)
    return draw(st.lists(st.builds(Dynamics, mobilities, memories, st.integers(0, 40)), min_size=1, max_size=12))


@settings(max_examples=100)
@given(graphs, shares, related_runs(), st.integers(0, 99))
def test_runs_made_together_match_the_reference_on_any_graph(graph, fraction, runs, seed):
    influencers = np.random.default_rng(seed).permutation(len(graph))[: round(fraction * len(graph))]
    agreed_together(world_on(graph, influencers, str(seed)), runs)


@settings(max_examples=60)
@given(networks, st.floats(0.05, 0.4), related_runs(), st.sampled_from([0, 2000, 2**23]))
def test_runs_made_together_match_the_reference_however_small_the_ring(network, fraction, runs, room):
    with patch.object(simulation, "RING_VALUES", room):
        agreed_together(draw_world(network, "exact", fraction, 0, 0), runs)


@settings(max_examples=15)
@given(networks, st.floats(0.1, 0.4), shares, st.integers(LANES, 2 * LANES + 1))
def test_more_memories_than_lanes_match_the_reference(network, fraction, mobility, count):
    world = draw_world(network, "exact", fraction, 0, 0)
    agreed_together(world, [Dynamics(mobility, memory, 36) for memory in range(count)])


def test_lanes_go_on_after_others_have_ended():
    world = draw_world(Network("lattice", 81, True, False), "exact", 0.25, 0, 0)
    found = agreed_together(world, [Dynamics(0.3, memory, steps) for memory in range(12) for steps in (90, 0, 7)])
    assert len({ttu for _, ttu, _, _ in found}) > 4


@pytest.mark.parametrize(("leaves", "memory"), [(127, 257), (127, 258), (128, 2), (3, 300)])
@pytest.mark.parametrize("mobility", [0.0, 0.1])
def test_lanes_do_not_overflow_on_hubs_with_long_memories(leaves, memory, mobility):
    graph = nx.disjoint_union(nx.star_graph(leaves), nx.path_graph(2))
    for influencers in [leaves + 1], list(range(1, leaves + 1)):
        agreed_together(world_on(graph, influencers), [Dynamics(mobility, each, 330) for each in (0, 1, memory)])


def test_the_widest_integers_serve_the_largest_hubs():
    graph = nx.disjoint_union(nx.star_graph(2**15), nx.path_graph(2))
    agreed_together(world_on(graph, list(range(1, 2**15 + 1))), [Dynamics(0.0, memory, 1) for memory in (0, 1)])


def test_a_hubs_sight_may_swing_from_one_extreme_to_the_other():
    graph = nx.complete_bipartite_graph(3, 120)
    graph.add_node("isolated")
    world = world_on(nx.convert_node_labels_to_integers(graph), [0, 1])
    agreed_together(world, [Dynamics(0.0, memory, 9) for memory in (0, 1)])


def test_lanes_are_used_only_where_runs_share_enough():
    world = draw_world(Network("lattice", 225, True, False), "exact", 0.1, 0, 0)

    def lanes_pay(runs):
        return simulation._plan(world, Runs.of(*runs))[-1]

    assert lanes_pay(Dynamics(0.1, memory, 9) for memory in range(5))
    assert not lanes_pay(Dynamics(0.1, 5, steps) for steps in range(5))
    assert not lanes_pay(Dynamics(each / 9, each, 9) for each in range(5))
    world = draw_world(Network("smallworld", CACHED_AGENTS + 1, k=2, p=0.0), "random", 0.1, 0, 0)
    assert not lanes_pay(Dynamics(0.5, memory, 9) for memory in range(2))
    assert lanes_pay(Dynamics(0.5, memory, 9) for memory in range(LANES))


@pytest.mark.parametrize(("memories", "lengths"), [(5, [5, 5]), (LANES + 1, [LANES, 1, LANES, 1])])
def test_pieces_keep_a_mobilitys_runs_together_up_to_a_limit(memories, lengths):
    world = draw_world(Network("lattice", 25, True, False), "exact", 0.2, 0, 0)
    runs = Runs.of(*(Dynamics(mobility, memory, 9) for mobility in (0.1, 0.2) for memory in range(memories)))
    with patch.object(points, "_AGENT_STEPS_A_PIECE", 1):
        pieces = list(points._pieces(world, runs))
    assert [len(piece.steps) for piece in pieces] == lengths
    assert np.concatenate([piece.memory for piece in pieces]).tolist() == runs.memory.tolist()


def test_a_population_that_is_fetched_ahead_matches_the_reference():
    world = draw_world(Network("smallworld", CACHED_AGENTS + 1, k=4, p=0.1), "exact", 0.3, 0, 0)
    assert agreed(world, Dynamics(0.5, 1, 2))[2] > 1000


def test_a_longer_horizon_continues_the_trajectory():
    world = draw_world(Network("smallworld", 100, k=4, p=0.1), "exact", 0.12, 0, 0)
    short, long = (trajectory(world, Dynamics(0.1, 40, steps)).adoption for steps in (30, 300))
    assert len(long) > len(short) == 31
    assert long[:31].tolist() == short.tolist()


def test_simulate_takes_any_labels_and_simplifies_the_graph():
    graph = nx.MultiDiGraph([("hub", (1, 2)), ((1, 2), "hub"), (3.5, "hub"), (3.5, 3.5), ("hub", frozenset())])
    run = simulate(graph, ["hub"], m=0, M=0)
    assert (run.adoption.tolist(), run.ttu, run.switches) == ([0.25, 1.0], 1, 3)


@pytest.mark.parametrize(
    ("influencers", "keys", "message"),
    [([9], {}, "9 is not a node"), ([0, 0], {}, "twice"), ([0], {"m": 2}, "m=2"), ([0], {"M": 0.5}, "M=0.5")],
)
def test_simulate_refuses_bad_input(influencers, keys, message):
    with pytest.raises(ValueError, match=message):
        simulate(nx.path_graph(3), influencers, **keys)
    with pytest.raises(ValueError, match="networkx graph"):
        simulate(np.eye(3), [0])


def test_a_set_of_influencers_takes_turns_in_the_graphs_order():
    graph, given = nx.karate_club_graph(), {33, 8, 0, 2, 17}
    assert list(given) != sorted(given)
    runs = [simulate(graph, each, m=0.1).adoption.tolist() for each in (given, sorted(given), list(given))]
    assert runs[0] == runs[1] != runs[2]
