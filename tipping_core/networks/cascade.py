"""In a cascade each person converts, for good, once those whom they see converted weigh enough."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tipping_core.compiling import compiled, inlined
from tipping_core.networks.graph import Nodes
from tipping_core.networks.view import Audience

Numbers = NDArray[np.int64]


@dataclass(frozen=True)
class Cascade:
    """A cascade goes in rounds. In each, all convert whose need was met by the end of the last."""

    audience: Audience
    needs: Numbers
    """The weight that each person must see, at least 1. Whoever needs more than they see in all never converts."""
    rounds: tuple[int, int]  # So many surely fit within the horizon, and so many at most.
    is_exact: bool
    """Whether runs have no chance in them, and end as it does if they have the time. If not, it is only a guide."""
    given: Nodes = field(default_factory=lambda: np.empty(0, np.uint32))
    """These people are recruits already. Every answer holds them."""
    excluded: Nodes = field(default_factory=lambda: np.empty(0, np.uint32))
    """These cannot be recruited, though they may convert."""

    @cached_property
    def sight(self) -> Audience:
        """Return the ties the other way round: whom each person sees."""
        offsets, seers, weights = self.audience
        seen, order = np.repeat(np.arange(len(self.needs), dtype=np.uint32), np.diff(offsets)), np.argsort(seers)
        starts = np.searchsorted(seers[order], np.arange(len(offsets))).astype(np.uint32)
        return Audience(starts, seen[order], weights[order])

    def lower_bound(self) -> int:
        """Return a number of people such that fewer cannot convert everyone.

        A tie helps only the later of its two ends, so in each component the ties must cover the needs of all who are
        not recruited, and whatever the last of them sees beyond their need.
        """
        from scipy.sparse import csgraph, csr_array

        offsets, seers, weights = self.audience
        ties = csr_array((weights, seers, offsets), shape=(len(self.needs),) * 2)
        # Python's integers, as the sums of a large network's weights can overflow.
        rooms, needs = ties.maximum(ties.T).sum(axis=1).astype(object), self.needs.astype(object)
        is_forced, component = self.needs > self.audience.strengths(), csgraph.connected_components(ties, False)[1]
        order, bound = np.lexsort((-self.needs, component)), 0
        for members in np.split(order, np.flatnonzero(np.diff(component[order])) + 1):
            free = members[~is_forced[members]]
            lack = needs[free].sum() + min(rooms[free] - needs[free], default=0) - rooms[members].sum() // 2
            more = min(int((np.cumsum(needs[free]) < lack).sum()) + 1, len(free)) if lack > 0 else 0
            bound += max(1, len(members) - len(free) + more)
        return bound

    def any_of_size(self, count: int, goal: int) -> Nodes | None:
        """Try every set of this size, and return the first that brings `goal` people over, with no horizon."""
        chosen = np.arange(count, dtype=np.uint32)
        return chosen if _advance_to_enough(self.audience, self.needs, chosen, goal) else None


@inlined
def spread(audience: Audience, needs: Numbers, chosen: Nodes, rounds: int, lacks: Numbers, queue: Nodes) -> int:
    """Count the converted after so many rounds. They are left first in `queue`, and are those who lack nothing."""
    for node in range(len(needs)):
        lacks[node] = needs[node]
    for place in range(len(chosen)):
        lacks[chosen[place]], queue[place] = 0, chosen[place]
    done, converted = 0, len(chosen)
    while rounds and done < converted:
        latest, done, rounds = queue[done:converted], converted, rounds - 1
        for node in latest:
            for tie in range(audience.offsets[node], audience.offsets[node + 1]):
                seer, weight = audience.targets[tie], audience.weights[tie]
                if 0 < lacks[seer] <= weight:
                    queue[converted] = seer
                    converted += 1
                lacks[seer] -= weight
    return converted


@compiled
def _advance_to_enough(audience: Audience, needs: Numbers, chosen: Nodes, goal: int) -> bool:
    size, count = len(needs), len(chosen)
    lacks, queue = np.empty_like(needs), np.empty(size, np.uint32)
    while spread(audience, needs, chosen, size, lacks, queue) < goal:
        last = count - 1
        while last >= 0 and chosen[last] == size - count + last:
            last -= 1
        if last < 0:
            return False
        chosen[last] += 1
        for place in range(last + 1, count):
            chosen[place] = chosen[place - 1] + 1
    return True
