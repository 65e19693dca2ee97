"""The plain heuristic recruits, by falling degree, whoever is not yet reached, and then drops whoever can be spared."""

from bisect import bisect_left

import numpy as np

from tipping_core.compiling import compiled
from tipping_core.networks.cascade import Cascade, Mask, Numbers, enlist, recruit, show, spread, undo
from tipping_core.networks.graph import Nodes
from tipping_core.networks.view import Audience


def greedy(cascade: Cascade, goal: int, order: Nodes, visits: int) -> Nodes | None:
    """Go through this order until `goal` people convert, with no horizon, and then back through the recruits.

    The way back ends early if it has visited so many ties.
    """
    audience, needs, given = cascade.audience, cascade.needs, cascade.given
    chosen, is_enough = _grown(audience, needs, given, order[cascade.is_open[order]], goal)
    return np.concatenate([given, chosen[_needed(audience, needs, given, chosen, goal, visits)]]) if is_enough else None


def greedy_within(cascade: Cascade, goal: int, order: Nodes, rounds: int, tries: int) -> Nodes | None:
    """Take the shortest start of this order that is enough within so many rounds, and drop whoever can be spared.

    Each try costs a whole cascade, so only the last few may be tried.
    """
    order, fixed = np.concatenate([cascade.given, order[cascade.is_open[order]]]), len(cascade.given)
    counts = range(len(order) + 1)
    count = bisect_left(counts, True, fixed, key=lambda count: cascade.duration(order[:count], goal) <= rounds)
    if count > len(order):
        return None
    return order[
        : _drop_within(cascade.audience, cascade.needs, order[:count], max(fixed, count - tries), goal, rounds)
    ]


@compiled
def _grown(audience: Audience, needs: Numbers, given: Nodes, order: Nodes, goal: int) -> tuple[Nodes, bool]:
    lacks, queue, chosen = np.empty_like(needs), np.empty(len(needs), np.uint32), np.empty_like(order)
    converted, count = spread(audience, needs, given, len(needs), lacks, queue), 0
    for node in order:
        if converted < goal and lacks[node] > 0:
            chosen[count], count = node, count + 1
            converted = recruit(audience, node, lacks, queue, converted)
    return chosen[:count], converted >= goal


@compiled
def _needed(audience: Audience, needs: Numbers, given: Nodes, chosen: Nodes, goal: int, visits: int) -> Mask:
    """Return who is kept, if each from the last is dropped when the goal is met without them.

    A range is decided by halves, each with the cascade of all outside it in place. So neighbours in the order share
    most of their cascade, which is extended and taken back but never run anew.
    """
    lacks, queue = np.empty_like(needs), np.empty(len(needs), np.uint32)
    shown, is_kept = spread(audience, needs, given, len(needs), lacks, queue), np.ones(len(chosen), np.bool_)
    # A task is the range to decide on, the range to recruit first, and the length of the queue to go back to.
    tasks = [(0, len(chosen), 0, 0, shown)]
    while tasks and visits > 0:
        low, high, first, last, before = tasks.pop()
        undo(audience, lacks, queue[before:shown])
        shown, converted, waiting = before, before, low
        for place in range(first, last):
            if is_kept[place]:
                converted = enlist(chosen[place], lacks, queue, converted)
        enlisted = converted
        while True:
            while waiting < high and lacks[chosen[waiting]] <= 0:
                waiting += 1
            # Once the whole range has converted anyway, the rest is known to follow.
            if shown == converted or (shown >= enlisted and (converted >= goal or waiting == high)):
                break
            node, shown = queue[shown], shown + 1
            converted = show(audience, node, lacks, queue, converted)
            visits -= int(np.int64(audience.offsets[node + 1] - audience.offsets[node]))
        if converted >= goal or waiting == high:
            for place in range(low, high):
                is_kept[place] = False
        elif high - low > 1:
            middle = (low + high) // 2
            tasks.append((low, middle, middle, high, converted))
            tasks.append((middle, high, low, middle, converted))
    return is_kept


@compiled
def _drop_within(audience: Audience, needs: Numbers, chosen: Nodes, kept: int, goal: int, rounds: int) -> int:
    lacks, queue, count = np.empty_like(needs), np.empty(len(needs), np.uint32), len(chosen)
    for place in range(count - 1, kept - 1, -1):
        chosen[place], chosen[count - 1] = chosen[count - 1], chosen[place]
        if spread(audience, needs, chosen[: count - 1], rounds, lacks, queue) >= goal:
            count -= 1
    return count
