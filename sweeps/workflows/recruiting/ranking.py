"""Learning whom to recruit from runs alone, which any model can give."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sweeps.workflows.recruiting.problem import Problem
from tipping_core.networks.graph import Nodes

_HEAD_START, _RATE = 4.0, 0.4
"""In log-odds of being drawn: what the first set begins with, and what one standard error of evidence is worth."""
_KEPT = 0.95
"""Old evidence fades, or the draws would soon all be the same set."""


class Ranking:
    """A ranking gives each person a merit. Sets are drawn by merit, and those who were in the better ones gain."""

    def __init__(self, problem: Problem, start: Nodes) -> None:
        self._problem, self._count = problem, len(start)
        self._random = np.random.default_rng(problem.stream("ranking"))
        self._merit = np.zeros(problem.size)
        self._merit[problem.by_degree] = np.linspace(1, 0, len(problem.by_degree))
        self._merit[start] += _HEAD_START

    @property
    def order(self) -> Nodes:
        return self._problem.allowed(np.argsort(-self._merit, kind="stable").astype(np.uint32))

    def draw(self, sets: int) -> list[Nodes]:
        """All are of one size, and in one turn order, so that they share as much chance as they can."""
        order, drawn = self.order, []
        for _ in range(sets):
            keys = self._merit[order] + self._random.gumbel(size=len(order))
            keys[: len(self._problem.given)] = np.inf
            drawn.append(order[np.sort(np.argpartition(-keys, self._count - 1)[: self._count])])
        return drawn

    def learn(self, sets: list[Nodes], successes: NDArray[np.float64], scores: NDArray[np.float64]) -> None:
        ranks = pl.Series(scores).rank().to_numpy() - (len(sets) + 1) / 2
        members, size = np.concatenate(sets), self._problem.size
        times = np.bincount(members, minlength=size)
        gain = np.bincount(members, np.repeat(ranks / (ranks.std() or 1), self._count), size)
        self._merit = _KEPT * self._merit + _RATE * gain / np.sqrt(times * (1 - times / len(sets)) + 1)
        if self._problem.budget:
            return
        # Sets differ most where they only just succeed, so their size is steered there.
        step = max(1, self._count // 50) * (-1 if successes.mean() > 2 / 3 * self._problem.chance else 1)
        self._count = min(max(self._count + step, len(self._problem.given), 1), self._problem.most)
