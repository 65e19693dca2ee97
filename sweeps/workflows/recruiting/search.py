"""The search for the fewest people who attain a reach."""

import math
from dataclasses import replace

import numpy as np

from sweeps.execution.progress import Show
from sweeps.workflows.recruiting import attempts
from sweeps.workflows.recruiting.problem import Problem
from sweeps.workflows.recruiting.stages import Search
from tipping_core.errors import SweepError
from tipping_core.networks.graph import Nodes
from tipping_core.streams import permutation

_ATTEMPTS, _ATTEMPTS_A_WAVE = 12, 4
_NEAR = 4
"""The heuristic's first pass takes up to about so many times the fewest."""


class Fewest(Search):
    """This keeps the smallest set that is enough."""

    def run(self) -> None:
        problem = self._problem
        self._by_degree()
        if problem.cascade:
            self._by_heuristic()
        if problem.cascade and problem.is_exact:
            (bound,) = self._each("bounds", attempts.bound, [(self._effort,)])
            self.found = replace(self.found, lower_bound=bound)
            self._from_cascade(self._attempts(_ATTEMPTS))
            self._prune()
            self._prove()
        else:
            if problem.cascade:
                self._from_cascade(1)
            self._learn(self._shorten)
            self._prune()
        self._at_random()
        self._check()

    def if_near(self, count: int) -> Nodes | None:
        """Search a cascade only if the fewest could come near this count, and return them."""
        assert self._problem.cascade
        (start,) = self._each("baselines", attempts.unpruned, [()])
        if start is None or len(start) > _NEAR * count:
            return None
        self._by_heuristic()
        if not len(self.found.people):
            return None
        self._from_cascade(self._attempts(_ATTEMPTS))
        return self.found.people

    def _offer(self, people: Nodes | None) -> None:
        """Keep this set, which is enough, if it is the smallest so far."""
        if people is not None and not 0 < len(self.found.people) <= len(people):
            self.found = replace(self.found, people=people)

    def _by_degree(self) -> None:
        (people,) = self._each("baselines", Problem.shortest, [(self._problem.by_degree,)])
        if people is None:
            who = f"{self._problem.most:,} people{' who may be recruited' * bool(len(self._problem.excluded))}"
            raise SweepError(f"Even all {who} are not enough. Ask for less reach or chance, or give --people.")
        self._offer(people)
        self.found = replace(self.found, baselines={"degree": len(people)})

    def _by_heuristic(self) -> None:
        (people,) = self._each("baselines", attempts.by_heuristic, [()])
        if people is not None:
            self._offer(people)
            self.found = replace(self.found, baselines={"heuristic": len(people), **self.found.baselines})

    def _at_random(self) -> None:
        problem, sizes = self._problem, []
        streams = [problem.stream(f"random {number}") for number in range(25 if problem.is_exact else 5)]
        orders = [(permutation(stream, problem.size).astype(np.uint32),) for stream in streams]
        for people in self._each("random orders", Problem.shortest, orders):
            self._offer(people)
            sizes.append(problem.most if people is None else len(people))
        self.found = replace(self.found, baselines={**self.found.baselines, "random": int(np.median(sizes))})

    def _from_cascade(self, count: int) -> None:
        """Each attempt allows another number of rounds, as only a run can tell how many fit.

        They go in waves, and each wave starts from the best so far.
        """
        assert self._problem.cascade
        (sure, most), count = self._problem.cascade.rounds, attempts.affordable(self._problem, count)
        limits = np.geomspace(max(sure, 1), max(most, 1), count).round().astype(int).tolist()
        waves = math.ceil(count / _ATTEMPTS_A_WAVE)
        for wave in range(waves):
            shares = enumerate(limits[wave::waves], wave * (_ATTEMPTS_A_WAVE + 1))
            calls = [(number, rounds, self._effort, self.found.people) for number, rounds in shares]
            for people in () if self.found.is_proved else self._each("attempts", attempts.from_cascade, calls):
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
            ((is_tried, people),) = self._each("proofs", attempts.by_exhaustion, [(count, self._effort)])
            if is_tried and people is None:
                self.found = replace(self.found, lower_bound=count + 1)
            elif people is None or not self._problem.is_enough(people):
                return
            self._offer(people)

    def _shorten(self, order: Nodes, show: Show) -> None:
        self._offer(*self._in_order(Problem.shortest, [(order, len(self.found.people) - 1)], show))
