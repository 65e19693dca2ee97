"""The people that a search found, and all that can honestly be said of them."""

import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

import polars as pl

from sweeps.workflows.recruiting.question import Question
from tipping_analysis.estimates.survival import wilson
from tipping_analysis.report.answer import Answer
from tipping_analysis.report.blocks import Block, Figure, Table
from tipping_core.networks.graph import Nodes
from tipping_core.networks.keys import OF_VIEW

if TYPE_CHECKING:
    from tipping_analysis.report.figures import style

MOST_PRINTED = 60
_BASELINES = {"degree": "highest degree first", "random": "random choice (median)"}


class Chance(NamedTuple):
    """This is an estimated chance, with the ends of its interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True, eq=False, repr=False)
class Recruits:
    """These are the people that a search found, or its best so far."""

    question: Question
    people: Nodes
    lower_bound: int | None = None
    baselines: Mapping[str, int] = field(default_factory=dict)
    fresh: tuple[int, int] | None = None
    """Successes and trials. None until the search has ended."""
    confirmation: str = ""
    answer: Answer = field(default_factory=Answer)

    @property
    def names(self) -> list[str]:
        return [self.question.labels[node] for node in self.people]

    @property
    def is_proved(self) -> bool:
        return len(self.people) == self.lower_bound

    @property
    def chance(self) -> Chance | None:
        if self.fresh is None or self.question.problem.is_exact:
            return None
        hits, trials = self.fresh
        low, high = wilson(pl.lit(hits, pl.Float64), pl.lit(trials, pl.Float64))
        return Chance(hits / trials, *pl.select(low=low, high=high).row(0))

    def plot(self) -> "style.Figure":
        """Draw the network with the recruits marked, beside the baselines."""
        from tipping_analysis.report.figures.recruits import recruits_figure
        from tipping_analysis.report.figures.style import journal_style

        question = self.question
        names = dict(zip(self.people.tolist(), self.names, strict=True))
        is_lattice = question.problem.point["topology"] == "lattice"
        with journal_style():
            return recruits_figure(question.name, question.problem.view.graph, is_lattice, names, self._sizes())

    def saved(self) -> "Recruits":
        """Write their names; and, once the search has ended, their picture."""
        answer = Answer(blocks=self._blocks(), extras=[Table("recruits", "", pl.DataFrame({"node": self.names}))])
        return replace(self, answer=answer.saved(self.question.request.out, ["recruits.png", "recruits.pdf"]))

    def _sizes(self) -> dict[str, int]:
        own = "fewest possible" if self.is_proved else "fewest found" if self.fresh else "best so far"
        return {own: len(self.people)} | {_BASELINES[name]: size for name, size in self.baselines.items()}

    def _heading(self) -> str:
        problem, model = self.question.problem, self.question.problem.model.declaration
        aim = "converting everyone within" if problem.reach == 1 else f"{problem.goal:,} or more adopters after"
        surely = "" if problem.is_exact else f", with a chance of {problem.chance:g}"
        rules = [name for name in model.sharing("world", "streams") if name not in ("placement", model.horizon)]
        rules = [*dict.fromkeys([*model.parts_of(OF_VIEW), *rules])]
        keys = model.describe(problem.point, [name for name in rules if name in problem.point])
        return f"Recruit {len(self.people):,} of {problem.size:,}, for {aim} {problem.steps:,} steps{surely} ({keys}):"

    def _notes(self) -> Iterator[str]:
        problem, chance = self.question.problem, self.chance
        if self.is_proved:
            yield "It is proved that no fewer can do it."
        elif (self.lower_bound or 0) > 1:
            yield f"Fewer may do, but not fewer than {self.lower_bound:,}."
        if chance and self.fresh:
            yield (
                f"On {self.fresh[1]:,} fresh trials they succeed {self.fresh[0]:,} times: a chance of "
                f"{chance.value:.4g} (95% interval {chance.low:.4f} to {chance.high:.4f})."
            )
            if chance.value < problem.chance:
                yield f"That falls short of {problem.chance:g}. Ask for a higher chance, to get a safer set."
            elif chance.low < problem.chance:
                yield f"The true chance may be below {problem.chance:g}. More trials= would tell."
        elif not problem.is_exact:
            yield "Their chance was not checked on fresh trials, and may be lower."
        if problem.others and problem.reach == 1:
            yield f"With {' and '.join(problem.others)}, everyone means all the others, at some step. It may not last."

    def _blocks(self) -> list[Block]:
        more = len(self.people) - MOST_PRINTED
        names = ", ".join(self.names[:MOST_PRINTED]) + (f", and {more:,} more" if more > 0 else "")
        sizes = pl.DataFrame(list(self._sizes().items()), ["choice", "people"], orient="row")
        return [
            self._heading(),
            textwrap.fill(names, 100, break_long_words=False, break_on_hyphens=False),
            Table("", "", sizes, notes=list(self._notes())),
            *([Figure("recruits", "The network, with the recruits marked", self.plot)] if self.fresh else []),
            f"To confirm it: {self.confirmation}",
        ]

    def __repr__(self) -> str:
        return repr(self.answer)

    def _repr_html_(self) -> str:
        return self.answer._repr_html_()
