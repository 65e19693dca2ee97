"""The pieces of a search that workers do. Each depends on its arguments alone, and does a fixed amount of work."""

import math

import numpy as np

from sweeps.workflows.recruiting.problem import Problem
from tipping_core.networks.bound import lower_bound
from tipping_core.networks.exhaustion import any_of_size
from tipping_core.networks.fewest import COOLINGS, fewest
from tipping_core.networks.graph import Nodes
from tipping_core.networks.greedy import greedy
from tipping_core.networks.reach import Reach, most_reached

_ANNEALED, _TRIED = 30_000_000, 1_000_000_000
"""Visits to people and ties, by an attempt and by trying every set: each about two seconds' work."""
_PRUNED = 20_000_000_000
"""Visits to ties, by the heuristic as it drops people. That is minutes' work, and enough for a million ties."""
_LEAST_PASSES = 24
_SWAPPED = 800_000_000
"""Visits by an attempt within a budget."""
_SAMPLED, _MOST_NETWORKS = 4_000_000, 48
"""Such an attempt draws networks up to so many people and ties in all."""


def extent(problem: Problem) -> int:
    return problem.size + len(problem.view.graph.targets)


def affordable(problem: Problem, count: int) -> int:
    """Return how many of these attempts to make. On a very large network each is longer, and there are fewer."""
    return min(count, max(count * _ANNEALED // (2 * _LEAST_PASSES * extent(problem)), 2))


def by_heuristic(problem: Problem) -> Nodes | None:
    """Recruit by falling degree whoever is not yet reached, and then drop by rising degree whoever can be spared."""
    assert problem.cascade
    return _judged(problem, greedy(problem.cascade, problem.goal, problem.by_degree, _PRUNED))


def unpruned(problem: Problem) -> Nodes | None:
    """Do only the heuristic's first pass, which is quick on any network."""
    assert problem.cascade
    return greedy(problem.cascade, problem.goal, problem.by_degree, 0)


def from_cascade(problem: Problem, number: int, rounds: int, effort: float, start: Nodes) -> Nodes | None:
    """Improve on these people, for a cascade of so many rounds."""
    assert problem.cascade
    passes = min(_ANNEALED / (extent(problem) + 2 * problem.size), 200 * problem.size)
    passes = max(int(effort * max(passes, _LEAST_PASSES)), 8)
    cooling, stream = COOLINGS[number % len(COOLINGS)], problem.stream(f"attempt {number}")
    return _judged(problem, fewest(problem.cascade, problem.goal, rounds, start, passes, cooling, stream))


def _judged(problem: Problem, people: Nodes | None) -> Nodes | None:
    """Return these people, who start the cascade, or fewer or more of them, as the model itself needs."""
    if people is None:
        return None
    order, count = problem.led_by(people), max(min(len(people), problem.most), 1)
    if problem.is_exact and problem.is_enough(order[:count]):
        return order[:count]
    found = problem.shortest(order, count)
    return problem.shortest(order) if found is None else found


def bound(problem: Problem, effort: float) -> int:
    """Return a number of people such that fewer are not enough."""
    assert problem.cascade
    if problem.goal < problem.size:
        return max(len(problem.cascade.given), 1)
    return lower_bound(problem.cascade, int(4 * effort * _TRIED))


def by_exhaustion(problem: Problem, count: int, effort: float) -> tuple[bool, Nodes | None]:
    """Return whether all sets of this size could be tried, and one that starts the cascade given no horizon."""
    assert problem.cascade
    fixed, free = len(problem.cascade.given), int(problem.cascade.is_open.sum())
    more, visits = max(count - fixed, 0), int(effort * _TRIED)
    if min(more, free - more) > 20 or math.comb(free, more) > visits:
        return False, None
    return any_of_size(problem.cascade, count, problem.goal, visits)


def pruned(problem: Problem, people: Nodes, most_tries: int) -> Nodes:
    """Drop the people who can be spared, trying them from the last."""
    for place in range(len(problem.given), len(people))[::-1][:most_tries]:
        if len(people) > 1 and problem.is_enough(fewer := np.delete(people, place)):
            people = fewer
    return people


def scored(problem: Problem, sets: list[Nodes], trials: range) -> list[list[float]]:
    """Return, for each set, the share of these trials that succeed and their mean score."""
    found = (problem.outcomes(people, "learning", trials) for people in sets)
    return [[each.succeeds.mean(), each.scores.mean()] for each in found]


def reaches(problem: Problem, sets: list[Nodes], trials: range) -> list[float]:
    return [float(problem.outcomes(people, "judging", trials).adopters.mean()) for people in sets]


def far_reaching(problem: Problem, number: int, rounds: int, effort: float, start: Nodes | None) -> dict[int, Reach]:
    """Find who reaches the most within so many rounds, for each number up to the budget.

    Where ties are uncertain, each attempt draws networks of its own. `start` is a set that reaches everyone.
    """
    assert problem.cascade
    assert problem.budget
    count, stream = min(max(_SAMPLED // extent(problem), 2), _MOST_NETWORKS), problem.stream(f"most {number}")
    cascades = problem.cascades(f"attempt {number}", count) if problem.has_uncertain_ties else [problem.cascade]
    return most_reached(cascades, problem.budget, rounds, int(effort * _SWAPPED), stream, start)
