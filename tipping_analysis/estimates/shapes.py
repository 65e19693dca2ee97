"""The shape of a line of estimates: whether it rises, falls, levels off or turns, and whether two lines are parallel.

A shape rests on differences between points. Only those count that leave out 0 by Bonferroni's rule, among all pairs.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import scipy

from tipping_analysis.estimates.samples import Floats

_FLAT, _LEAST_FLAT = 0.3, 1 / 3
"""A line levels off if, over a third of its axis or more, its slope is surely under 0.3 of its mean slope."""
_SLIGHT = 0.05
"""A turn is passed over if one side is under this share of the other, and under twice this share of its value."""
_NEARLY = 0.7
"""A move is measured to the end of its line, if that has this share of the widest margin."""


class Size(NamedTuple):
    """This is a difference, with its 95% interval."""

    value: float
    low: float
    high: float

    def __neg__(self) -> "Size":
        return Size(-self.value, -self.high, -self.low)


class Move(NamedTuple):
    """This is the change from one place on a line to another."""

    start: int
    end: int
    size: Size


@dataclass(frozen=True)
class Estimates:
    """These are estimates, and how they err."""

    values: Floats
    covariance: Floats
    freedom: Floats
    reach: float = np.inf
    """No two of them can be further apart."""

    def __getitem__(self, places: np.ndarray) -> "Estimates":
        return Estimates(self.values[places], self.covariance[np.ix_(places, places)], self.freedom[places], self.reach)

    def less(self, ours: np.ndarray, theirs: np.ndarray) -> "Estimates":
        """Return the differences between two lines, place by place."""
        weights = np.eye(len(self.values))[ours] - np.eye(len(self.values))[theirs]
        freedom = np.minimum(self.freedom[ours], self.freedom[theirs])
        return Estimates(weights @ self.values, weights @ self.covariance @ weights.T, freedom, 2 * self.reach)

    @cached_property
    def changes(self) -> Floats:
        """At [i, j], this is the change from place i to place j."""
        return self.values - self.values[:, None]

    @cached_property
    def _noise(self) -> tuple[Floats, Floats]:
        """These are each change's standard error and degrees of freedom, which are Welch's if it is not paired."""
        own = np.diag(self.covariance)
        both, parts = own + own[:, None], own**2 / self.freedom
        welch = np.divide(
            both**2, parts + parts[:, None], out=np.full_like(both, np.inf), where=parts + parts[:, None] > 0
        )
        freedom = np.where(self.covariance == 0, welch, np.minimum.outer(self.freedom, self.freedom))
        # Sums of the same numbers in another order differ in their last digits.
        rounding = 1e-9 * abs(self.values).max()
        return np.sqrt((both - 2 * self.covariance).clip(0)) + rounding, freedom

    def arms(self, error_rate: float) -> Floats:
        errors, freedom = self._noise
        return errors * scipy.special.stdtrit(freedom, 1 - error_rate / 2)

    def margins(self, error_rate: float) -> Floats:
        """Return how far each change surely goes upwards. All pairs share the error rate."""
        return self.changes - self.arms(error_rate / (len(self.values) * (len(self.values) - 1) / 2))

    def move(self, start: int, end: int, choices: int = 1) -> Move:
        """Its interval is wider if it was picked from among several."""
        change, arm = self.changes[start, end], self.arms(0.05 / choices)[start, end]
        return Move(int(start), int(end), Size(change, max(change - arm, -self.reach), min(change + arm, self.reach)))

    def surest(self, margins: Floats) -> Move:
        """Return the move with the widest margin, or that from end to end if it is nearly as wide."""
        either, count = np.maximum(margins, margins.T), len(self.values)
        if either[0, -1] >= _NEARLY * either.max():
            return self.move(0, count - 1)
        start, end = sorted(np.unravel_index(either.argmax(), either.shape))
        return self.move(int(start), int(end), count * (count - 1) // 2)


@dataclass(frozen=True)
class Shape:
    """This is what a line surely does. Places count its points from 0."""

    kind: Literal["rises", "falls", "peak", "dip", "waves", "differs"]
    moves: tuple[Move, ...]
    """A peak or a dip has the move to it and the move from it. Any other has one."""
    turn: tuple[int, int] | None = None
    """The places between which a peak or a dip lies."""
    window: tuple[int, int] | None = None
    """The first and last place above half a peak's height, if the line is low at both ends."""
    level: Move | None = None
    """The stretch on which it has levelled off, with the most that it may change there as the size."""


def _turned(line: Estimates, margins: Floats) -> Shape | None:
    """Find a peak: a point that is surely above one before it and one after it."""
    is_up, count = margins > 0, len(line.values)
    candidates = np.flatnonzero(np.triu(is_up).any(axis=0) & np.tril(is_up).any(axis=0))
    if not len(candidates):
        return None
    top = candidates[line.values[candidates].argmax()]
    before, after = margins[:top, top], margins[top + 1 :, top]
    start = 0 if before[0] >= _NEARLY * before.max() else int(before.argmax())
    end = count - 1 if after[-1] >= _NEARLY * after.max() else top + 1 + after.argmax()
    rivals = np.flatnonzero(line.changes[:, top] <= line.arms(0.05 / count)[:, top])
    rivals = rivals[(rivals > start) & (rivals < end)]
    moves = line.move(start, top, count), line.move(top, end, count)
    lesser, greater = sorted(abs(each.size.value) for each in moves)
    if lesser < _SLIGHT * min(greater, 2 * abs(line.values[top])):
        return None
    shape = Shape("peak", moves, (int(rivals[0]) - 1, int(rivals[-1]) + 1))
    heights = (line.values - line.values.min()) / np.ptp(line.values)
    high = np.flatnonzero(heights > 0.5)
    is_window = max(heights[0], heights[-1]) < 0.2 and len(high) > 1 and np.ptp(high) < len(high)
    return replace(shape, window=(int(high[0]), int(high[-1]))) if is_window else shape


def _levelled(line: Estimates, x: Floats, move: Move) -> Move | None:
    bounds, last = abs(line.changes) + line.arms(0.05), len(x) - 1
    for start in range(move.start + 1, last - 1):
        share, bound = (x[last] - x[start]) / (x[last] - x[0]), bounds[start, start:].max()
        is_near = abs(line.changes[start, start:]).max() <= 0.1 * abs(move.size.value)
        if is_near and share >= _LEAST_FLAT - 1e-9 and bound <= _FLAT * share * abs(move.size.value):
            return Move(start, last, Size(bound, 0, bound))
    return None


def shape_of(line: Estimates, x: Floats | None, error_rate: float) -> Shape | None:
    """Return the shape, or None if noise could explain the line. `x` has the places on its axis, if it has a scale."""
    margins = line.margins(error_rate)
    if not (margins > 0).any():
        return None
    if x is None or (len(x) > 2 and not np.diff(x).all()):
        start, end = np.unravel_index(margins.argmax(), margins.shape)
        return Shape("differs", (line.move(int(start), int(end), len(margins) * (len(margins) - 1) // 2),))
    peak, dip = _turned(line, margins), _turned(replace(line, values=-line.values), margins.T)
    if peak and dip:
        return Shape("waves", (line.surest(margins),))
    if dip:
        return Shape("dip", tuple(each._replace(size=-each.size) for each in dip.moves), dip.turn)
    if peak:
        return peak
    move = line.surest(margins)
    return Shape("rises" if move.size.value > 0 else "falls", (move,), level=_levelled(line, x, move))


class Interaction(NamedTuple):
    """Between the same two places, two lines change by different amounts."""

    ours: Move
    theirs: Move
    difference: Size


def interaction(both: Estimates, ours: np.ndarray, theirs: np.ndarray, error_rate: float) -> Interaction | None:
    """Tell whether two lines, which have the same places, surely are not parallel."""
    gaps = both.less(ours, theirs)
    if not ((margins := gaps.margins(error_rate)) > 0).any():
        return None
    start, end, difference = gaps.surest(margins)
    return Interaction(both[ours].move(start, end), both[theirs].move(start, end), difference)
