"""What is asked of a set of people, and how the model itself judges one."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sweeps.adapters.built_in import BuiltInModel
from tipping_analysis.estimates.survival import wilson
from tipping_core.declaration import NEVER, Point
from tipping_core.networks.cascade import Cascade
from tipping_core.networks.graph import Nodes
from tipping_core.networks.keys import NAMED, who_text
from tipping_core.networks.view import View
from tipping_core.streams import Stream, open_stream, permutation
from tipping_core.values import clean, head_count

FRESH = None
"""In place of a name for a series of trials: those that a sweep makes, which the search never sees."""
_LEAST_TRIALS = 500


@dataclass(frozen=True)
class Problem:
    """A problem is a model on one network, with the reach that recruits must attain and the chance of doing so."""

    model: BuiltInModel
    point: Point
    view: View
    cascade: Cascade | None
    reach: float
    chance: float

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
    def is_exact(self) -> bool:
        return bool(self.cascade and self.cascade.is_exact)

    @property
    def others(self) -> dict[str, float]:
        """Return the shares of people who never change, where there are any."""
        return {name: self.point[name] for name in self.model.declaration.threshold.besides if self.point.get(name)}

    @property
    def most(self) -> int:
        """Return how many people there are to recruit."""
        return self.size - head_count(sum(self.others.values()), self.size)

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
        """Order everyone by degree, highest first, with ties broken at random."""
        shuffled = permutation(self.stream("ties"), self.size)
        return shuffled[np.argsort(-self.view.graph.degrees[shuffled].astype(int), kind="stable")].astype(np.uint32)

    def stream(self, purpose: str) -> Stream:
        return open_stream(f"recruit seed={self.point['seed']}", purpose)

    def led_by(self, people: Nodes) -> Nodes:
        """Order everyone with these first, and both them and the rest by degree."""
        return self.by_degree[np.argsort(~np.isin(self.by_degree, people), kind="stable")]

    def runs(self, people: Nodes, series: str | None, trials: Iterable[int]) -> Iterator[tuple[bool, float]]:
        """Yield whether each trial succeeds, and a score that also tells how nearly, or how soon.

        Sets of one size meet the same random numbers in a trial of a series.
        """
        model, view = self.model.declaration, replace(self.view, named=people)
        point = {**self.point, "placement": NAMED, model.threshold.parameter: clean(len(people) / self.size)}
        if series is not FRESH:
            point, view = point | {"topology": "file", "graph": series}, replace(view, streams=series)
        elif point["topology"] != "file":
            point["who"] = who_text(people.tolist())
        varied: dict[str, NDArray[Any]] = {name: np.array([point.pop(name)]) for name in model.sharing("world")}
        code, views, steps, goal = self.model.code, {str(point.get("graph")): view}, self.steps, self.goal
        for trial in trials:
            (outputs,) = code.run(point | {"trial": trial}, varied, views)
            adopters = round(float(outputs[model.threshold.output][0]) * self.size)
            time = int(outputs[model.time.name][0]) if model.time else NEVER
            # Where some never change, "everyone" is all the others.
            succeeds = adopters >= goal or (self.reach == 1 and time != NEVER)
            yield succeeds, succeeds * self.size + adopters + (0 if time == NEVER else 1 - time / (steps + 1))

    def is_enough(self, people: Nodes) -> bool:
        failures = 0
        for succeeds, _ in self.runs(people, "judging", range(self.trials)):
            failures += not succeeds
            if failures > self.allowed_failures:
                return False
        return True

    def shortest(self, order: Nodes, most: int | None = None) -> Nodes | None:
        """Return the start of an order that is enough, while one person fewer is not, or None if `most` are too few."""
        low, high = 0, self.most if most is None else most
        if not high or not self.is_enough(order[:high]):
            return None
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self.is_enough(order[:middle]) else (middle, high)
        return order[:high]
