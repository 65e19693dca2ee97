"""Mean curves with bands, from runs that arrive in any order and are not kept."""

import numpy as np
import polars as pl
import scipy
from numpy.typing import NDArray

from tipping_analysis.estimates.samples import Floats

EVERY_STEP_TO = 200


def kept_steps(horizon: int) -> NDArray[np.int64]:
    """Return every step at first, then those of two significant digits, and the horizon.

    Equal gaps would miss the whole of a run that ends long before its horizon.
    """
    rounded = np.outer(10 ** np.arange(1, len(str(horizon))), np.arange(10, 100))
    return np.unique(np.append(np.arange(EVERY_STEP_TO + 1), rounded).clip(max=horizon))


def band(count: Floats, mean: Floats, variance: Floats, least: Floats, most: Floats) -> tuple[Floats, Floats]:
    """Return a 95% interval for a share's mean. Each end is Student's, with one more run like its side's furthest.

    Where a few runs have tipped and the rest have not, Student's alone is too short on the side of the few.
    """

    def end(furthest: Floats, side: int) -> Floats:
        gap = furthest - mean
        widened = variance * (count - 1) / count + gap**2 / (count + 1)
        return (
            mean + gap / (count + 1) + side * scipy.special.stdtrit(count - 1, 0.975) * np.sqrt(widened / count)
        ).clip(0, 1)

    return end(least, -1), end(most, 1)


class Moments:
    """These are the moments of each point's runs, at each kept step."""

    def __init__(self, points: int, steps: int) -> None:
        self._count = np.zeros((points, 1))
        self._mean, self._squares = np.zeros((2, points, steps))
        self._least, self._most = np.full((points, steps), np.inf), np.full((points, steps), -np.inf)

    def add(self, point: int, runs: Floats) -> None:
        """Apply Chan's update, given a row for each run."""
        mean, before = runs.mean(axis=0), self._count[point, 0]
        gap, share = mean - self._mean[point], len(runs) / (before + len(runs))
        self._count[point] += len(runs)
        self._mean[point] += gap * share
        self._squares[point] += ((runs - mean) ** 2).sum(axis=0) + gap**2 * before * share
        self._least[point] = np.minimum(self._least[point], runs.min(axis=0))
        self._most[point] = np.maximum(self._most[point], runs.max(axis=0))

    def curves(self, points: pl.DataFrame, horizons: NDArray[np.int64], name: str) -> pl.DataFrame:
        """Return a row for each point and step. The runs must have been held at their horizons."""
        steps = kept_steps(int(horizons.max()))
        row, column = np.nonzero(np.arange(len(steps)) <= np.searchsorted(steps, horizons)[:, None])
        variance = self._squares * (self._most > self._least) / np.maximum(self._count - 1, 1)
        low, high = band(self._count, self._mean, variance, self._least, self._most)
        ends = {"mean": self._mean, "low": low, "high": high}
        # Rounded, since the order of arrival reaches the last digits.
        return points[row].with_columns(
            pl.Series("step", np.minimum(steps[column], horizons[row])),
            *(pl.Series(f"{name}_{end}", each[row, column].round(10)).fill_nan(None) for end, each in ends.items()),
        )
