"""Which stored runs to make again, and in what order."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from sweeps.execution.runs import Batch
from sweeps.store.store import Spans


@dataclass(frozen=True)
class ListedRuns:
    """These runs, given as points with a `trial` column, are tasks for the executor."""

    runs: pl.DataFrame

    def __len__(self) -> int:
        return len(self.runs)

    def __getitem__(self, stretch: slice) -> Batch:
        runs = self.runs[stretch]
        rows, trials = np.arange(len(runs), dtype=np.int32), runs["trial"].to_numpy().astype(np.int32)
        return Batch(runs.drop("trial"), rows.astype(np.uint32), rows, trials)


def _drawn(runs: Spans, count: int, rng: np.random.Generator) -> pl.DataFrame:
    """Draw a run from each span, and then any others. The very last run leads."""
    row, start, stop = (each.to_numpy().astype(np.int64) for each in runs.trials.sort("row", "start"))
    lengths, total = stop - start, len(runs)
    firsts = np.cumsum(lengths) - lengths
    spread = rng.permutation(firsts + rng.integers(lengths))[:count]
    others = rng.choice(total, min(count, total), replace=False)
    places = pl.Series(np.concatenate([[total - 1], spread, others])).unique(maintain_order=True).to_numpy()[:count]
    span = np.searchsorted(firsts, places, side="right") - 1
    return runs.points[row[span]].with_columns(trial=pl.Series(start[span] + places - firsts[span]))


def sample(groups: Sequence[Spans], count: int) -> pl.DataFrame:
    """Draw up to `count` runs, from each group in turn. There must be some.

    The same runs give the same sample. However early it is cut short, it is spread over the points. It begins with a
    run that a sweep makes last, on which the runs before it had the most chance to leave a mark.
    """
    rng = np.random.default_rng(0)
    drawn = [_drawn(each, count, rng) for each in groups if len(each)]
    turns = np.argsort(np.concatenate([np.arange(len(each)) for each in drawn]), kind="stable")
    return pl.concat(drawn, how="diagonal_relaxed")[turns].unique(maintain_order=True).head(count)
