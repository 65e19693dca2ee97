"""`anneal` finds few people who start a cascade, however large the network, and `exchange` improves that set.

A schedule gives each person a round. Whoever sees too little from earlier rounds has to be recruited, so every
schedule is a solution, and changing one person's round costs only a look at their ties.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tipping_core.compiling import compiled, inlined
from tipping_core.networks.cascade import Cascade, Numbers, spread
from tipping_core.networks.graph import Nodes
from tipping_core.networks.view import Audience
from tipping_core.streams import Stream, below, uniform

_HOT, _COLD = 1e-3, 1e-8
"""The odds of a schedule with one more recruit, at the start and at the end."""
_LOSS = 0.1
"""The chance that an exchange is kept though it converts one person fewer."""


class _Schedule(NamedTuple):
    """A schedule gives each person a round in which to convert, and the support that they would have by then."""

    round: Numbers  # For each person. The one after the last means never.
    support: Numbers  # The weight that each sees from earlier rounds.
    seen: Numbers  # This and the next two have a place for each round, and serve the person who is being moved.
    let_down: Numbers
    odds: NDArray[np.float64]


def anneal(cascade: Cascade, goal: int, rounds: int, passes: int, stream: Stream) -> Nodes:
    """Find people who bring at least `goal` over within so many rounds."""
    size, places = len(cascade.needs), rounds + 2
    people, scratch = np.zeros((2, size), np.int64), np.zeros((2, places), np.int64)
    schedule = _Schedule(people[0], people[1], scratch[0], scratch[1], np.zeros(places))
    best = np.ones(size, np.bool_)
    _anneal(cascade.audience, cascade.sight, cascade.needs, goal, schedule, passes, stream, best)
    return np.flatnonzero(best).astype(np.uint32)


@compiled
def _anneal(
    audience: Audience,
    sight: Audience,
    needs: Numbers,
    goal: int,
    schedule: _Schedule,
    passes: int,
    stream: Stream,
    best: NDArray[np.bool_],
) -> None:
    size, never = len(needs), len(schedule.odds) - 1
    fewest, leave = size, 1.0 if goal < size else 0.0
    for done in range(passes):
        recruit = _HOT * (_COLD / _HOT) ** (done / passes)
        for node in range(size):
            _weigh_rounds(audience, sight, needs, schedule, node, recruit, leave)
            _move(audience, schedule, node, _draw(schedule.odds, stream))
        reached = recruits = 0
        for node in range(size):
            reached += schedule.round[node] < never
            recruits += schedule.round[node] < never and schedule.support[node] < needs[node]
        # The odds of leaving someone out are steered, so that about as many convert as must.
        leave = min(leave * 1.05, 1e12) if reached > goal else max(leave / 1.05, 1e-12 * (goal < size))
        if reached >= goal and recruits < fewest:
            fewest = recruits
            for node in range(size):
                best[node] = schedule.round[node] < never and schedule.support[node] < needs[node]


@inlined
def _weigh_rounds(
    audience: Audience, sight: Audience, needs: Numbers, schedule: _Schedule, node: int, recruit: float, leave: float
) -> None:
    """Set the running total of each round's odds, and turn `seen` into the support that the node would have there."""
    never = len(schedule.odds) - 1
    for each in range(never + 1):
        schedule.seen[each] = schedule.let_down[each] = 0
    for tie in range(sight.offsets[node], sight.offsets[node + 1]):
        schedule.seen[schedule.round[sight.targets[tie]]] += sight.weights[tie]
    for tie in range(audience.offsets[node], audience.offsets[node + 1]):
        seer, weight = audience.targets[tie], audience.weights[tie]
        without = schedule.support[seer] - weight * (schedule.round[node] < schedule.round[seer])
        schedule.let_down[schedule.round[seer]] += without < needs[seer] <= without + weight
    support, odds, total = 0, 1.0, 0.0
    for each in range(never):
        for _ in range(schedule.let_down[each] if each else 0):
            odds = odds * recruit if odds > 1e-100 else 0.0
        total += odds if support >= needs[node] else odds * recruit
        schedule.odds[each] = total
        schedule.seen[each], support = support, support + schedule.seen[each]
    schedule.seen[never], schedule.odds[never] = support, total + odds * leave


@inlined
def _draw(totals: NDArray[np.float64], stream: Stream) -> int:
    mark, drawn = uniform(stream) * totals[len(totals) - 1], 0
    for each in range(len(totals) - 1):
        drawn += totals[each] < mark
    return drawn


@inlined
def _move(audience: Audience, schedule: _Schedule, node: int, new: int) -> None:
    old = schedule.round[node]
    schedule.round[node], schedule.support[node] = new, schedule.seen[new]
    for tie in range(audience.offsets[node], audience.offsets[node + 1]):
        seer = audience.targets[tie]
        change = int(new < schedule.round[seer]) - int(old < schedule.round[seer])
        schedule.support[seer] += change * audience.weights[tie]


@compiled
def exchange(
    audience: Audience, needs: Numbers, start: Nodes, goal: int, rounds: int, tries: int, stream: Stream
) -> Nodes:
    """Drop someone whenever the goal is met. Otherwise swap a recruit for someone whom the rest do not convert."""
    lacks, queue = np.empty_like(needs), np.empty(len(needs), np.uint32)
    chosen, best, count = start.copy(), start.copy(), len(start)
    converted = spread(audience, needs, chosen, rounds, lacks, queue)
    for _ in range(tries):
        if converted >= goal:
            best = chosen[:count].copy()
        if not count:
            break
        place, last = below(stream, count), count - 1
        leaver, chosen[place] = chosen[place], chosen[last]
        without = spread(audience, needs, chosen[:last], rounds, lacks, queue)
        if converted >= goal:
            count, converted = last, without
            continue
        chosen[last] = below(stream, len(needs))
        while lacks[chosen[last]] <= 0:
            chosen[last] = below(stream, len(needs))
        after = spread(audience, needs, chosen[:count], rounds, lacks, queue)
        if after >= converted or uniform(stream) < _LOSS ** (converted - after):
            converted = after
        else:
            chosen[last] = leaver
    return best
