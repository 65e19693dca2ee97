"""`rewire` and `drop` change any network anew in each trial: one before the placement, and the other after it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tipping_core.networks.graph import Graph
from tipping_core.networks.swaps import swap_ends
from tipping_core.networks.view import MAX_STRENGTH, Audience, View
from tipping_core.streams import Stream, draws, open_stream
from tipping_core.values import head_count

Rows = NDArray[np.int64]
_CERTAIN = 2**53


class _Ties(NamedTuple):
    """Each row is a tie: who is seen, by whom, and its weight. A mutual tie has one row, and is seen both ways."""

    rows: Rows
    are_mutual: bool

    @classmethod
    def of_graph(cls, graph: Graph) -> "_Ties":
        edges = graph.edges()
        return cls(np.column_stack([edges, np.ones(len(edges), np.int64)]), True)

    @classmethod
    def of_sightings(cls, rows: Rows) -> "_Ties":
        """Take rows that are in order. Unless each is returned with the same weight, all are directed."""
        if np.array_equal(rows[np.argsort(rows[:, 1], kind="stable")][:, [1, 0, 2]], rows):
            return cls(rows[rows[:, 0] < rows[:, 1]], True)
        return cls(rows.copy(), False)

    @classmethod
    def seen_in(cls, view: View) -> "_Ties":
        if view.audience is None:
            return cls.of_graph(view.graph)
        seen = np.repeat(np.arange(view.graph.size), np.diff(view.audience.offsets))
        return cls.of_sightings(np.column_stack([seen, view.audience.targets, view.audience.weights]))

    def sightings(self) -> Rows:
        return np.concatenate([self.rows, self.rows[:, [1, 0, 2]]]) if self.are_mutual else self.rows

    def graph(self, size: int) -> Graph:
        return Graph.from_edges(size, self.rows[:, :2])


def rewired(view: View, swaps: float | None, direction: str | None, identity: str) -> View:
    """Try so many swaps for each tie, in one layer after another. A weight stays with the first end of its tie."""
    if not swaps:
        return view
    size, stream = view.graph.size, open_stream(identity, "rewire")
    if view.layers is None:
        seen = [_Ties.seen_in(view)]
        crossed = [_Ties.of_graph(view.crossable)] if view.crossable else []
    else:
        seen = [_Ties.of_sightings(view.layers[view.layers[:, 0] == each, 1:]) for each in np.unique(view.layers[:, 0])]
        crossed = []
    for ties in seen + crossed:
        # With direction=out, the first end of a tie is the one who sees.
        moved = int(direction != "out" or ties.are_mutual)
        swap_ends(stream, ties.rows, moved, ties.are_mutual, head_count(swaps, len(ties.rows)))
    crossable = (crossed or seen)[0].graph(size) if view.crossable else None
    return replace(_seeing(view, seen), crossable=crossable, layers=None)


def dropped(view: View, chance: float | None, identity: str) -> View:
    """Leave out each tie with this chance. Where two who were seen to be tied no longer are, nobody crosses either."""
    if not chance:
        return view
    stream, ties = open_stream(identity, "drop"), _Ties.seen_in(view)
    thinned = _seeing(view, [ties._replace(rows=ties.rows[_survivors(stream, len(ties.rows), chance)])])
    if view.crossable is None:
        return thinned
    edges = view.crossable.edges()
    was_seen, is_seen = (np.isin(_pairs(edges), _pairs(each.graph.edges())) for each in (view, thinned))
    kept = np.where(was_seen, is_seen, _survivors(stream, len(edges), chance))
    return replace(thinned, crossable=Graph.from_edges(view.graph.size, edges[kept]))


def _survivors(stream: Stream, count: int, chance: float) -> NDArray[np.bool_]:
    """A tie that is dropped at one chance is dropped at every higher one too, which pairs comparisons."""
    return np.asarray(draws(stream, _CERTAIN, count) >= round(chance * _CERTAIN))


def _pairs(rows: NDArray[np.integer]) -> Rows:
    """Give each ordered pair one number."""
    return rows[:, 0].astype(np.int64) << 32 | rows[:, 1].astype(np.int64)


def _seeing(view: View, layers: list[_Ties]) -> View:
    """Return the view with these layers, merged, in place of the ties that it sees."""
    size = view.graph.size
    graph = Graph.from_edges(size, np.concatenate([ties.rows[:, :2] for ties in layers]))
    if view.audience is None:
        return replace(view, graph=graph)
    rows = np.concatenate([ties.sightings() for ties in layers])
    pairs, places = np.unique(_pairs(rows), return_inverse=True)
    # Unweighted ties in layers have the weight 0, so that a pair tied in several still counts once.
    weights = np.bincount(places, rows[:, 2], len(pairs)).astype(np.int64).clip(1)
    offsets = np.searchsorted(pairs >> 32, np.arange(size + 1)).astype(np.uint32)
    audience = Audience(offsets, pairs.astype(np.uint32), weights)
    # Heavy ties may have gathered at one person, whose sums must not overflow.
    if (excess := int(audience.strengths().max()) // MAX_STRENGTH) > 1:
        audience, view = audience._replace(weights=(weights // excess).clip(1)), replace(view, unit=view.unit * excess)
    return replace(view, graph=graph, audience=audience)
