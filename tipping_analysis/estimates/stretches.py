"""A curve may rise and then fall. This cuts it into stretches that cross a level once each."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tipping_analysis.estimates.crossing import loadings, standard_errors
from tipping_analysis.estimates.samples import Floats, Samples

CLEAR, LIKELY = 2.8, 1.3
"""Means lie clearly, or likely, on one side of the level if they do by so many standard errors."""


class Stretch(NamedTuple):
    """A stretch runs from a clear trough to a clear peak, or from a peak to a trough."""

    levels: slice
    rises: bool


class Sides:
    """This tells on which side of a level the means lie, and how clearly."""

    def __init__(self, samples: Samples, level: float) -> None:
        self._gaps, self._counts = samples.means - level + 1e-12, samples.counts
        # The spread is taken around one trend, which is what a turn must stand out from.
        self._errors = standard_errors(samples.mirrored(level) if samples.trend < 0 else samples)
        self._loadings = loadings(samples, self._errors)
        if 0 < level < 1 and np.allclose(samples.variances, samples.means * (1 - samples.means)):
            # Runs that succeed or fail: 20 successes in 20 do not show that the chance is over 0.9.
            self._errors = np.sqrt(level * (1 - level) / samples.counts)

    @property
    def scores(self) -> Floats:
        """Return how many standard errors each mean lies above the level."""
        return self._gaps / self._errors.clip(1e-100)

    def _strength(self, start: int, stop: int, side: int) -> float:
        """Return how clearly these means lie on this side: the best of them alone, or all of them pooled."""
        weighted = (self._counts * self._errors)[start:stop]
        error = np.linalg.norm(weighted if self._loadings is None else self._loadings[:, start:stop] @ weighted)
        pooled = (self._counts * self._gaps)[start:stop].sum() / max(float(error), 1e-100)
        return max(side * pooled, (side * self.scores[start:stop]).max())

    def stretches(self, clear: float = CLEAR) -> list[Stretch]:
        """Return a stretch for each clear crossing, in order."""
        signs = np.where(self._gaps > 0, 1, -1)
        starts = [0, *(np.flatnonzero(np.diff(signs)) + 1).tolist()]
        sides, edges = signs[starts].tolist(), [*starts, len(signs)]
        strengths = [self._strength(*span, side) for span, side in zip(pairwise(edges), sides, strict=True)]
        # The least clear run of means is taken for noise, and joins those around it, until all that are left are clear.
        while len(sides) > 1 and min(strengths) < clear:
            weakest = int(np.argmin(strengths))
            first, last = max(weakest - 1, 0), min(weakest + 1, len(sides) - 1)
            side, parts = -sides[weakest], strengths[first : last + 1]
            del edges[first + 1 : last + 1]
            sides[first : last + 1] = [side]
            strengths[first : last + 1] = [max(self._strength(edges[first], edges[first + 1], side), *parts)]
        turns = [
            start + int(np.argmax(side * self._gaps[start:stop]))
            for (start, stop), side in zip(pairwise(edges), sides, strict=True)
        ]
        return [
            Stretch(slice(start, stop + 1), side < 0)
            for (start, stop), side in zip(pairwise(turns), sides, strict=False)
        ]
