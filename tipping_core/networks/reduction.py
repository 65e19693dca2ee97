"""Where everyone must convert and there is no horizon, some choices are safe, and leave a smaller cascade to solve."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from tipping_core.networks.cascade import UNREACHED, Cascade, Mask, Numbers
from tipping_core.networks.graph import Nodes
from tipping_core.networks.view import Audience

_NOBODY = np.empty(0, np.uint32)
_MOST_PASSES = 40
"""A long path may lose only a few people in each. To stop early is safe."""


class Reduced(NamedTuple):
    """The recruits that are settled and any answer for the core make an answer, which is the best if that one is."""

    settled: Nodes  # The given come first.
    core: Cascade
    members: Nodes  # Who each person of the core is in the whole.


def cascade_of(ties: csr_array, needs: Numbers, is_excluded: Mask, given: Nodes = _NOBODY) -> Cascade:
    """Make a cascade with no horizon. No tie counts for more than its seer needs."""
    seers = ties.indices.astype(np.uint32)
    audience = Audience(ties.indptr.astype(np.uint32), seers, np.minimum(ties.data, needs[seers]))
    return Cascade(audience, needs, (len(needs),) * 2, True, given, np.flatnonzero(is_excluded).astype(np.uint32))


def reduced(cascade: Cascade) -> Reduced:
    """Recruit whoever cannot convert otherwise, take out all who follow, and bypass those who only pass things on."""
    settled, members = [cascade.given], np.arange(len(cascade.needs), dtype=np.uint32)
    core, stays = _remainder(cascade, cascade.given)
    members = members[stays]
    for _ in range(_MOST_PASSES):
        forced = np.flatnonzero(core.is_open & (core.needs > core.audience.strengths())).astype(np.uint32)
        settled.append(members[forced])
        core, stays = _remainder(core, forced) if len(forced) else _bypassed(core)
        members = members[stays]
        if stays.all():
            break
    return Reduced(np.concatenate(settled), core, members)


def _remainder(cascade: Cascade, converts: Nodes) -> tuple[Cascade, Mask]:
    """Return the cascade among those whom these converts do not bring over, and who they are."""
    stays = cascade.times(converts) == UNREACHED
    needs = cascade.needs - ~stays @ cascade.ties
    return cascade_of(cascade.ties[stays][:, stays], needs[stays], ~cascade.is_open[stays]), stays


def _bypassed(cascade: Cascade) -> tuple[Cascade, Mask]:
    """Take out people who need never be recruited, given that nobody is forced, and return who stays.

    Whom nobody sees converts in the end, and helps nobody. A relay has at most two neighbours, and follows any one
    whom it sees. To recruit that one does as much, and the relay is as good as a tie between the two.
    """
    ties, size = cascade.ties, len(cascade.needs)
    both, (seen, seers) = (ties + ties.T).tocoo(), ties.tocoo().coords
    is_relay = np.bincount(both.row, minlength=size) <= 2
    is_relay[seers[ties.data < cascade.needs[seers]]] = False
    is_relay &= ~cascade.is_open | (np.bincount(seers[cascade.is_open[seen]], minlength=size) > 0)
    goes = (is_relay | (np.diff(ties.indptr) == 0)) & (cascade.needs <= cascade.audience.strengths())
    # Of two neighbours only one may go at a time. A scrambled rank lets a third of a path go at once.
    rank = np.arange(size, dtype=np.uint32) * np.uint32(2654435761)
    goes[both.row[goes[both.col] & (rank[both.col] < rank[both.row])]] = False
    stays = ~goes
    through = ties[stays][:, goes].sign() @ ties[goes][:, stays]
    ties = (ties[stays][:, stays] + through).tocoo()
    ties.data[ties.row == ties.col] = 0
    ties.eliminate_zeros()
    return cascade_of(ties.tocsr(), cascade.needs[stays], ~cascade.is_open[stays]), stays
