import itertools

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csr_array

from tipping_core.networks.bound import lower_bound
from tipping_core.networks.cascade import Cascade
from tipping_core.networks.exhaustion import any_of_size
from tipping_core.networks.fewest import COOLINGS, fewest
from tipping_core.networks.greedy import greedy
from tipping_core.networks.reduction import reduced
from tipping_core.networks.view import Audience
from tipping_core.streams import open_stream

PLENTY = 10**9


def nodes(people):
    return np.array(list(people), np.uint32)


def cascade_on(weights, needs, given=(), excluded=()):
    ties = csr_array(weights)
    audience = Audience(nodes(ties.indptr), nodes(ties.indices), ties.data.astype(np.int64))
    return Cascade(audience, needs.astype(np.int64), (1, 1), True, nodes(given), nodes(excluded))


def reach(cascade, people, rounds=99):
    """Run the cascade plainly."""
    weights, is_converted = cascade.ties.toarray(), np.isin(np.arange(len(cascade.needs)), people)
    for _ in range(rounds):
        if not (is_new := ~is_converted & (is_converted @ weights >= cascade.needs)).any():
            break
        is_converted |= is_new
    return is_converted.sum()


def drawn(seed, most=10):
    """Draw a cascade that may be directed and weighted, with given and excluded people, in which all can convert."""
    random = np.random.default_rng(seed)
    size = random.integers(2, most)
    weights = (random.random((size, size)) < random.uniform(1, 5) / size) * ~np.eye(size, dtype=bool)
    weights = weights * random.integers(1, random.choice([2, 5, 2**36]), (size, size))
    if random.random() < 0.6:
        weights = np.triu(weights) + np.triu(weights).T
    needs = 1 + weights.sum(axis=0) * random.uniform(0, random.uniform(0.3, 1.2), size)
    roles = random.choice(3, size, p=[0.65, 0.1, 0.25]) * (seed % 2)
    cascade = cascade_on(weights, needs, np.flatnonzero(roles == 1), np.flatnonzero(roles == 2))
    return cascade if reach(cascade, np.flatnonzero(roles < 2)) == size else drawn(seed + 10_000, most)


def optimum(cascade, goal, rounds=99):
    free = np.flatnonzero(cascade.is_open)
    sets = ([*cascade.given, *more] for count in range(len(free) + 1) for more in itertools.combinations(free, count))
    return next((len(people) for people in sets if reach(cascade, people, rounds) >= goal), None)


def is_answer(cascade, people, goal, rounds=99):
    obeys = set(cascade.given) <= set(people) and not set(cascade.excluded) & set(people)
    return obeys and len(set(people)) == len(people) and reach(cascade, people, rounds) >= goal


def test_the_bound_is_never_above_the_optimum_and_meets_it_where_all_can_be_tried():
    for seed in range(60):
        cascade = drawn(seed)
        best = optimum(cascade, len(cascade.needs))
        assert lower_bound(cascade, 0) <= best == lower_bound(cascade, PLENTY)


def test_reducing_keeps_the_optimum():
    taken_out = 0
    for seed in range(100):
        settled, core, members = reduced(cascade := drawn(seed))
        people = any_of_size(core, optimum(core, len(members)), len(members), PLENTY)[1]
        assert is_answer(cascade, [*settled, *members[people]], len(cascade.needs))
        assert len(settled) + len(people) == optimum(cascade, len(cascade.needs))
        taken_out += len(cascade.needs) - len(members) - len(settled)
    assert taken_out > 100


def test_trying_every_set_finds_the_optimum_or_says_that_it_gave_up():
    for seed in range(100):
        goal = 1 + seed % len((cascade := drawn(seed)).needs)
        best = optimum(cascade, goal)
        assert any_of_size(cascade, best - 1, goal, PLENTY) == (True, None)
        assert is_answer(cascade, any_of_size(cascade, best, goal, PLENTY)[1], goal)
    assert any_of_size(cascade_on(1 - np.eye(9), np.full(9, 5)), 4, 9, 100) == (False, None)


@pytest.mark.parametrize("rounds", [0, 1, 2, 99])
def test_the_search_finds_the_optimum_within_the_horizon(rounds):
    for seed in range(24):
        size = len((cascade := drawn(seed)).needs)
        goal, start = size if seed % 3 else 1 + seed % size, nodes(np.flatnonzero(cascade.is_open))
        people = fewest(cascade, goal, rounds, start, 24, COOLINGS[seed % 4], open_stream("test", str(seed)))
        assert (None if people is None else len(people)) == optimum(cascade, goal, rounds)
        assert people is None or is_answer(cascade, people, goal, rounds)


def test_the_heuristic_is_the_plain_one():
    for seed in range(40):
        size = len((cascade := drawn(seed, 40)).needs)
        goal, order = size - seed % 3 * size // 4, np.random.default_rng(seed).permutation(size)
        people = list(cascade.given)
        for node in order[cascade.is_open[order]]:
            if reach(cascade, people) < min(goal, reach(cascade, [*people, node])):
                people.append(node)
        for node in people[len(cascade.given) :][::-1]:
            if reach(cascade, fewer := [each for each in people if each != node]) >= goal:
                people = fewer
        assert greedy(cascade, goal, nodes(order), PLENTY).tolist() == people


def test_nothing_is_found_if_the_excluded_cannot_convert():
    cascade = cascade_on(1 - np.eye(3), np.full(3, 2), excluded=[0, 1])
    assert greedy(cascade, 3, nodes(range(3)), PLENTY) is None
    assert fewest(cascade, 3, 9, nodes([2]), 8, COOLINGS[0], open_stream("test", "")) is None


def test_groups_of_one_component_add_up():
    """Each clique needs three recruits even if its neighbours have converted. Counting all ties at once gives none."""
    weights = nx.to_numpy_array(nx.ring_of_cliques(40, 8), dtype=int)
    assert lower_bound(cascade_on(weights, np.full(320, 4)), PLENTY // 100) == 120


def test_annealing_beats_the_heuristic():
    weights = nx.to_numpy_array(nx.watts_strogatz_graph(400, 10, 0.1, seed=0), dtype=int)
    cascade = cascade_on(weights, (weights.sum(axis=0) + 1) // 2)
    start = greedy(cascade, 400, nodes(np.argsort(-weights.sum(axis=0), kind="stable")), PLENTY)
    people = fewest(cascade, 400, 400, start, 400, COOLINGS[0], open_stream("test", ""))
    assert is_answer(cascade, people, 400, 400)
    assert len(people) < len(start)
