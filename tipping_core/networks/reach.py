"""The people who reach the most, for each number of them up to a limit.

A person is worth more or less beside others, so adding the best one each time is only a start. Where all sets can be
tried, they are. Elsewhere swaps are annealed, and each number's set is offered to the numbers above and below it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tipping_core.compiling import compiled, inlined
from tipping_core.networks.cascade import Cascade, Numbers, show
from tipping_core.networks.graph import Nodes
from tipping_core.networks.view import Audience
from tipping_core.streams import Stream, below, uniform

_HOT, _COLD = 0.3, 0.02
"""The temperature at the start and at the end, as shares of what one recruit reaches on average."""
_PROMISE = 0.4
"""What someone who has nearly converted counts for, when a swap is judged."""
_SWEEPS = 60
"""Annealing ends once each recruit could have been swapped with each other person so often."""


class Reach(NamedTuple):
    """These people reach so many, over all the networks together."""

    people: Nodes
    reached: int
    is_best: bool = False


class _Networks(NamedTuple):
    """These are several networks of the same people, side by side as one, with the scratch space for a cascade."""

    audience: Audience
    needs: Numbers
    size: int  # Of one.
    rounds: int
    given: int  # So many people, at the start of every set, stay.
    candidates: Nodes  # Those who may be added, with the most seen first.
    is_open: np.ndarray  # For each person: whether a candidate, and not in the set at hand.
    lacks: Numbers  # Between cascades, this equals `needs`.
    queue: Nodes


@compiled
def _measured(networks: _Networks, chosen: Nodes) -> tuple[int, float, int]:
    """Return how many convert, a score that also counts those who nearly do, and the work. It touches no others."""
    (offsets, seers, _), lacks, queue = networks.audience, networks.lacks, networks.queue
    converted, done, rounds = 0, 0, networks.rounds
    for first in range(0, len(lacks), networks.size):
        for node in chosen:
            lacks[first + node], queue[converted] = 0, first + node
            converted += 1
    while rounds and done < converted:
        latest, done, rounds = queue[done:converted], converted, rounds - 1
        for node in latest:
            converted = show(networks.audience, node, lacks, queue, converted)
    promise, work = 0.0, 20
    for node in queue[:converted]:
        lacks[node] = networks.needs[node]
    for node in queue[:done]:
        work += 2 + 2 * (offsets[node + 1] - offsets[node])
        for seer in seers[offsets[node] : offsets[node + 1]]:
            promise += (1 - lacks[seer] / networks.needs[seer]) ** 2
            lacks[seer] = networks.needs[seer]
    return converted, converted + _PROMISE * promise, work + converted


@compiled
def _grown(networks: _Networks, people: Nodes, work: int) -> Nodes:
    """Add whoever adds the most, of as many candidates as the work allows."""
    chosen, best, most = np.empty(len(people) + 1, np.uint32), 0, (-1, 0.0)
    chosen[:-1] = people
    for node in networks.candidates:
        if networks.is_open[node] and (work > 0 or most[0] < 0):
            chosen[-1] = node
            reached, score, spent = _measured(networks, chosen)
            work -= spent
            if (reached, score) > most:
                best, most = node, (reached, score)
    chosen[-1] = best
    return chosen


@compiled
def _shrunk(networks: _Networks, people: Nodes, work: int, stream: Stream) -> Nodes:
    """Drop whoever is missed least, of as many as the work allows."""
    free = len(people) - networks.given
    best, most, first = people[:-1].copy(), -1.0, below(stream, free)
    for turn in range(free):
        if work > 0 or most < 0:
            fewer, place = people[:-1].copy(), networks.given + (np.int64(first) + turn) % free
            if place < len(fewer):
                fewer[place] = people[-1]
            _, score, spent = _measured(networks, fewer)
            work -= spent
            if score > most:
                best, most = fewer, score
    return best


@inlined
def _newcomer(networks: _Networks, chosen: Nodes, stream: Stream) -> int:
    """Draw someone at random, with a bias to the much seen; or someone a few ties away from a recruit."""
    if uniform(stream) < 0.5:
        return np.int64(networks.candidates[int(uniform(stream) ** 2 * len(networks.candidates))])  # type: ignore[return-value]
    (offsets, seers, _), node = networks.audience, np.int64(chosen[below(stream, len(chosen))])
    for _step in range(1 + below(stream, 3)):
        ties = offsets[node + 1] - offsets[node]
        if ties:
            node = np.int64(seers[offsets[node] + below(stream, ties)])
    return node  # type: ignore[return-value]


@compiled
def _annealed(networks: _Networks, people: Nodes, work: int, stream: Stream) -> Nodes:
    chosen, best, is_open, free = people.copy(), people.copy(), networks.is_open, len(people) - networks.given
    (most, score, done), tries = _measured(networks, chosen), _SWEEPS * free * len(networks.candidates)
    for tried in range(tries):
        if done >= work or most == len(networks.needs):
            break
        place, node = networks.given + np.int64(below(stream, free)), _newcomer(networks, chosen, stream)
        if not is_open[node]:
            continue
        leaver, chosen[place] = chosen[place], node
        reached, after, spent = _measured(networks, chosen)
        done += spent
        if reached > most:
            best, most = chosen.copy(), reached
        heat = most / len(chosen) * _HOT * (_COLD / _HOT) ** max(done / work, tried / tries)
        if after >= score or uniform(stream) < math.exp((after - score) / heat):
            score, is_open[leaver], is_open[node] = after, True, False
        else:
            chosen[place] = leaver
    return best


@compiled
def _best_of_all(networks: _Networks, people: Nodes, sets: int) -> Nodes:
    """Try all the sets of this size, of which there are so many."""
    free, size = len(people) - networks.given, len(networks.candidates)
    chosen, best, most, places = people.copy(), people.copy(), -1, np.arange(free)
    for _ in range(sets):
        for at in range(free):
            chosen[networks.given + at] = networks.candidates[places[at]]
        reached, _, _ = _measured(networks, chosen)
        if reached > most:
            best, most = chosen.copy(), reached
        if most == len(networks.needs):
            break
        last = free - 1
        while last > 0 and places[last] == size - free + last:
            last -= 1
        places[last] += 1
        for at in range(last + 1, free):
            places[at] = places[at - 1] + 1
    return best


def _side_by_side(cascades: Sequence[Cascade], rounds: int) -> _Networks:
    first, size = cascades[0], len(cascades[0].needs)
    counts = np.concatenate([[0], *(np.diff(each.audience.offsets) for each in cascades)])
    seers = np.concatenate([each.audience.targets + number * size for number, each in enumerate(cascades)])
    weights, needs = map(np.concatenate, zip(*((each.audience.weights, each.needs) for each in cascades), strict=True))
    seen = np.argsort(-counts[1:].reshape(-1, size).sum(axis=0), kind="stable")
    candidates = seen[~np.isin(seen, [*first.given, *first.excluded])].astype(np.uint32)
    audience = Audience(np.cumsum(counts).astype(np.uint32), seers.astype(np.uint32), weights)
    scratch = np.zeros(size, np.bool_), needs.copy(), np.empty(len(needs), np.uint32)
    return _Networks(audience, needs, size, rounds, len(first.given), candidates, *scratch)


class _Search:
    def __init__(self, networks: _Networks, given: Nodes, stream: Stream) -> None:
        self._networks, self._stream = networks, stream
        self.found = {len(given): Reach(given, _measured(networks, given)[0], True)}

    def _beside(self, people: Nodes) -> _Networks:
        self._networks.is_open[self._networks.candidates] = True
        self._networks.is_open[people] = False
        return self._networks

    def grown(self, people: Nodes, work: int) -> Nodes:
        return _grown(self._beside(people), people, work)

    def shrunk(self, people: Nodes, work: int) -> Nodes:
        return _shrunk(self._networks, people, work, self._stream)

    def offer(self, people: Nodes, work: int) -> None:
        """Improve a set with so much work, and keep it if it is the best of its size."""
        networks, known = self._beside(people), self.found.get(len(people))
        if known and known.is_best:
            return
        free, cost = len(people) - networks.given, _measured(networks, people)[2]
        sets = (
            math.comb(len(networks.candidates), free) if min(free, len(networks.candidates) - free) < 20 else math.inf
        )
        if is_tried := sets * cost <= 8 * work:
            people = _best_of_all(networks, people, int(sets))
        elif work:
            people = _annealed(networks, people, work, self._stream)
        reached = _measured(networks, people)[0]
        if is_tried or not known or reached > known.reached:
            self.found[len(people)] = Reach(people, reached, is_tried or reached == len(networks.needs))


def most_reached(
    cascades: Sequence[Cascade], count: int, rounds: int, work: int, stream: Stream, start: Nodes | None = None
) -> dict[int, Reach]:
    """Find, for each number of people up to `count`, those who reach the most in all these cascades together.

    `work` counts visits of people and ties. `start` is a good set of any size, which begins with the given people.
    """
    given = cascades[0].given
    search, sizes = _Search(_side_by_side(cascades, rounds), given, stream), range(len(given) + 1, count + 1)
    found, share = search.found, work // (6 * max(len(sizes), 1))
    for size in sizes:
        search.offer(search.grown(found[size - 1].people, share), share)
    if start is not None and sizes:
        part = work // (6 * max(abs(len(start) - count), 1))
        while len(start) != count:
            if len(start) in sizes:
                search.offer(start, 0)
            start = search.shrunk(start, part) if len(start) > count else search.grown(start, part)
        search.offer(start, 0)
    if sizes:
        search.offer(found[count].people, work // 3)
    for size in reversed(sizes[:-1]):
        search.offer(search.shrunk(found[size + 1].people, share), share)
    for size in sizes:
        if found[size].reached <= found[size - 1].reached:
            search.offer(search.grown(found[size - 1].people, share), 0)
    return found
