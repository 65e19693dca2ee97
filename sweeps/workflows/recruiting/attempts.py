"""The pieces of a search that workers do. Each depends on its arguments alone, and does a fixed amount of work."""

import math

import numpy as np

from sweeps.workflows.recruiting.problem import Problem
from tipping_core.networks.annealing import anneal, exchange
from tipping_core.networks.graph import Nodes
from tipping_core.networks.reach import Reach, most_reached

_VISITS = 400_000_000
"""Of people and ties, by each half of an attempt: about a second's work."""
_MOST_ROUNDS = 32
"""A longer schedule is slower to anneal, and hardly better."""
_SAMPLED, _MOST_NETWORKS = 4_000_000, 48
"""An attempt draws networks up to so many people and ties in all."""
_NEAR = 3


def extent(problem: Problem) -> int:
    return problem.size + len(problem.view.graph.targets)


def from_cascade(problem: Problem, number: int, rounds: int, effort: float) -> Nodes | None:
    """Find people who start the cascade within so many rounds: fewer or more of them, as the model itself needs."""
    cascade, goal, stream = problem.cascade, problem.goal, problem.stream(f"attempt {number}")
    assert cascade
    passes = min(effort * _VISITS / (2 * extent(problem) + 3 * _MOST_ROUNDS * problem.size), 50 * problem.size)
    people = anneal(cascade, goal, min(rounds, _MOST_ROUNDS), max(30, int(passes)), stream)
    tries = int(effort * min(_VISITS / (2 * extent(problem)), 20 * problem.size**2))
    people = exchange(cascade.audience, cascade.needs, people, goal, rounds, tries, stream)
    order = problem.led_by(people)
    found = problem.shortest(order, min(len(people), problem.most))
    return problem.shortest(order) if found is None else found


def by_exhaustion(problem: Problem, count: int) -> tuple[bool, Nodes | None]:
    """Return whether all sets of this size could be tried, and one that starts the cascade given no horizon."""
    assert problem.cascade
    if min(count, problem.size - count) > 20 or math.comb(problem.size, count) * extent(problem) > 2 * _VISITS:
        return False, None
    return True, problem.cascade.any_of_size(count, problem.goal)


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


def far_reaching(problem: Problem, number: int, rounds: int, effort: float) -> dict[int, Reach]:
    """Find who reaches the most within so many rounds, for each number up to the budget.

    Where ties are uncertain, each attempt draws networks of its own. Otherwise the first starts from the fewest
    who reach everyone, if those are not many more.
    """
    assert problem.cascade
    assert problem.budget
    cascades, start = [problem.cascade], None
    if problem.has_uncertain_ties:
        cascades = problem.cascades(f"attempt {number}", min(max(_SAMPLED // extent(problem), 2), _MOST_NETWORKS))
    elif problem.is_exact and not number and len(problem.cascade.given) < problem.budget:
        start = problem.shortest(problem.by_degree, min(_NEAR * problem.budget, problem.most))
    return most_reached(
        cascades, problem.budget, rounds, int(effort * 2 * _VISITS), problem.stream(f"most {number}"), start
    )
