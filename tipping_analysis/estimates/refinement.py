"""Choosing values of a parameter, and trials, round by round, until a crossing is known well enough.

Every choice is a function of the runs asked for so far. So a search resumes by being replayed, and does not
depend on the workers.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from tipping_analysis.estimates.estimators import Estimate, Question, crossing_threshold, whole_number
from tipping_analysis.estimates.samples import Samples
from tipping_analysis.estimates.stretches import CLEAR, Sides
from tipping_core.values import clean

_FIRST_LEVELS, _FIRST_TRIALS, _LEAST_TRIALS = 7, 8, 40
_SURVEY_LEVELS, _SURVEY_TRIALS = 9, 2048
"""A survey begins with so many even levels, and as many that crowd the low end. None gets more trials than this."""


@dataclass(frozen=True)
class Goal:
    """A goal says what a search seeks, and when it may stop."""

    precision: float
    """The half-width wanted of the 95% interval."""
    budget: int
    """The most runs to spend on one configuration."""
    chance: float | None = None
    """Seek where runs succeed with this chance, instead of the model's threshold."""
    reach: float | None = None
    """What the threshold's output must reach for a run to succeed. None: it must finish."""
    within: int | None = None
    """The time in which it must finish."""
    span: tuple[float, float] | None = None
    """The values to search between. None: from nobody to everybody."""

    @property
    def version(self) -> int:
        """Raise this whenever a search would ask for other runs, so that an older one is not taken for unfinished."""
        return 2 if self.span is None else 3

    @property
    def _rarer(self) -> float:
        return 0.5 if self.chance is None else min(self.chance, 1 - self.chance)

    @property
    def first_trials(self) -> int:
        """Return the trials for bracketing: enough to expect one of the rarer outcome, as far as the budget allows."""
        return max(_FIRST_TRIALS, min(round(1 / self._rarer), self.budget // 30))

    @property
    def least_trials(self) -> int:
        """Return the fewest trials to stop on: few can look precise by luck, above all if one outcome is rare."""
        return max(_LEAST_TRIALS, math.ceil(8 / self._rarer))

    @property
    def spent(self) -> str:
        return f"the budget of {self.budget:,} runs ran out before the precision was met"

    def shortfall(self, found: Estimate, runs: int) -> str | None:
        """Return what to say of an estimate that is less precise than was asked."""
        if found.f_star_low is None or found.f_star_high is None:
            return None
        if (found.f_star_high - found.f_star_low) / 2 <= self.precision:
            return None
        # The last runs of a budget may be too few to share among the levels.
        is_spent = runs > self.budget - _FIRST_LEVELS
        return self.spent if is_spent else f"the interval is wider than the precision={self.precision:g} asked for"


class Ladder(NamedTuple):
    """A ladder has the values that a search may try: start + count / size, for counts from 0 to `most`."""

    size: float
    most: int
    start: float = 0

    def value(self, count: int) -> float:
        return clean(self.start + count / self.size)

    def position(self, value: float) -> float:
        return round((value - self.start) * self.size, 6)


class Search:
    """This is one configuration's search. It tries only the values on its ladder that `allows` accepts."""

    def __init__(
        self, goal: Goal, ladder: Ladder, question: Question, allows: Callable[[float], bool] = lambda _: True
    ) -> None:
        self._goal, self.ladder = goal, ladder
        of_success = {"output": "the chance of success", "level": goal.chance, "rising": True}
        self._question = question if goal.chance is None else question._replace(**of_success)  # type: ignore[arg-type]
        # Levels closer than the precision would only spread the runs thin.
        stride = max(1, int(goal.precision * ladder.size))
        stretches = [range(start, min(start + stride, ladder.most)) for start in range(0, ladder.most, stride)]
        stretches.append(range(ladder.most, max(ladder.most - stride, -1), -1))
        allowed = (next((count for count in each if allows(ladder.value(count))), 0) for each in stretches)
        self._rungs = np.unique(list(allowed))
        last, self._is_surveying = len(self._rungs) - 1, goal.span is not None
        levels = self._spread(0, last, _FIRST_LEVELS)
        if self._is_surveying and goal.budget >= 4 * _SURVEY_LEVELS * goal.first_trials:
            low_end = self._rungs[np.geomspace(1, last + 1, _SURVEY_LEVELS).round().astype(int) - 1].tolist()
            levels = sorted({*self._spread(0, last, _SURVEY_LEVELS), *low_end})
        self.trials = dict.fromkeys(levels, goal.first_trials)
        """How many are wanted in all, for each count on the ladder."""
        self.answer: Estimate | None = None
        self._precise = False

    def _spread(self, first: int, last: int, count: int) -> list[int]:
        return self._rungs[np.unique(np.linspace(first, last, count).round().astype(int))].tolist()

    def advance(self, samples: Samples) -> None:
        """Given the runs wanted so far, either set the answer or want more."""
        found = crossing_threshold(samples, self._question)
        wanted = self._survey(samples) if self._is_surveying else {}
        self._is_surveying = bool(wanted)
        wanted = wanted or (self._next(found) if found.f_star is not None else self._confirm_none())
        more = {count: trials - self.trials.get(count, 0) for count, trials in wanted.items()}
        more = {count: extra for count, extra in more.items() if extra > 0}
        share = min(1, (self._goal.budget - sum(self.trials.values())) / max(sum(more.values()), 1))
        affordable = {count: int(extra * share) for count, extra in more.items() if extra * share >= 1}
        for count, extra in affordable.items():
            self.trials[count] = self.trials.get(count, 0) + extra
        if affordable:
            return
        if more and not (self._precise and self._goal.chance is None):
            found = found if self._goal.chance is None else self._widened(found, samples)
            found = found._replace(why=self._goal.spent)
        elif found.f_star is None:
            name, output, level = self._question[:3]
            span = f"from {name}={samples.f[0]:g} to {samples.f[-1]:g}"
            why = f"no crossing: {output} does not cross {level:g} {span}"
            if samples.means.min() < level <= samples.means.max():
                is_clear = len(self._question.stretches(samples)) > 1
                why = f"no crossing: {found.why if is_clear else f'{output} is too near {level:g} to tell {span}'}"
            elif self._question.rising and samples.means.min() >= level:
                why = f"no crossing: {output} is at least {level:g} all the way {span}"
            found = found._replace(why=why)
        self.answer = found

    def _survey(self, samples: Samples) -> dict[int, int]:
        """Look across the range first, on half the budget at most, since the curve may rise and fall.

        Levels on no clear side get more trials, except inside a clear crossing. If none is clear, more levels go
        around the one that comes nearest.
        """
        counts, sides = sorted(self.trials), Sides(samples, self._question.level)
        signs = np.sign(sides.scores) * (abs(sides.scores) >= CLEAR)
        clear, is_doubtful = np.flatnonzero(signs), signs == 0
        changes = [(one, other) for one, other in pairwise(clear) if signs[one] != signs[other]]
        for one, other in changes:
            is_doubtful[one:other] &= other - one > 3
        wanted = {counts[at]: 2 * self.trials[counts[at]] for at in np.flatnonzero(is_doubtful).tolist()}
        if not changes and len(clear):
            nearest = int(np.argmin(samples.means * signs[clear[0]]))
            for pair in pairwise(np.searchsorted(self._rungs, counts[max(nearest - 1, 0) : nearest + 2]).tolist()):
                if pair[1] - pair[0] > max(1, pair[0] // 4):
                    wanted[int(self._rungs[sum(pair) // 2])] = self.trials[counts[nearest]]
        wanted = {count: trials for count, trials in wanted.items() if trials <= _SURVEY_TRIALS}
        return wanted if sum((self.trials | wanted).values()) <= self._goal.budget / 2 else {}

    def _widened(self, found: Estimate, samples: Samples) -> Estimate:
        """Resampling takes 8 of 8 for certainty. So reach out to levels that exact binomial tests put on each side."""
        if found.f_star_low is None or found.f_star_high is None:
            return found
        finished, level = (samples.means * samples.counts).round(), self._question.level
        short = samples.f[scipy.special.bdtr(finished, samples.counts, level) < 0.025]
        enough = samples.f[scipy.special.bdtrc(finished - 1, samples.counts, level) < 0.025]
        low = max(short[short <= found.f_star_low], default=samples.f[0])
        high = min(enough[enough >= found.f_star_high], default=samples.f[-1])
        return found._replace(f_star_low=float(low), f_star_high=float(high))

    def _confirm_none(self) -> dict[int, int]:
        return {int(self._rungs[-1]): 2 * self._goal.least_trials}

    def _next(self, found: Estimate) -> dict[int, int]:
        assert found.f_star is not None and found.f_star_low is not None and found.f_star_high is not None
        sampled = sorted(self.trials)
        above = min(max(int(np.searchsorted(sampled, self.ladder.position(found.f_star))), 1), len(sampled) - 1)
        pair = sampled[above - 1 : above + 1]
        first, last = np.searchsorted(self._rungs, pair).tolist()
        if last - first > 1:
            return dict.fromkeys(self._spread(first, last, 4), self._goal.first_trials)
        fewest = min(self.trials[count] for count in pair)
        excess = (found.f_star_high - found.f_star_low) / 2 / self._goal.precision
        # An interval that is narrow by luck also misses more often. So it must be narrow again with more runs.
        was_precise, self._precise = self._precise, excess <= 1
        if fewest >= self._goal.least_trials and was_precise and self._precise:
            return {}
        # Runs go to the two levels around the crossing, and fewer to a neighbour that the interval reaches.
        trials = max(self._goal.least_trials, math.ceil(fewest * min(max(excess**2, 1.5), 2)))
        wanted = dict.fromkeys(pair, trials)
        if first > 0 and self.ladder.position(found.f_star_low) < pair[0]:
            wanted[int(self._rungs[first - 1])] = trials // 2
        if last + 1 < len(self._rungs) and self.ladder.position(found.f_star_high) > pair[1]:
            wanted[int(self._rungs[last + 1])] = trials // 2
        return wanted


def in_whole_people(found: Estimate, size: int) -> Estimate:
    ends = [None if (count := whole_number(f, size)) is None else count / size for f in found[:3]]
    return found._replace(f_star=ends[0], f_star_low=ends[1], f_star_high=ends[2])
