"""Who adopted when, and what each person had seen by then."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from tipping_analysis.estimates.samples import Floats

Whole = NDArray[np.int64]
SHAPES = {
    "none": "no influence",
    "share": "the share of contacts who have adopted",
    "count": "the number of contacts who have adopted",
    "threshold": "whether that share is above a level",
    "memory": "the mean of that share over this period and the last M",
}


class Shape(NamedTuple):
    """A shape turns what someone has seen into their exposure. It is one of SHAPES."""

    name: str
    level: float = 0
    memory: int = 0

    def exposure(self, ones: np.ndarray, seen: np.ndarray) -> Floats:
        """As for a rule, `ones` of those `seen` had adopted, both summed over this period and the memory."""
        if self.name in ("none", "count"):
            return ones * float(self.name == "count")
        share = ones / np.maximum(seen, 1)
        return (share > self.level).astype(float) if self.name == "threshold" else share


@dataclass(frozen=True)
class Rows:
    """There is a row for each period in which a person is at risk. In a sample, each stands for several."""

    person: Whole
    period: Whole
    adopts: NDArray[np.bool_]
    weight: Floats | None = None

    def __len__(self) -> int:
        return len(self.person)

    def __getitem__(self, places: np.ndarray) -> "Rows":
        weight = None if self.weight is None else self.weight[places]
        return Rows(self.person[places], self.period[places], self.adopts[places], weight)

    def thinned(self, most: int) -> "Rows":
        """Keep about so many, of which a third are adoptions if there are enough: those tell the most."""
        if len(self) <= most:
            return self
        events = int(self.adopts.sum())
        kept = min(events, most // 3)
        rates = np.array([min((most - kept) / max(len(self) - events, 1), 1), kept / max(events, 1)])
        sample = self[np.random.default_rng(0).random(len(self), np.float32) < np.where(self.adopts, *rates[::-1])]
        return replace(sample, weight=1 / rates[sample.adopts.astype(int)])


@dataclass(frozen=True, eq=False)
class History:
    """A history is a network's people, with the period in which each adopted. Periods count from 0."""

    sight: csr_array
    """A row for each person, with 1 for each one whom they see."""
    adopted: Whole
    """For those who never did, this is the number of periods."""
    periods: list[str]
    is_fitted: NDArray[np.bool_]
    """Those who lack a group or a control are not, though others still see them."""
    group: Whole
    groups: list[str]
    traits: Floats
    """A row for each person, and a column for each control."""
    controls: list[str]

    @cached_property
    def contacts(self) -> Whole:
        return np.diff(self.sight.indptr).astype(np.int64)

    @cached_property
    def counts(self) -> NDArray[np.int32]:
        """At [t, i], this is how many whom person i sees had adopted before period t."""
        return np.array([self.sight @ (self.adopted < period) for period in range(len(self.periods))], np.int32)

    @cached_property
    def _sums(self) -> NDArray[np.int32]:
        return np.cumsum(np.insert(self.counts, 0, 0, axis=0), axis=0, dtype=np.int32)

    @cached_property
    def rows(self) -> Rows:
        spells = np.minimum(self.adopted + 1, len(self.periods)) * self.is_fitted
        person = np.repeat(np.arange(len(spells)), spells)
        period = np.arange(len(person)) - (np.cumsum(spells) - spells)[person]
        return Rows(person, period, period == self.adopted[person])

    def exposure(self, shape: Shape, rows: Rows) -> Floats:
        first = np.maximum(rows.period - shape.memory, 0)
        ones = self._sums[rows.period + 1, rows.person] - self._sums[first, rows.person]
        return shape.exposure(ones, self.contacts[rows.person] * (rows.period + 1 - first))
