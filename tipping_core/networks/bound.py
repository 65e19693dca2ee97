"""Fewer recruits than the bound cannot convert everyone, whatever the horizon.

A group needs some recruits of its own even if all outside it have converted, and these add up over groups that do not
overlap. Groups are merged in pairs until they are whole components. Each counts for its own bound or for the sum of its
halves', whichever is more.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from tipping_core.compiling import compiled
from tipping_core.networks.cascade import Cascade, Mask, Numbers
from tipping_core.networks.exhaustion import NONE, tried
from tipping_core.networks.graph import Nodes
from tipping_core.networks.reduction import cascade_of, reduced
from tipping_core.networks.view import Audience

_MOST_LEVELS = 12
_MOST_TRIED = 200
"""A component of more people than this is only counted."""


def lower_bound(cascade: Cascade, visits: int) -> int:
    """Return a bound that includes the given. Trying sets visits about so many ties at most."""
    settled, core, _ = reduced(cascade)
    size = len(core.needs)
    bounds = np.zeros(size, np.int64)  # A group's bound is booked to any of its members.
    for groups in _groupings(core) if size else ():
        own = np.bincount(groups, _bounds_within(core, groups, visits // _MOST_LEVELS))
        gains, members = np.maximum(own - np.bincount(groups, bounds), 0), np.unique(groups, return_index=True)[1]
        bounds[members] += gains.astype(np.int64)
    return max(len(settled) + int(bounds.sum()), 1)


def _groupings(cascade: Cascade) -> Iterator[Numbers]:
    """Yield each person's group, ever coarser. Groups pair off by the share of their sight that they take up."""
    ties, groups = cascade.ties.tocoo(), np.arange(len(cascade.needs))
    shares = ties.data / cascade.audience.strengths()[ties.col]
    for _ in range(_MOST_LEVELS - 1):
        ends, sizes = np.sort([groups[ties.row], groups[ties.col]], axis=0), np.bincount(groups)
        is_between = ends[0] != ends[1]
        if not is_between.any():
            break
        between = coo_array((shares[is_between], ends[:, is_between]), shape=(len(sizes),) * 2).tocsr().tocoo()
        order = np.argsort(-between.data / (sizes[between.row] * sizes[between.col]), kind="stable")
        pairs = _paired(between.row[order].astype(np.int64), between.col[order].astype(np.int64), len(sizes))
        groups = np.unique(pairs, return_inverse=True)[1][groups]
        yield groups
    yield connected_components(cascade.ties, directed=False)[1].astype(np.int64)


@compiled
def _paired(ones: Numbers, others: Numbers, count: int) -> Numbers:
    """Take these pairs in turn, where both are still single, and give both the same number."""
    numbers, is_single = np.arange(count), np.ones(count, np.bool_)
    for pair in range(len(ones)):
        one, other = ones[pair], others[pair]
        if is_single[one] and is_single[other]:
            numbers[other], is_single[one], is_single[other] = one, False, False
    return numbers


def _bounds_within(cascade: Cascade, groups: Numbers, visits: int) -> Numbers:
    """Bound each group as if all others had converted, and book the bound to its members."""
    ties, size = cascade.ties.tocoo(copy=True), len(groups)
    is_between = groups[ties.row] != groups[ties.col]
    needs = cascade.needs - np.bincount(ties.col[is_between], ties.data[is_between], size).astype(np.int64)
    ties.data[is_between] = 0
    ties.eliminate_zeros()
    free = np.flatnonzero(needs <= 0).astype(np.uint32)
    settled, core, members = reduced(cascade_of(ties.tocsr(), np.maximum(needs, 1), ~cascade.is_open, free))
    bounds = np.zeros(size, np.int64)
    bounds[settled[len(free) :]] = 1
    if len(members):
        parts = connected_components(core.ties, directed=False)[1]
        order, sizes = np.lexsort((-core.needs, parts)), np.bincount(parts)
        rooms, ends = core.ties.maximum(core.ties.T).sum(axis=1), np.cumsum(sizes)
        each = visits // max(int((sizes <= _MOST_TRIED).sum()), 1)
        found = _of_components(core.audience, core.needs, core.is_open, rooms, order, ends, each)
        bounds[members[order[ends - 1]]] = found
    return bounds


@compiled
def _of_components(
    audience: Audience, needs: Numbers, is_open: Mask, rooms: Numbers, order: Numbers, ends: Numbers, visits: int
) -> Numbers:
    """Count each component's ties, and then raise its bound for as long as every set of that size can be tried."""
    lacks, bounds = needs.copy(), np.empty_like(ends)
    queue: Nodes = np.empty(len(needs), np.uint32)
    for part in range(len(ends)):
        members = order[ends[part - 1] if part else 0 : ends[part]]
        candidates = members[is_open[members]]
        bound = _by_counting(needs, rooms, members, candidates)
        while len(members) <= _MOST_TRIED and bound < len(candidates):
            if tried(audience, lacks, queue, candidates, np.empty(bound, np.int64), len(members), visits) != NONE:
                break
            bound += 1
        bounds[part] = bound
    return bounds


@compiled
def _by_counting(needs: Numbers, rooms: Numbers, members: Numbers, candidates: Numbers) -> int:
    """A tie helps only the later of its two ends, and a person's room is the most that their ties can carry.

    So the ties must cover the needs of all who are not recruited, and the room that the last of them has to spare. The
    candidates come by falling need.
    """
    lack, scale, spare = 0.0, 0.0, np.inf
    for node in members:
        lack, scale = lack + needs[node] - rooms[node] / 2, scale + rooms[node]
        spare = min(spare, max(rooms[node] - needs[node], 0))
    # Whole numbers could overflow, so allow for rounding.
    lack, count = lack + spare - 1e-9 * scale, 0
    while count < len(candidates) and (lack > 0 or not count):
        lack, count = lack - needs[candidates[count]], count + 1
    return count
