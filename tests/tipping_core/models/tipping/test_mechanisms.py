"""The further networks, placements and rules: against the reference, networkx and theory."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from model_checks import agreed, as_networkx, assert_same_mean, dynamics, graphs, shares, world_on

from tipping_core.chances import Chances
from tipping_core.errors import InputError
from tipping_core.models.tipping import general
from tipping_core.models.tipping.mechanisms import DEFAULTS, MECHANISMS
from tipping_core.models.tipping.runs import is_frozen
from tipping_core.models.tipping.simulation import Role, Runs, moment, outcomes, trajectory
from tipping_core.models.tipping.world import Dynamics, draw_world
from tipping_core.networks.keys import Network
from tipping_core.values import Choice, Whole


def values_of(parameter):
    """From its declaration, so that a new mechanism is tested without being named here."""
    if isinstance(parameter.kind, Choice):
        return st.sampled_from(parameter.kind.names)
    return st.sampled_from([1, 2, 9, 30] if isinstance(parameter.kind, Whole) else [0.0, 0.03, 0.25, 0.4, 1.0])


def is_refused(point):
    try:
        for columns, check in (each for mechanism in MECHANISMS for each in mechanism.constraints):
            check(**{name: (DEFAULTS | point)[name] for name in columns})
    except InputError:
        return True
    return False


@st.composite
def rules_for(draw, point, mechanisms):
    """These mechanisms in turn, each if it has a meaning beside those before it."""
    rules = {}
    for mechanism in draw(mechanisms):
        keys = {each.column: values_of(each) for each in mechanism.parameters if not each.part_of}
        for own in draw(
            st.lists(
                st.fixed_dictionaries(dict(list(keys.items())[:1]), optional=dict(list(keys.items())[1:])),
                min_size=3,
                max_size=3,
            )
        ):
            rules = rules if is_refused(point | rules | own) else rules | own
    return rules


def agreed_under(mechanisms, data, graph, fraction, dynamics, seed, **fixed):
    influencers = np.random.default_rng(seed).permutation(len(graph))[: round(fraction * len(graph))]
    rules = data.draw(rules_for({"f": fraction, "N": len(graph), **vars(dynamics)}, mechanisms))
    world = replace(world_on(graph, influencers, str(seed)), rules=(rules or DEFAULTS) | fixed)
    _, _, switches = agreed(world, dynamics)
    earlier = Dynamics(0.5, dynamics.memory + 2, 9)
    assert outcomes(world, Runs.of(earlier, dynamics))[1, 2] == switches


fractions = shares | st.floats(0.15, 0.45)
long_dynamics = dynamics | st.builds(Dynamics, st.sampled_from([0.0, 0.3, 0.5]), st.integers(0, 4), st.just(45))


@pytest.mark.parametrize(
    "mechanism", [each for each in MECHANISMS if each.parameters], ids=lambda each: each.parameters[0].key
)
@settings(max_examples=40)
@given(st.data(), graphs, fractions, long_dynamics, st.integers(0, 99))
def test_each_mechanism_alone_matches_the_reference(mechanism, data, graph, fraction, dynamics, seed):
    agreed_under(st.just([mechanism]), data, graph, fraction, dynamics, seed)


@settings(max_examples=200)
@given(st.data(), graphs, fractions, long_dynamics, st.integers(0, 99), st.sampled_from(["ordered", "random"]))
def test_mechanisms_match_the_reference_in_turn(data, graph, fraction, dynamics, seed, schedule):
    some = st.lists(st.sampled_from(MECHANISMS), min_size=1, max_size=4, unique=True)
    agreed_under(some, data, graph, fraction, dynamics, seed, schedule=schedule)


@settings(max_examples=400)
@given(st.data(), graphs, fractions, long_dynamics, st.integers(0, 99))
def test_every_combination_matches_the_reference(data, graph, fraction, dynamics, seed):
    some = st.permutations(MECHANISMS) | st.lists(st.sampled_from(MECHANISMS), min_size=2, max_size=5, unique=True)
    agreed_under(some, data, graph, fraction, dynamics, seed)
    # One for narrow integers, and one for wide; all at once, and in turn.
    assert len(general.run_all.signatures) <= 4


@settings(max_examples=80)
@given(st.data(), graphs, fractions, long_dynamics, st.integers(0, 99))
def test_any_table_of_chances_matches_the_reference(data, graph, fraction, dynamics, seed):
    def rule(ones, seen, state):
        return (0.0, 1.0, 0.3, ones / max(seen, 1), state)[(ones * 7 + seen * seed + state) % 5]

    influencers = np.random.default_rng(seed).permutation(len(graph))[: round(fraction * len(graph))]
    others = {"schedule": data.draw(st.sampled_from(["synchronous", "random"])), "entrenched": seed % 2 / 4}
    world = world_on(graph, influencers, str(seed))
    agreed(replace(world, rules={"update": "rule()", **others}, chances=Chances(rule)), dynamics)


def test_quorum_and_logit_follow_their_definitions():
    star = world_on(nx.star_graph(3), [1, 2])
    assert agreed(replace(star, rules={"update": "quorum"}), Dynamics(0.0, 0, 2))[0] == [0.5, 0.75, 0.75]
    assert agreed(replace(star, rules={"update": "quorum", "quorum": 3}), Dynamics(0.0, 0, 2))[0] == [0.5] * 3
    rules = {"update": "logit", "noise": 0.25, "resistance": 0.75}
    leaves = trajectory(replace(world_on(nx.star_graph(20_000), [0]), rules=rules), Dynamics(0.0, 0, 1))
    assert leaves.adoption[1] == pytest.approx(1 / (1 + np.exp(-1)), abs=0.01)


def test_proportional_agents_settle_at_the_zealots_share():
    means = []
    for trial in range(20):
        world = draw_world(
            Network("complete", 40), "random", 7 / 40, 0, trial, {"update": "proportional", "holdouts": 3 / 40}
        )
        means.append((trajectory(world, Dynamics(0.0, 0, 5000)).adoption[100:].mean() * 40 - 7) / 30)
    error = np.std(means, ddof=1) / len(means) ** 0.5
    assert error < 0.003
    assert np.mean(means) == pytest.approx(7 / 10, abs=4 * error)


def test_with_holdouts_ttu_is_when_all_others_convert_and_the_run_goes_on():
    world = replace(world_on(nx.star_graph(4), [0]), rules={"holdouts": 0.2})
    assert agreed(world, Dynamics(0.0, 0, 3)) == ([0.2, 0.8, 0.8, 0.8], 1, 3)
    assert sorted(moment(world, Dynamics(0.0, 0, 3)).role) == [*[Role.CONVERTED] * 3, Role.INFLUENCER, Role.HOLDOUT]


def test_a_tired_influencer_can_be_won_over_and_an_entrenched_agent_cannot():
    world = world_on(nx.path_graph(2), [0])
    assert agreed(replace(world, rules={"fatigue": 1}), Dynamics(0.0, 0, 2)) == ([0.5, 0.5, 0.5], None, 4)
    assert agreed(replace(world, rules={"fatigue": 1, "entrenched": 1}), Dynamics(0.0, 0, 2)) == ([0.5, 0.5, 1], 2, 3)


def test_a_jumper_needs_no_edge_and_a_seeker_prefers_state_0():
    jumping = replace(world_on(nx.empty_graph(2), [0]), rules={"move": "jump"})
    assert moment(jumping, Dynamics(1.0, 0, 1)).role.tolist() == [Role.UNCONVERTED, Role.INFLUENCER]
    # Step 1 leads from 0 to 1 and converts node 0, but not node 2, which sees a tie. Step 2 must lead there.
    for seed in range(20):
        seeking = replace(world_on(nx.path_graph(6), [0], str(seed)), rules={"move": "seek"})
        assert moment(seeking, Dynamics(1.0, 0, 2)).role[2] == Role.INFLUENCER


def drawn(network, trial=0):
    return as_networkx(draw_world(network, "random", 0.0, 0, trial).graph)


@pytest.mark.parametrize(
    ("network", "twin"),
    [
        (Network("scalefree", 40, k=4), lambda seed: nx.barabasi_albert_graph(40, 2, seed)),
        (Network("random", 40, k=4), lambda seed: nx.gnm_random_graph(40, 80, seed)),
        (Network("random", 9, k=6), lambda seed: nx.gnm_random_graph(9, 27, seed)),
        (Network("complete", 7), lambda seed: nx.complete_graph(7)),
    ],
)
def test_networks_are_distributed_as_in_networkx(network, twin):
    def features(graph):
        degrees = [graph.degree[node] for node in range(len(graph))]
        return graph.number_of_edges(), nx.transitivity(graph), np.var(degrees), degrees[0], degrees[-1]

    assert_same_mean([features(drawn(network, trial)) for trial in range(300)], [features(twin(n)) for n in range(300)])


def test_communities_have_their_share_of_edges_between_groups():
    graph = drawn(Network("communities", 102, k=6, p=0.2, groups=4))
    assert graph.number_of_edges() == 306
    assert sum(u * 4 // 102 != v * 4 // 102 for u, v in graph.edges) == 61


def test_hubs_share_the_other_nodes_evenly():
    assert [degree for _, degree in drawn(Network("hubs", 10, groups=3)).degree] == [5, 4, 4, *[1] * 7]


def test_placements_by_degree_break_ties_at_random():
    def placed(placement, fraction):
        worlds = [draw_world(Network("hubs", 10, groups=3), placement, fraction, 0, trial) for trial in range(60)]
        return {tuple(world.influencers.tolist()) for world in worlds}

    assert placed("degree", 0.2) == {(0, 1), (0, 2)}
    assert placed("periphery", 0.1) == {(leaf,) for leaf in range(3, 10)}
    assert placed("random", 0.1) == {(node,) for node in range(10)}


@pytest.mark.parametrize("trial", range(10))
def test_a_cluster_grows_breadth_first_and_then_starts_again(trial):
    world = draw_world(Network("random", 60, k=2), "cluster", 0.9, 0, trial)
    graph, placed = as_networkx(world.graph), world.influencers.tolist()
    assert len(set(placed)) == 54
    while placed:
        distance = nx.single_source_shortest_path_length(graph, placed[0])
        own, placed = placed[: len(distance)], placed[len(distance) :]
        assert [distance[node] for node in own] == sorted(distance.values())[: len(own)]


@pytest.mark.parametrize(("f", "mobility", "frozen"), [(0.2, 0.0, True), (0.6, 0.0, False), (0.2, 0.1, False)])
def test_a_run_is_frozen_if_it_can_never_change(f, mobility, frozen):
    point = {"topology": "complete", "N": 10, "placement": "exact", "memory": 0, "steps": 9, "seed": 0, "trial": 0}
    assert is_frozen(point | {"f": f, "mobility": mobility}) == frozen
