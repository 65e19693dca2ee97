"""In a cascade each person converts, for good, once those whom they see converted weigh enough."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from tipping_core.compiling import compiled, inlined
from tipping_core.networks.graph import Nodes
from tipping_core.networks.view import Audience

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Numbers = NDArray[np.int64]
Mask = NDArray[np.bool_]
UNREACHED = 2**62
"""This stands for the round of someone who never converts."""
_RECRUITED = 2**60
"""This is taken from what a recruit lacks. It is far more than anyone sees, so it also marks them."""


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
    def ties(self) -> "csr_array":
        """Return the weights, with a row for whoever is seen and a column for whoever sees."""
        from scipy.sparse import csr_array

        offsets, seers, weights = self.audience
        return csr_array((weights, seers, offsets), shape=(len(self.needs),) * 2, copy=True)

    @cached_property
    def is_open(self) -> Mask:
        """Return, for each person, whether a search may choose them: they are neither given nor excluded."""
        is_open = np.ones(len(self.needs), np.bool_)
        is_open[self.given] = is_open[self.excluded] = False
        return is_open

    def times(self, chosen: Nodes) -> Numbers:
        """Return the round in which each person converts if these are recruited, or `UNREACHED`."""
        return _times(self.audience, self.needs, chosen)

    def duration(self, chosen: Nodes, goal: int) -> int:
        """Return how many rounds these recruits take to bring `goal` people over, or `UNREACHED`."""
        return int(np.partition(self.times(chosen), goal - 1)[goal - 1])


@inlined
def show(audience: Audience, node: int, lacks: Numbers, queue: Nodes, converted: int) -> int:
    """Show a convert to their audience, queue those whom that converts, and return the queue's new length."""
    for tie in range(audience.offsets[node], audience.offsets[node + 1]):
        seer, weight = audience.targets[tie], audience.weights[tie]
        if 0 < lacks[seer] <= weight:
            queue[converted] = seer
            converted += 1
        lacks[seer] -= weight
    return converted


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
            converted = show(audience, node, lacks, queue, converted)
    return converted


@compiled
def _times(audience: Audience, needs: Numbers, chosen: Nodes) -> Numbers:
    lacks, queue, times = needs.copy(), np.empty(len(needs), np.uint32), np.full(len(needs), UNREACHED)
    converted, done = len(chosen), 0
    for place, node in enumerate(chosen):
        lacks[node], times[node], queue[place] = 0, 0, node
    while done < converted:
        node, before = queue[done], converted
        converted, done = show(audience, node, lacks, queue, converted), done + 1
        for seer in queue[before:converted]:
            times[seer] = times[node] + 1
    return times


@inlined
def enlist(node: int, lacks: Numbers, queue: Nodes, converted: int) -> int:
    """Queue a recruit, unless they have converted already, and return the queue's new length."""
    if lacks[node] <= 0:
        return converted
    lacks[node] -= _RECRUITED
    queue[converted] = node
    return converted + 1


@inlined
def recruit(audience: Audience, node: int, lacks: Numbers, queue: Nodes, converted: int) -> int:
    """Add a recruit to a cascade that has ended, let it end again, and count the converted. They lead `queue`."""
    done, converted = converted, enlist(node, lacks, queue, converted)
    while done < converted:
        converted, done = show(audience, queue[done], lacks, queue, converted), done + 1
    return converted


@inlined
def undo(audience: Audience, lacks: Numbers, latest: Nodes) -> None:
    """Take back the enlisting and showing of these people, who are the last that were shown."""
    for node in latest:
        if lacks[node] < -_RECRUITED // 2:
            lacks[node] += _RECRUITED
        for tie in range(audience.offsets[node], audience.offsets[node + 1]):
            lacks[audience.targets[tie]] += audience.weights[tie]
