"""The search for so many people as reach the most."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from sweeps.execution.executor import Executor
from sweeps.execution.progress import Show
from sweeps.workflows.recruiting import attempts
from sweeps.workflows.recruiting.problem import FRESH, Problem
from sweeps.workflows.recruiting.question import Question
from sweeps.workflows.recruiting.recruits import Rung
from sweeps.workflows.recruiting.search import Fewest
from sweeps.workflows.recruiting.stages import Search
from tipping_core.networks.cascade import Cascade
from tipping_core.networks.graph import Nodes
from tipping_core.streams import permutation

_ATTEMPTS, _RANDOM_SETS, _SETS_A_TASK, _MOST_RUNS = 6, 25, 16, 30_000
"""Where a cascade proves nothing, all sets of a size are run if that takes no more than `_MOST_RUNS`."""


def _by_attention(cascade: Cascade) -> Nodes:
    """Order people by their shares of what others see. That suits a rule with chance, which no cascade describes."""
    offsets, seers, weights = cascade.audience
    seen = np.repeat(np.arange(len(cascade.needs)), np.diff(offsets))
    shares = np.bincount(seen, weights / cascade.audience.strengths()[seers], len(cascade.needs))
    return np.argsort(-shares, kind="stable").astype(np.uint32)


class MostReached(Search):
    """This keeps the best set of each size up to the budget, by its mean reach in the model's own runs."""

    def __init__(self, question: Question, executor: Executor) -> None:
        super().__init__(question, executor)
        problem = self._problem
        assert problem.budget
        self._budget, self._sizes = problem.budget, range(max(len(problem.given), 1), problem.budget + 1)
        self._trials = range(1 if problem.is_exact else self._trials_each(_ATTEMPTS * len(self._sizes)))
        self._judged: set[bytes] = set()
        self._best: dict[int, tuple[float, Nodes]] = {}
        self._bounds = dict.fromkeys(self._sizes, float(problem.able))
        """No set of that size reaches more."""

    def run(self) -> None:
        problem = self._problem
        self._offer(problem.by_degree[:size] for size in self._sizes)
        if problem.cascade:
            heeded = problem.allowed(_by_attention(problem.cascade))
            self._offer(heeded[:size] for size in self._sizes)
            self._from_cascades()
        if problem.is_exact:
            self._by_exhaustion()
        elif not problem.is_exact_but_for_ties and self._budget > len(problem.given):
            self._learn(lambda order, show: self._offer((order[:size] for size in self._sizes), show))
        for size in self._sizes[1:]:
            if self._best[size][0] < self._best[size - 1][0]:
                self._offer([problem.led_by(self._best[size - 1][1])[:size]])
        self._check()

    def _offer(self, sets: Iterable[Nodes], show: Show | None = None) -> None:
        new = list({people.tobytes(): people for people in sets if people.tobytes() not in self._judged}.values())
        batches = [new[start : start + _SETS_A_TASK] for start in range(0, len(new), _SETS_A_TASK)]
        calls = [(batch, self._trials) for batch in batches]
        means = (
            self._in_order(attempts.reaches, calls, show) if show else self._each("judgements", attempts.reaches, calls)
        )
        for people, mean in zip(new, itertools.chain.from_iterable(means), strict=True):
            self._judged.add(people.tobytes())
            if len(people) not in self._best or mean > self._best[len(people)][0]:
                self._best[len(people)] = mean, people
                if len(people) == self._budget:
                    self.found = replace(self.found, people=people, judged=mean)

    def _from_cascades(self) -> None:
        """Each attempt allows another number of rounds, as only a run can tell how many fit."""
        assert self._problem.cascade
        sure, most = self._problem.cascade.rounds
        # Near the number that tips everyone, reach jumps, and swaps alone would seldom find the set.
        start = Fewest(self.found.question, self._executor).if_near(self._budget) if self._problem.is_exact else None
        count = self._attempts(_ATTEMPTS)
        limits = np.geomspace(max(most, 1), max(sure, 1), count).round().astype(int).clip(0, most).tolist()
        calls = [
            (number, rounds, self._effort, start if number % 2 == 0 else None) for number, rounds in enumerate(limits)
        ]
        for rounds, found in zip(limits, list(self._each("attempts", attempts.far_reaching, calls)), strict=True):
            self._offer(self._problem.led_by(found[size].people)[:size] for size in self._sizes)
            if self._problem.is_exact and rounds == most:
                self._bounds |= {size: found[size].reached for size in self._sizes if found[size].is_best}

    def _by_exhaustion(self) -> None:
        """Memory slows a cascade unevenly, so within a short horizon only the runs can tell."""
        given, others = np.split(self._problem.by_degree, [len(self._problem.given)])
        left = min(_MOST_RUNS, self._affordable_runs)
        for size in self._sizes[::-1]:
            free = size - len(given)
            is_few = min(free, len(others) - free) < 20 and math.comb(len(others), free) <= left
            if is_few and self._best[size][0] < self._bounds[size]:
                self._offer(np.array([*given, *each], np.uint32) for each in itertools.combinations(others, free))
                self._bounds[size], left = self._best[size][0], left - math.comb(len(others), free)

    def _check(self) -> None:
        super()._check()
        problem, fresh = self._problem, self.found.fresh
        assert fresh
        sets = [self._best[size][1] for size in self._sizes[:-1]] + [problem.by_degree[:size] for size in self._sizes]
        trials = range(1 if problem.is_exact else min(self._trials_each(len(sets)), len(fresh.adopters)))
        streams = (problem.stream(f"random {number}") for number in range(_RANDOM_SETS))
        sets += [problem.allowed(permutation(each, problem.size).astype(np.uint32))[: self._budget] for each in streams]
        outcomes = list(self._each("fresh sets", Problem.outcomes, [(people, FRESH, trials) for people in sets]))
        ours, by_degree = [*outcomes[: len(self._sizes) - 1], fresh], outcomes[len(self._sizes) - 1 : -_RANDOM_SETS]
        ladder = [
            Rung(people, own, float(rival.adopters.mean()), problem.is_exact and mean >= self._bounds[size])
            for size, own, rival in zip(self._sizes, ours, by_degree, strict=True)
            for mean, people in [self._best[size]]
        ]
        at_random = float(np.median([each.adopters.mean() for each in outcomes[-_RANDOM_SETS:]]))
        baselines = {"degree": ladder[-1].by_degree, "random": at_random}
        self.found = replace(self.found, ladder=ladder, baselines=baselines)
