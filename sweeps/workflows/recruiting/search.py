"""The search, stage by stage. What it does never depends on the clock, or on which worker answers first."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sweeps.execution.calls import Calls
from sweeps.execution.executor import Executor
from sweeps.execution.progress import Show, progress
from sweeps.execution.runs import Runs
from sweeps.workflows.recruiting import attempts
from sweeps.workflows.recruiting.problem import Problem
from sweeps.workflows.recruiting.question import Question
from sweeps.workflows.recruiting.ranking import Ranking
from sweeps.workflows.recruiting.recruits import Recruits
from tipping_core.errors import SweepError
from tipping_core.networks.graph import Nodes
from tipping_core.streams import permutation

_ATTEMPTS = 12
_LESSONS, _LESSONS_A_CHECK, _SETS, _SETS_A_TASK = 80, 20, 96, 8
_VISITS = 60_000_000_000
"""Of people and ties, over all the steps of the runs that a stage may make."""
_TRIALS_A_TASK = 100


class _Search:
    def __init__(self, question: Question, executor: Executor) -> None:
        self._problem, self._effort, self._executor = question.problem, question.effort, executor
        self.found = Recruits(question, np.empty(0, np.uint32))

    def run(self) -> None:
        problem = self._problem
        self._by_degree()
        if problem.cascade and problem.is_exact:
            bound = problem.cascade.lower_bound() if problem.goal == problem.size else 1
            self.found = replace(self.found, lower_bound=bound)
            self._from_cascade(max(2, round(_ATTEMPTS * min(self._effort, 1) ** 0.5)))
            self._prune()
            self._prove()
        else:
            if problem.cascade:
                self._from_cascade(1)
            self._learn()
            self._prune()
        self._at_random()
        self._check()

    def _each(self, unit: str, function: Callable[..., Any], calls: Sequence[tuple[Any, ...]]) -> Iterator[Any]:
        """Yield the results in the order of the calls, each as soon as those before it are in."""
        best = f" (best so far: {len(self.found.people):,} people)" if len(self.found.people) else ""
        with progress(len(calls), quietly=True, unit=unit + best) as show:
            yield from self._in_order(function, calls, show)

    def _in_order(self, function: Callable[..., Any], calls: Sequence[tuple[Any, ...]], show: Show) -> Iterator[Any]:
        arrived, given = dict[int, Any](), 0
        for start, results in self._executor.results([(function, arguments) for arguments in calls], show):
            arrived |= dict(enumerate(results, start))
            while given in arrived:
                yield arrived.pop(given)
                given += 1

    def _offer(self, people: Nodes | None) -> None:
        """Keep this set, which is enough, if it is the smallest so far."""
        if people is not None and not 0 < len(self.found.people) <= len(people):
            self.found = replace(self.found, people=people)

    @property
    def _affordable_runs(self) -> int:
        return int(self._effort * _VISITS / (attempts.extent(self._problem) * (self._problem.steps + 1) + 500_000))

    def _by_degree(self) -> None:
        (people,) = self._each("baselines", Problem.shortest, [(self._problem.by_degree,)])
        if people is None:
            raise SweepError(f"Even all {self._problem.most:,} people are not enough. Ask for less reach or chance.")
        self._offer(people)
        self.found = replace(self.found, baselines={"degree": len(people)})

    def _at_random(self) -> None:
        problem, sizes = self._problem, []
        streams = [problem.stream(f"random {number}") for number in range(25 if problem.is_exact else 5)]
        orders = [(permutation(stream, problem.size).astype(np.uint32),) for stream in streams]
        for people in self._each("random orders", Problem.shortest, orders):
            self._offer(people)
            sizes.append(problem.most if people is None else len(people))
        self.found = replace(self.found, baselines={**self.found.baselines, "random": int(np.median(sizes))})

    def _from_cascade(self, count: int) -> None:
        """Each attempt allows another number of rounds, as only a run can tell how many fit."""
        assert self._problem.cascade
        sure, most = self._problem.cascade.rounds
        limits = np.geomspace(max(sure, 1), max(most, 1), count).round().astype(int).tolist()
        calls = [(number, rounds, self._effort) for number, rounds in enumerate(limits)]
        for people in self._each("attempts", attempts.from_cascade, calls):
            self._offer(people)
            if self.found.is_proved:
                break

    def _prune(self) -> None:
        if not self.found.is_proved:
            tries = self._affordable_runs // self._problem.trials
            self._offer(*self._each("prunings", attempts.pruned, [(self.found.people, tries)]))

    def _prove(self) -> None:
        while not self.found.is_proved:
            count = len(self.found.people) - 1
            ((is_tried, people),) = self._each("proofs", attempts.by_exhaustion, [(count,)])
            if is_tried and people is None:
                self.found = replace(self.found, lower_bound=count + 1)
            elif people is None or not self._problem.is_enough(people):
                return
            self._offer(people)

    def _learn(self) -> None:
        ranking, lessons = Ranking(self._problem, self.found.people), max(1, round(_LESSONS * self._effort))
        trials = min(max(self._affordable_runs // (lessons * _SETS), 1), 8)
        with progress(lessons, quietly=True, unit="rounds of learning") as show:
            for lesson in range(1, lessons + 1):

                def tick(_: int, workers: int, waiting_for: str | None, done: int = lesson - 1) -> None:
                    show(done, workers, waiting_for)

                sets, shared = ranking.draw(_SETS), range(lesson * trials, (lesson + 1) * trials)
                calls = [(sets[start : start + _SETS_A_TASK], shared) for start in range(0, _SETS, _SETS_A_TASK)]
                ranking.learn(sets, *np.concatenate(list(self._in_order(attempts.scored, calls, tick))).T)
                if lesson % _LESSONS_A_CHECK == 0 or lesson == lessons:
                    fewer = [(ranking.order, len(self.found.people) - 1)]
                    self._offer(*self._in_order(Problem.shortest, fewer, tick))

    def _check(self) -> None:
        trials = range(1 if self._problem.is_exact else self.found.question.request.points["trials"][0])
        calls = [(self.found.people, trials[start : start + _TRIALS_A_TASK]) for start in trials[::_TRIALS_A_TASK]]
        hits = sum(self._each("batches of fresh trials", attempts.fresh_successes, calls))
        self.found = replace(self.found, fresh=(hits, len(trials)))


def search(question: Question, confirmation: Callable[[Recruits], str]) -> Recruits:
    """Search, and write the files. `confirmation` says how the user can check the result."""
    executor = Executor(Calls((question.problem,), Runs(question.problem.model)), question.request.ray)
    stages = _Search(question, executor)

    def written() -> Recruits:
        return replace(stages.found, confirmation=confirmation(stages.found)).saved()

    try:
        with executor:
            stages.run()
        found = written()
    except KeyboardInterrupt as interrupt:
        if len(stages.found.people):
            print(written(), flush=True)
            interrupt.add_note("That was the best so far. The same command starts again.")
        raise
    return found
