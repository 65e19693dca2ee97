"""Agents who take turns: against the reference, and against cases worked out on paper."""

from dataclasses import replace
from unittest.mock import patch

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from model_checks import agreed, graphs, shares, world_on

from tipping_core.models.tipping import cascade, runs, simulation
from tipping_core.models.tipping.simulation import Role, Runs, course_of, lives, moment, outcomes
from tipping_core.models.tipping.world import Dynamics
from tipping_core.networks.view import Audience
from tipping_core.vectors import LANES

schedules = st.sampled_from(["ordered", "random"])


def under(schedule, graph, influencers, name="test", **rules):
    return replace(world_on(graph, influencers, name), rules={"schedule": schedule, **rules})


def some_of(graph, fraction, seed):
    return np.random.default_rng(seed).permutation(len(graph))[: round(fraction * len(graph))]


def agreed_together(world, together):
    """The lanes give what the general loop does, and that follows the reference."""
    found = outcomes(world, Runs.of(*together), in_lanes=True)
    assert found.tolist() == outcomes(world, Runs.of(*together), in_lanes=False)[:, :4].tolist()
    assert agreed(world, together[0])[2] == found[0, 2]


@settings(max_examples=120)
@given(st.data(), schedules, graphs, shares | st.floats(0.1, 0.4), st.integers(0, 99), st.sampled_from([0, 2**23]))
def test_runs_made_together_match_the_reference(data, schedule, graph, fraction, seed, room):
    mobilities = st.sampled_from(data.draw(st.lists(shares, min_size=1, max_size=2)))
    each = st.builds(Dynamics, mobilities, st.integers(0, 3) | st.integers(0, 25) | st.just(300), st.integers(0, 40))
    world = under(schedule, graph, some_of(graph, fraction, seed), str(seed))
    with patch.object(simulation, "RING_VALUES", room):
        agreed_together(world, data.draw(st.lists(each, min_size=1, max_size=12)))


@pytest.mark.parametrize("schedule", ["ordered", "random"])
def test_there_may_be_more_memories_than_lanes(schedule):
    graph = nx.watts_strogatz_graph(150, 4, 0.1, 0)
    world = under(schedule, graph, some_of(graph, 0.2, 0))
    agreed_together(world, [Dynamics(0.3, memory, 200) for memory in range(2 * LANES + 1)])


@pytest.mark.parametrize(("leaves", "memory"), [(127, 257), (127, 258), (128, 2)])
def test_sums_do_not_overflow_on_hubs_with_long_memories(leaves, memory):
    graph = nx.disjoint_union(nx.star_graph(leaves), nx.path_graph(2))
    for influencers in [leaves + 1], list(range(1, leaves + 1)):
        agreed_together(under("ordered", graph, influencers), [Dynamics(0.1, each, 330) for each in (memory, 0)])


@settings(max_examples=40)
@given(schedules, graphs, shares, st.integers(0, 99), st.sampled_from([{}, {"rivals": 0.1}, {"sanction": 0.3}]))
def test_directions_weights_and_layers_match_the_reference(schedule, graph, mobility, seed, rules):
    world = under(schedule, graph, some_of(graph, 0.3, seed), str(seed), **rules)
    # Each way along a tie has a weight of its own, which may be none.
    weights = np.random.default_rng(seed).integers(0, 4, len(world.graph.targets))
    crossable = world_on(nx.cycle_graph(len(graph)) if len(graph) > 2 else graph, []).graph
    view = replace(world.view, audience=Audience(*world.graph, weights), crossable=crossable)
    agreed(replace(world, view=view), Dynamics(mobility, seed % 4, 20))


ON_PAPER = {
    # The hub, 0, sees 2 to 1 and converts. The last leaf sees that in the same step.
    "the later see the earlier": (nx.star_graph(3), [1, 2], 0, {}, [2, 3, 4], [2, 4]),
    "but not the other way": (nx.Graph([(3, 0), (3, 1), (3, 2)]), [1, 2], 0, {}, [2, 3, 4], [2, 3, 4]),
    "one step can cross a path": (nx.path_graph(4), [0], 0, {"resistance": 0.4}, [1, 2, 3, 4], [1, 4]),
    # Person 0 looks before the influencer has come to the middle. Person 1 looks too soon as well, and sees a tie.
    "a mover waits for its turn": (nx.path_graph(3), [2], 1, {}, [1, 3], [1, 1]),
}


@pytest.mark.parametrize("case", ON_PAPER)
def test_cases_worked_out_on_paper(case):
    graph, influencers, mobility, rules, at_once, in_turn = ON_PAPER[case]
    for schedule, converted in ("synchronous", at_once), ("ordered", in_turn):
        world = under(schedule, graph, influencers, **rules)
        dynamics = Dynamics(float(mobility), 0, len(converted) - 1)
        assert agreed(world, dynamics)[0] == [count / len(graph) for count in converted]
        assert outcomes(world, Runs.of(dynamics))[0, 0] == converted[-1]


def test_a_random_order_is_uniform_and_new_in_each_step():
    """Three people in a row convert in one step in 1 order of 6. They need three steps in 1 case of 4."""
    worlds = [under("random", nx.path_graph(4), [0], str(seed), resistance=0.4) for seed in range(1500)]
    times = [outcomes(world, Runs.of(Dynamics(0.0, 0, 9)))[0, 1] for world in worlds]
    assert np.bincount(times)[1:] / 1500 == pytest.approx([1 / 6, 7 / 12, 1 / 4], abs=4 * (0.25 / 1500) ** 0.5)


def test_pictures_lives_and_courses_follow_the_schedule():
    world, dynamics = under("ordered", nx.star_graph(3), [1, 2]), Dynamics(0.0, 0, 1)
    assert moment(world, dynamics).role.tolist() == [Role.CONVERTED, Role.INFLUENCER, Role.INFLUENCER, Role.CONVERTED]
    assert lives(world, dynamics)[1].tolist() == [1, 0, 0, 1]
    assert course_of(world, dynamics, np.arange(2))[0].tolist() == [0.5, 1]


@pytest.mark.parametrize("schedule", ["ordered", "random"])
def test_a_schedule_keeps_the_world_and_a_static_run_freezes(schedule):
    point = {"topology": "smallworld", "N": 50, "k": 4, "p": 0.2, "placement": "exact", "f": 0.1, "seed": 0, "trial": 0}
    usual, other = runs.world_at(point, {}), runs.world_at(point | {"schedule": schedule}, {})
    assert (usual.identity, usual.influencers.tolist()) == (other.identity, other.influencers.tolist())
    assert usual.graph.targets.tolist() == other.graph.targets.tolist()
    point |= {"schedule": schedule, "memory": 2, "steps": 30}
    assert [runs.is_frozen(point | {"mobility": each}) for each in (0.0, 0.01)] == [True, False]


@settings(max_examples=60)
@given(schedules, graphs, st.integers(0, 3), st.integers(0, 9), st.integers(0, 99))
def test_a_run_ends_between_the_cascades_sure_rounds_and_its_most(schedule, graph, memory, steps, seed):
    world = under(schedule, graph, some_of(graph, 0.1, seed), str(seed), resistance=0.2)
    found = cascade({"mobility": 0, "memory": memory, "steps": steps, **world.rules}, world.view, {})
    needs, reached = found.needs.tolist(), [set(world.influencers.tolist())]
    while len(reached) < 2 or reached[-1] != reached[-2]:
        reached.append(reached[-1] | {node for node in graph if len(reached[-1] & set(graph[node])) >= needs[node]})
    least, most = (len(reached[min(rounds, len(reached) - 1)]) for rounds in found.rounds)
    assert least <= outcomes(world, Runs.of(Dynamics(0.0, memory, steps)))[0, 0] <= most
    assert found.is_exact == (schedule == "ordered")
