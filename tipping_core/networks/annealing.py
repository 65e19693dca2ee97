"""A schedule gives each person a time at which to convert. Whoever sees too little before then must be recruited.

So every schedule is a solution, and to change one person's time costs only a look at their ties. A person costs a power
of the share of their need that they lack: a high power draws the whole network into one order, and a low one counts
recruits.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tipping_core.compiling import compiled, inlined
from tipping_core.networks.cascade import UNREACHED, Cascade, Mask, Numbers
from tipping_core.networks.graph import Nodes
from tipping_core.streams import Stream, below, uniform

Reals = NDArray[np.float64]
LATEST = 2**30
"""No schedule has more times than this, so that a time and a tie fit in one number."""
_SHARES = 1024
"""The costs are tabulated for so many shares."""
_PENALTY = 4
"""An excluded person who lacks something costs as much as so many recruits."""
_LEAVE, _STEER = 0.2, 1.03
"""To leave someone out costs this share of a recruit at first, and each pass changes that by this factor."""
_NEGLIGIBLE = 25
"""A time that costs this much more than the best is never drawn."""


class _Ties(NamedTuple):
    """These are each person's neighbours in either direction, with the weight that the person gives and gets."""

    offsets: Numbers
    others: Nodes
    gives: Numbers
    gets: Numbers


class _People(NamedTuple):
    """These are arrays with a place for each person."""

    needs: Numbers
    times: Numbers  # From 0 to the last. The one after that means never.
    lacks: Numbers  # The need, less the weight seen from earlier times.
    scales: Reals  # These turn a lack into a place in the table of costs.
    prices: Reals  # These multiply the cost.


class _Spans(NamedTuple):
    """The times of one person's neighbours divide time into spans, within which that person's time is all one."""

    events: Numbers  # A neighbour's time in the high half, and the place of the tie in the low half.
    ends: Numbers  # A span ends just before this time, and starts where the last ended.
    odds: Reals


class Schedule:
    """This is a schedule in which `goal` people convert by the time `last`."""

    def __init__(self, cascade: Cascade, goal: int, last: int) -> None:
        both, size = (cascade.ties + 1j * cascade.ties.T).tocsr(), len(cascade.needs)
        gives, gets = both.data.real.astype(np.int64), both.data.imag.astype(np.int64)
        self._ties = _Ties(both.indptr.astype(np.int64), both.indices.astype(np.uint32), gives, gets)
        times, prices = np.zeros(size, np.int64), np.where(cascade.is_open, 1.0, _PENALTY)
        self._people = _People(cascade.needs, times, cascade.needs.copy(), (_SHARES - 1) / cascade.needs, prices)
        self._movers = np.setdiff1d(np.arange(size), cascade.given)
        most = 2 * int(np.diff(both.indptr).max()) + 2
        self._spans = _Spans(np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most))
        self._cascade, self._goal, self._last = cascade, goal, last
        self._leave = _LEAVE if goal < size else math.inf

    @property
    def is_lacking(self) -> Mask:
        """Return, for each person, whether they cannot keep their time unless they are recruited."""
        return (self._people.lacks > 0) & (self._people.times <= self._last)

    def follow(self, chosen: Nodes) -> None:
        """Take the times from the cascade of these recruits, stretched or squeezed to end at the last."""
        rounds = self._cascade.times(chosen)
        is_reached, times = rounds < UNREACHED, self._people.times
        times[:] = self._last + 1
        times[is_reached] = rounds[is_reached] * self._last // max(rounds[is_reached].max(initial=0), 1)
        _count_lacks(self._ties, self._people)

    def shake(self, passes: int, cost: float, power: float, stream: Stream) -> None:
        """Draw everyone's time anew, so many times over. A recruit divides the odds of a schedule by e ** cost."""
        costs = cost * np.linspace(0, 1, _SHARES + 1) ** power
        self._leave = _shake(
            self._ties,
            self._people,
            self._spans,
            self._movers,
            costs,
            self._last,
            self._goal,
            self._leave,
            passes,
            stream,
        )


@compiled
def _count_lacks(ties: _Ties, people: _People) -> None:
    for node in range(len(people.needs)):
        people.lacks[node] = people.needs[node]
        for tie in range(ties.offsets[node], ties.offsets[node + 1]):
            people.lacks[node] -= ties.gets[tie] * (people.times[ties.others[tie]] < people.times[node])


@compiled
def _shake(
    ties: _Ties,
    people: _People,
    spans: _Spans,
    movers: Numbers,
    costs: Reals,
    last: int,
    goal: int,
    leave: float,
    passes: int,
    stream: Stream,
) -> float:
    """`leave` is steered so that about as many convert as must, and returned."""
    for _ in range(passes):
        for node in movers:
            count = _weigh(ties, people, spans, node, costs, last, leave, _lift(ties, people, spans, node, last))
            _place(ties, people, node, _draw(spans, count, last, stream))
        reached = 0
        for time in people.times:
            reached += time <= last
        leave = leave * _STEER if reached < goal else leave / _STEER
    return leave


@inlined
def _lift(ties: _Ties, people: _People, spans: _Spans, node: int, last: int) -> int:
    """Take a person's support from their neighbours. Sort those who ever convert by time, and count them."""
    first, events, count = ties.offsets[node], spans.events, 0
    for tie in range(first, ties.offsets[node + 1]):
        time = people.times[ties.others[tie]]
        people.lacks[ties.others[tie]] += ties.gives[tie] * (people.times[node] < time)
        events[count] = time << 32 | tie - first
        count += time <= last
    # This is Shell's sort, as numba's own is slow on a few numbers and slow to compile.
    gap = count
    while gap > 1:
        gap = gap // 4 | 1 if gap > 16 else 1
        for start in range(gap, count):
            event, place = events[start], start
            while place >= gap and events[place - gap] > event:
                events[place] = events[place - gap]
                place -= gap
            events[place] = event
    return count


@inlined
def _cost(people: _People, costs: Reals, node: int, lack: int) -> float:
    return people.prices[node] * costs[int(lack * people.scales[node]) + 1] if lack > 0 else 0.0


@inlined
def _weigh(
    ties: _Ties, people: _People, spans: _Spans, node: int, costs: Reals, last: int, leave: float, events: int
) -> int:
    """Set each span's end, and its cost in place of its odds, and count the spans. The final one is never."""
    lack, let_down, start, count, place = people.needs[node], 0.0, 0, 0, 0
    while start <= last:
        time = spans.events[place] >> 32 if place < events else last + 1
        own = _cost(people, costs, node, lack)
        if start < time:
            spans.ends[count], spans.odds[count], count = time, own + let_down, count + 1
        while place < events and spans.events[place] >> 32 == time:
            tie = ties.offsets[node] + (spans.events[place] & 0xFFFFFFFF)
            other = ties.others[tie]
            place, lack = place + 1, lack - ties.gets[tie]
            theirs = people.lacks[other]
            if theirs > 0:
                let_down += _cost(people, costs, other, theirs) - _cost(people, costs, other, theirs - ties.gives[tie])
        # Two who convert at once do not help each other. That is worth a span of its own only if times are few.
        if time <= last and (last < LATEST or time == last):
            spans.ends[count], spans.odds[count], count = time + 1, own + let_down, count + 1
        start = time + 1
    spans.ends[count], spans.odds[count] = 2 * (last + 1), let_down + leave * costs[_SHARES]
    return count + 1


@inlined
def _draw(spans: _Spans, count: int, last: int, stream: Stream) -> int:
    """Draw a span by its length and its cost, and then a time in it."""
    least, total, start = math.inf, 0.0, 0
    for span in range(count):
        least = min(least, spans.odds[span])
    for span in range(count):
        excess = spans.odds[span] - least
        if excess < _NEGLIGIBLE:
            total += (spans.ends[span] - start) * (math.exp(-excess) if excess else 1.0)
        spans.odds[span], start = total, spans.ends[span]
    mark, span = uniform(stream) * total, 0
    while span < count - 1 and spans.odds[span] <= mark:
        span += 1
    start = spans.ends[span - 1] if span else 0
    return int(min(start + np.int64(below(stream, spans.ends[span] - start)), last + 1))


@inlined
def _place(ties: _Ties, people: _People, node: int, time: int) -> None:
    lack = people.needs[node]
    for tie in range(ties.offsets[node], ties.offsets[node + 1]):
        other = ties.others[tie]
        lack -= ties.gets[tie] * (people.times[other] < time)
        people.lacks[other] -= ties.gives[tie] * (time < people.times[other])
    people.times[node], people.lacks[node] = time, lack
