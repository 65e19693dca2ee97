"""The order in which runs are made."""

from collections.abc import Sequence

import numpy as np

from sweeps.execution.runs import Batch
from sweeps.planning.points import MAX_RUNS
from sweeps.store.store import Spans
from tipping_analysis.columns import locate

_APART = 2 * MAX_RUNS
"""Puts the trials of all worlds on one line."""


class RunOrder:
    """This order keeps together the runs that share their world. They are never all listed.

    They come in blocks: some points of one world, for a stretch of trials. A block goes trial by trial.

    Args:
        runs: The runs to make.
        varied: The parameters that may differ within a world.
    """

    def __init__(self, runs: Spans, varied: Sequence[str] = ()) -> None:
        self._points, self._numbers = runs.points, runs.numbers.to_numpy()
        row, start, stop = (column.to_numpy().astype(np.int64) for column in runs.trials)
        shared = self._points.drop(varied)
        world = locate(shared, shared.unique(maintain_order=True)).to_numpy().astype(np.int64)[row]
        first, last = world * _APART + start, world * _APART + stop
        cuts = np.unique(np.concatenate([first, last]))
        first, covered = np.searchsorted(cuts, first), np.searchsorted(cuts, last) - np.searchsorted(cuts, first)
        block = np.repeat(first - np.cumsum(covered) + covered, covered) + np.arange(covered.sum())
        self._members = np.repeat(row, covered)[np.argsort(block, kind="stable")]
        blocks, self._widths = np.unique(block, return_counts=True)
        self._first_trials, self._first_members = cuts[blocks] % _APART, np.cumsum(self._widths) - self._widths
        self._bounds = np.append(0, np.cumsum(self._widths * (cuts[blocks + 1] - cuts[blocks])))

    def __len__(self) -> int:
        return int(self._bounds[-1])

    def __getitem__(self, stretch: slice) -> Batch:
        start, stop, _ = stretch.indices(len(self))
        first, last = np.searchsorted(self._bounds, [start, stop - 1], side="right") - 1
        blocks, counts = slice(first, last + 1), np.diff(self._bounds[first : last + 2].clip(start, stop))
        within = np.arange(start, stop) - np.repeat(self._bounds[blocks], counts)
        trial, member = np.divmod(within, np.repeat(self._widths[blocks], counts))
        member += np.repeat(self._first_members[blocks], counts)
        trial += np.repeat(self._first_trials[blocks], counts)
        rows = self._members[member.min() : member.max() + 1]
        point = (member - member.min()).astype(np.int32)
        return Batch(self._points[rows], self._numbers[rows], point, trial.astype(np.int32))
