"""Samples of an outcome at several values of the turned parameter, here called f; and replicates of them."""

import zlib
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tipping_core.compiling import compiled
from tipping_core.streams import Stream, below, open_stream

Floats = NDArray[np.float64]

REPLICATES = 500


@dataclass(frozen=True)
class Samples:
    """These are one configuration's runs, gathered at each distinct value of f."""

    f: Floats
    """The distinct values, ascending."""
    counts: NDArray[np.int64]
    means: Floats
    variances: Floats
    values: Floats | None = None
    """The outcomes at the first f, then those at the second, and so on. Only the bootstrap and figures need them."""
    swings: Floats | None = None
    """A row for each trial: how far its run at each f lies from the mean there. None: the runs are independent."""
    left_out: int = 0
    """How many more runs gave no number, as a censored time does."""

    @classmethod
    def of(cls, f: Floats, values: Floats, trials: NDArray[np.integer] | None = None) -> "Samples":
        """Gather the samples sorted, so that the order in which runs arrived cannot matter.

        `trials` numbers each run's trial, if the runs of one trial share their world or their random numbers.
        """
        order = np.lexsort((values, f))
        each = cls(f[order], np.ones(len(f), np.int64), values[order], np.zeros(len(f)))
        found = replace(each.pooled(each.f), values=each.means)
        if trials is None:
            return found
        rows, columns = np.unique(trials, return_inverse=True)[1], np.searchsorted(found.f, f)
        swings = np.zeros((rows.max() + 1, len(found.f)))
        np.add.at(swings, (rows, columns), values - found.means[columns])
        return replace(found, swings=swings)

    def __getitem__(self, levels: slice) -> "Samples":
        swings = None if self.swings is None else self.swings[:, levels]
        return Samples(self.f[levels], self.counts[levels], self.means[levels], self.variances[levels], None, swings)

    def mirrored(self, level: float) -> "Samples":
        """Return the samples upside down, with this level where it was."""
        swings = None if self.swings is None else -self.swings
        return replace(self, means=2 * level - self.means, values=None, swings=swings)

    def pooled(self, f: Floats) -> "Samples":
        """Pool the samples of equal value, given an ascending value for each."""
        levels, starts, sizes = np.unique(f, return_index=True, return_counts=True)
        counts = np.add.reduceat(self.counts, starts)
        means = np.add.reduceat(self.counts * self.means, starts) / counts
        squares = self.counts * (self.variances + (self.means - np.repeat(means, sizes)) ** 2)
        swings = None if self.swings is None else np.add.reduceat(self.swings, starts, axis=1)
        variances = np.add.reduceat(squares, starts) / counts
        return Samples(levels, counts, means, variances, self.values, swings, self.left_out)

    @property
    def trend(self) -> float:
        """Return a number that is above zero if the means mostly rise."""
        return float(np.cov(np.arange(len(self.f)), self.means, fweights=self.counts)[0, 1]) if len(self.f) > 1 else 0.0

    def replicates(self) -> tuple[Floats, Floats]:
        """Return means and weights, with a row for each replicate.

        Trials are resampled within each f, which the design fixed: n − 1 of n, to get the variance right
        (Rao and Wu). Under five trials show too little spread, so runs are resampled across all such f.
        """
        assert self.values is not None
        # Seeded by the data: repeatable, yet different data do not share one Monte Carlo error.
        stream = open_stream(str(zlib.crc32(self.values.tobytes())), "bootstrap")
        means, weights = np.empty((2, REPLICATES, len(self.f)))
        for resample, levels in (_within, self.counts >= 5), (_across, self.counts < 5):
            if levels.any():
                values = self.values[np.repeat(levels, self.counts)]
                means[:, levels], weights[:, levels] = resample(stream, values, self.counts[levels], REPLICATES)
        return means, weights


@compiled
def _within(stream: Stream, values: Floats, counts: NDArray[np.int64], replicates: int) -> tuple[Floats, Floats]:
    means, weights = np.empty((replicates, len(counts))), np.empty((replicates, len(counts)))
    start = 0
    for level, count in enumerate(counts):
        own = values[start : start + count]
        draws = 1 if own[0] == own[-1] else count - 1
        for row in range(replicates):
            total = 0.0
            for _ in range(draws):
                total += own[below(stream, count)]
            means[row, level], weights[row, level] = total / draws, count
        start += count
    return means, weights


@compiled
def _across(stream: Stream, values: Floats, counts: NDArray[np.int64], replicates: int) -> tuple[Floats, Floats]:
    means, weights = np.empty((replicates, len(counts))), np.zeros((replicates, len(counts)))
    level_of, start = np.empty(len(values), np.int64), 0
    for level, count in enumerate(counts):
        level_of[start : start + count] = level
        means[:, level] = values[start]
        start += count
    for row in range(replicates):
        for _ in range(len(values)):
            drawn = below(stream, len(values))
            level = level_of[drawn]
            weights[row, level] += 1
            means[row, level] += (values[drawn] - means[row, level]) / weights[row, level]
    return means, weights
