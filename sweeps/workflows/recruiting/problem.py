"""What is asked of a set of people, and how the model itself judges one."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sweeps.adapters.built_in import BuiltInModel
from tipping_analysis.estimates.survival import wilson
from tipping_core.declaration import NEVER, Point
from tipping_core.models import Cascading
from tipping_core.networks.cascade import Cascade
from tipping_core.networks.graph import Nodes
from tipping_core.networks.keys import NAMED, draw_at, who_text
from tipping_core.networks.view import View
from tipping_core.replay import Replay
from tipping_core.streams import Stream, open_stream, permutation
from tipping_core.supplied import Supplied
from tipping_core.values import clean, head_count

FRESH = None
"""In place of a name for a series of trials: those that a sweep makes, which the search never sees."""
_LEAST_TRIALS = 500
UNCERTAIN = {"drop": 0, "rewire": 0}
"""These keys give each trial other ties between the same people, unless they have these values."""


class Outcomes(NamedTuple):
    """These arrays tell what came of each trial of one set."""

    succeeds: NDArray[np.bool_]
    adopters: NDArray[np.int64]
    scores: NDArray[np.float64]
    """They also tell how nearly it succeeded, or how soon."""


@dataclass(frozen=True)
class Problem:
    """A problem is a model on one network, with a reach to attain by some chance, or else a budget of people."""

    model: BuiltInModel
    point: Point
    view: View
    """The network before any tie is dropped or rewired."""
    reach: float
    chance: float
    budget: int | None
    given: Nodes
    excluded: Nodes

    def _cascade(self, view: View) -> Cascade | None:
        if not isinstance(code := self.model.code, Cascading):
            return None
        found = code.cascade(self.point, view, self.model.supplies.by_name)
        return replace(found, given=self.given, excluded=self.excluded)

    @cached_property
    def cascade(self) -> Cascade | None:
        return self._cascade(self.view)

    def cascades(self, series: str, count: int) -> list[Cascade]:
        """Return the cascades on the networks of so many trials."""
        point, supplied = self._placed(self.given, series)
        return list(filter(None, (self._cascade(draw_at(point | {"trial": at}, supplied)[0]) for at in range(count))))

    @property
    def size(self) -> int:
        return self.view.graph.size

    @property
    def goal(self) -> int:
        return math.ceil(clean(self.reach * self.size))

    @property
    def steps(self) -> int:
        return int(self.point[str(self.model.declaration.horizon)])

    @property
    def has_uncertain_ties(self) -> bool:
        return any(self.point.get(key) for key in UNCERTAIN)

    @property
    def is_exact_but_for_ties(self) -> bool:
        return bool(self.cascade and self.cascade.is_exact)

    @property
    def is_exact(self) -> bool:
        return self.is_exact_but_for_ties and not self.has_uncertain_ties

    @property
    def others(self) -> dict[str, float]:
        """Return the shares of people who never change, where there are any."""
        return {name: self.point[name] for name in self.model.declaration.threshold.besides if self.point.get(name)}

    @property
    def able(self) -> int:
        """Return how many people can ever adopt."""
        return self.size - head_count(sum(self.others.values()), self.size)

    @property
    def most(self) -> int:
        """Return how many people there are to recruit."""
        return min(self.able, self.size - len(self.excluded))

    def allowed(self, order: Nodes) -> Nodes:
        """Put the given people first, and leave out the excluded."""
        return np.concatenate([self.given, order[~np.isin(order, np.concatenate([self.given, self.excluded]))]])

    @cached_property
    def trials(self) -> int:
        """Return how many trials a set is judged on. A chance near 1 needs more."""
        return 1 if self.is_exact else max(_LEAST_TRIALS, math.ceil(clean(20 / (1 - self.chance))))

    @cached_property
    def allowed_failures(self) -> int:
        """Return the most failures with which the whole 95% interval is at or above the chance."""
        hits = pl.int_range(self.trials + 1)
        enough = pl.select((wilson(hits, pl.lit(self.trials))[0] >= self.chance).sum()).item()
        return 0 if self.is_exact else int(enough) - 1

    @cached_property
    def by_degree(self) -> Nodes:
        """Order those allowed by degree, highest first, with ties broken at random."""
        shuffled = permutation(self.stream("ties"), self.size)
        order = shuffled[np.argsort(-self.view.graph.degrees[shuffled].astype(int), kind="stable")]
        return self.allowed(order.astype(np.uint32))

    def stream(self, purpose: str) -> Stream:
        return open_stream(f"recruit seed={self.point['seed']}", purpose)

    def led_by(self, people: Nodes) -> Nodes:
        """Order those allowed with these first, and both them and the rest by degree."""
        return self.allowed(self.by_degree[np.argsort(~np.isin(self.by_degree, people), kind="stable")])

    def _placed(self, people: Nodes, series: str | None) -> tuple[dict[str, Any], Supplied]:
        """Return the point and the supplies for these people. Sets of one size meet the same random numbers."""
        model, view = self.model.declaration, replace(self.view, named=people)
        point = {**self.point, "placement": NAMED, model.threshold.parameter: clean(len(people) / self.size)}
        if series is not FRESH:
            point, view = point | {"topology": "file", "graph": series}, replace(view, streams=series)
        elif point["topology"] != "file":
            point["who"] = who_text(people.tolist())
        return point, {**self.model.supplies.by_name, str(point.get("graph")): view}

    def replay(self, people: Nodes) -> Replay:
        point, supplied = self._placed(people, FRESH)
        return self.model.code.replay(point | {"trial": 0}, supplied)

    def _runs(
        self, people: Nodes, series: str | None, trials: Iterable[int], keys: Point | None = None
    ) -> Iterator[tuple[bool, int, float]]:
        (point, supplied), model = self._placed(people, series), self.model.declaration
        point |= keys or {}
        varied: dict[str, NDArray[Any]] = {name: np.array([point.pop(name)]) for name in model.sharing("world")}
        code, steps, goal = self.model.code, self.steps, self.goal
        for trial in trials:
            (outputs,) = code.run(point | {"trial": trial}, varied, supplied)
            adopters = round(float(outputs[model.threshold.output][0]) * self.size)
            time = int(outputs[model.time.name][0]) if model.time else NEVER
            # Where some never change, "everyone" is all the others.
            succeeds = adopters >= goal or (self.reach == 1 and time != NEVER)
            bonus = succeeds * self.size * (not self.budget) + (0 if time == NEVER else 1 - time / (steps + 1))
            yield succeeds, adopters, adopters + bonus

    def outcomes(self, people: Nodes, series: str | None, trials: range, keys: Point | None = None) -> Outcomes:
        """Run these trials of a series, with any keys changed."""
        return Outcomes(*map(np.array, zip(*self._runs(people, series, trials, keys), strict=True)))

    def is_enough(self, people: Nodes) -> bool:
        failures = 0
        for succeeds, _, _ in self._runs(people, "judging", range(self.trials)):
            failures += not succeeds
            if failures > self.allowed_failures:
                return False
        return True

    def shortest(self, order: Nodes, most: int | None = None) -> Nodes | None:
        """Return the start of an order that is enough, while one person fewer is not, or None if `most` are too few."""
        order, low, high = self.allowed(order), max(len(self.given) - 1, 0), self.most if most is None else most
        if high <= low or not self.is_enough(order[:high]):
            return None
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self.is_enough(order[:middle]) else (middle, high)
        return order[:high]
