"""Every set of recruits of some size is tried, with no horizon. Sets that begin alike share their cascade."""

import numpy as np

from tipping_core.compiling import compiled
from tipping_core.networks.cascade import Cascade, Numbers, recruit, spread, undo
from tipping_core.networks.graph import Nodes
from tipping_core.networks.view import Audience

NONE, UNKNOWN = -1, -2
"""`tried` returns these if no set is enough, and if it gave up."""


def any_of_size(cascade: Cascade, count: int, goal: int, visits: int) -> tuple[bool, Nodes | None]:
    """Look for at most `count` people, with the given, who bring `goal` over, and visit at most so many ties.

    Return whether that settled it, and the people if there are any.
    """
    size, given = len(cascade.needs), cascade.given
    if count < len(given):
        return True, None
    lacks, queue = np.empty(size, np.int64), np.empty(size, np.uint32)
    converted = _begin(cascade.audience, cascade.needs, given, lacks, queue)
    candidates, places = np.flatnonzero(cascade.is_open), np.empty(count - len(given), np.int64)
    found = tried(cascade.audience, lacks, queue[converted:], candidates, places, goal - converted, visits)
    people = np.concatenate([given, candidates[places[:found]]]).astype(np.uint32) if found >= 0 else None
    return found != UNKNOWN, people


@compiled
def _begin(audience: Audience, needs: Numbers, given: Nodes, lacks: Numbers, queue: Nodes) -> int:
    return spread(audience, needs, given, len(needs), lacks, queue)


@compiled
def tried(
    audience: Audience, lacks: Numbers, queue: Nodes, candidates: Numbers, places: Numbers, goal: int, visits: int
) -> int:
    """Look for candidates who convert `goal` more people, and leave `lacks` as it was.

    `places` has room for as many as may be chosen. Return how many were, with their places among the candidates in it.
    """
    before = np.empty(len(places), np.int64)  # How many had converted when each was chosen.
    count = converted = place = 0
    while converted < goal and visits >= 0:
        if count < len(places) and place < len(candidates):
            if lacks[candidates[place]] > 0:
                places[count], before[count] = place, converted
                converted = recruit(audience, candidates[place], lacks, queue, converted)
                for node in queue[before[count] : converted]:
                    visits -= 4 + int(np.int64(audience.offsets[node + 1] - audience.offsets[node]))
                count += 1
            place, visits = place + 1, visits - 1
        elif count:
            count -= 1
            undo(audience, lacks, queue[before[count] : converted])
            converted, place = before[count], places[count] + 1
        else:
            return NONE
    undo(audience, lacks, queue[:converted])
    return count if converted >= goal else UNKNOWN
