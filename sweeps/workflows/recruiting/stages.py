"""What every search does. It never depends on the clock, or on which worker answers first."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

import numpy as np

from sweeps.execution.executor import Executor
from sweeps.execution.progress import Show, progress
from sweeps.workflows.recruiting import attempts
from sweeps.workflows.recruiting.problem import FRESH, Outcomes, Problem
from sweeps.workflows.recruiting.question import Question
from sweeps.workflows.recruiting.ranking import Ranking
from sweeps.workflows.recruiting.recruits import TIES_GONE, Recruits
from tipping_core.networks.graph import Nodes

_LESSONS, _LESSONS_A_CHECK, _SETS, _SETS_A_TASK = 80, 20, 96, 8
_VISITS = 60_000_000_000
"""Of people and ties, over all the steps of the runs that a stage may make."""
_TRIALS_A_TASK, _LEAST_TRIALS, _MOST_TRIALS = 100, 20, 200


class Search:
    """A search goes stage by stage, and `found` is always its best so far."""

    def __init__(self, question: Question, executor: Executor) -> None:
        self._problem, self._effort, self._executor = question.problem, question.effort, executor
        self.found = Recruits(question, np.empty(0, np.uint32))

    def run(self) -> None:
        raise NotImplementedError

    def _progress(self, total: int, unit: str) -> AbstractContextManager[Show]:
        return progress(total, quietly=True, unit=unit, remark=lambda: self.found.so_far)

    def _each(self, unit: str, function: Callable[..., Any], calls: Sequence[tuple[Any, ...]]) -> Iterator[Any]:
        """Yield the results in the order of the calls, each as soon as those before it are in."""
        with self._progress(len(calls), unit) as show:
            yield from self._in_order(function, calls, show)

    def _in_order(self, function: Callable[..., Any], calls: Sequence[tuple[Any, ...]], show: Show) -> Iterator[Any]:
        arrived, given = dict[int, Any](), 0
        for start, results in self._executor.results([(function, arguments) for arguments in calls], show):
            arrived |= dict(enumerate(results, start))
            while given in arrived:
                yield arrived.pop(given)
                given += 1

    @property
    def _affordable_runs(self) -> int:
        return int(self._effort * _VISITS / (attempts.extent(self._problem) * (self._problem.steps + 1) + 500_000))

    def _attempts(self, usual: int) -> int:
        return max(2, round(usual * min(self._effort, 1) ** 0.5))

    def _trials_each(self, sets: int) -> int:
        """Return how many trials each of so many sets can have, where runs differ."""
        return min(max(self._affordable_runs // sets, _LEAST_TRIALS), _MOST_TRIALS)

    def _learn(self, check: Callable[[Nodes, Show], None]) -> None:
        """Rank everyone by runs alone, and now and then have the order checked."""
        ranking, lessons = Ranking(self._problem, self.found.people), max(1, round(_LESSONS * self._effort))
        trials = min(max(self._affordable_runs // (lessons * _SETS), 1), 8)
        with self._progress(lessons, "rounds of learning") as show:
            for lesson in range(1, lessons + 1):

                def tick(_: int, workers: int, waiting_for: str | None, done: int = lesson - 1) -> None:
                    show(done, workers, waiting_for)

                sets, shared = ranking.draw(_SETS), range(lesson * trials, (lesson + 1) * trials)
                calls = [(sets[start : start + _SETS_A_TASK], shared) for start in range(0, _SETS, _SETS_A_TASK)]
                ranking.learn(sets, *np.concatenate(list(self._in_order(attempts.scored, calls, tick))).T)
                if lesson % _LESSONS_A_CHECK == 0 or lesson == lessons:
                    check(ranking.order, tick)

    def _fresh(self, unit: str, trials: int, keys: dict[str, Any] | None = None) -> Outcomes:
        """Run the best set in the trials that a sweep makes, with any keys changed."""
        parts = [range(start, min(start + _TRIALS_A_TASK, trials)) for start in range(0, trials, _TRIALS_A_TASK)]
        found = self._each(unit, Problem.outcomes, [(self.found.people, FRESH, part, keys) for part in parts])
        return Outcomes(*map(np.concatenate, zip(*found, strict=True)))

    def _check(self) -> None:
        trials = 1 if self._problem.is_exact else self.found.question.request.points["trials"][0]
        thinned = self._fresh("batches of trials with ties gone", self._trials_each(1), {"drop": TIES_GONE})
        self.found = replace(self.found, thinned=thinned, fresh=self._fresh("batches of fresh trials", trials))
