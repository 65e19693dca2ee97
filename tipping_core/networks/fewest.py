"""`fewest` finds few people who start a cascade: it reduces the network where that is safe, and anneals the rest."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from tipping_core.networks.annealing import LATEST, Schedule
from tipping_core.networks.cascade import Cascade, Mask
from tipping_core.networks.exchange import exchange
from tipping_core.networks.graph import Nodes
from tipping_core.networks.greedy import greedy, greedy_within
from tipping_core.networks.reduction import reduced
from tipping_core.streams import Stream, permutation


class Cooling(NamedTuple):
    """These are the cost of a recruit and the power of a lack, each at the first stage and at the last."""

    costs: tuple[float, float]
    powers: tuple[float, float]


COOLINGS = (
    Cooling((15, 30), (0.6, 0.4)),
    Cooling((60, 50), (1.5, 0.5)),
    Cooling((25, 25), (0.8, 0.2)),
    Cooling((10, 25), (0.3, 0.3)),
)
"""None is best everywhere. A high power forgets the start and suits dense networks, and a low one refines the start."""
_STAGES = 20
_MANY_ROUNDS = 12
"""With fewer, a recruit leaves the others less freedom to gain, and lower costs and powers do better."""
_PRUNED = 50_000_000
"""Pruning visits at most so many ties after each stage."""
_SLACK = 3
"""A horizon is taken not to matter if it is so many times what the start takes. Better answers are slower."""
_TRIES_A_PASS = 10
"""So many whole cascades take about as long as one pass of annealing."""


def fewest(
    cascade: Cascade, goal: int, rounds: int, start: Nodes, passes: int, cooling: Cooling, stream: Stream
) -> Nodes | None:
    """Find people who bring `goal` over within so many rounds, in about the time of so many passes of annealing."""
    size = len(cascade.needs)
    is_start, last = np.isin(np.arange(size), start), LATEST if rounds >= size else rounds
    if goal == size and min(_SLACK * cascade.duration(start, goal), size) <= rounds:
        settled, core, members = reduced(cascade)
        chosen = _searched(core, len(members), LATEST, is_start[members], passes, cooling, stream)
        people = None if chosen is None else np.concatenate([settled, members[chosen]])
        if people is None or cascade.duration(people, goal) <= rounds:
            return people
    return _searched(cascade, goal, last, is_start, passes, cooling, stream)


def _searched(
    cascade: Cascade, goal: int, rounds: int, is_start: Mask, passes: int, cooling: Cooling, stream: Stream
) -> Nodes | None:
    """Anneal, and then exchange. That helps most where it can try every swap, or not everyone must convert."""
    size = len(cascade.needs)
    if not size:
        return np.empty(0, np.uint32)
    share = 0.5 if goal < size or passes > size else 0.1
    people = _annealed(cascade, goal, rounds, is_start, int(passes * (1 - share)), cooling, stream)
    tries = int(passes * share * _TRIES_A_PASS)
    return None if people is None else exchange(cascade, people, goal, rounds, tries, stream)


def _annealed(
    cascade: Cascade, goal: int, rounds: int, is_start: Mask, passes: int, cooling: Cooling, stream: Stream
) -> Nodes | None:
    """Cool a schedule in stages, and keep the best recruits of any stage, for each component if all must convert.

    A schedule cannot tell that a recruit is needless when a long chain would have to wait. So after each stage the
    recruits are pruned, and the schedule starts again from their cascade if that is quick enough.
    """
    size, stages = len(cascade.needs), min(max(passes // 4, 2), _STAGES)
    parts = connected_components(cascade.ties, directed=False)[1] if goal == size else np.zeros(size, int)
    tries, schedule = passes * _TRIES_A_PASS // stages, Schedule(cascade, goal, rounds)
    best, _ = _completed(cascade, goal, rounds, is_start, tries, stream)
    if best is None:
        return None
    schedule.follow(best)
    is_best, scale = np.isin(np.arange(size), best), min(max(rounds, 1) / _MANY_ROUNDS, 1) ** 0.5
    for cost, power in zip(np.geomspace(*cooling.costs, stages), np.geomspace(*cooling.powers, stages), strict=True):
        schedule.shake(max(passes // stages, 1), scale * cost, scale * power, stream)
        people, is_free = _completed(cascade, goal, rounds, schedule.is_lacking, tries, stream)
        assert people is not None
        if is_free:
            schedule.follow(people)
        is_chosen = np.isin(np.arange(size), people)
        is_better = np.bincount(parts, is_chosen) <= np.bincount(parts, is_best)
        is_best = np.where(is_better[parts], is_chosen, is_best)
    return np.flatnonzero(is_best).astype(np.uint32)


def _completed(
    cascade: Cascade, goal: int, rounds: int, is_first: Mask, tries: int, stream: Stream
) -> tuple[Nodes | None, bool]:
    """Make an answer that begins with these people, and say whether it could ignore the horizon.

    Those whom they leave out come next. Otherwise people go by the weight that they show, with ties broken at random.
    """
    is_first = is_first & cascade.is_open
    is_reached = cascade.times(np.append(cascade.given, np.flatnonzero(is_first).astype(np.uint32))) <= rounds
    luck = permutation(stream, len(is_first))
    order = np.lexsort((luck, -cascade.ties.sum(axis=1), is_reached, ~is_first)).astype(np.uint32)
    people = greedy(cascade, goal, order, min(2 * tries * (len(order) + cascade.ties.nnz), _PRUNED))
    if people is None or cascade.duration(people, goal) <= rounds:
        return people, True
    return greedy_within(cascade, goal, order, rounds, tries), False
