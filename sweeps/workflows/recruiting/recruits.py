"""The people that a search found, and all that can honestly be said of them."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import polars as pl

from sweeps.workflows.recruiting.problem import Outcomes
from sweeps.workflows.recruiting.question import Question
from tipping_analysis.estimates.points import WITH_INTERVAL, interval, moments_of
from tipping_analysis.estimates.survival import wilson
from tipping_analysis.report.answer import Answer
from tipping_analysis.report.blocks import Block, Figure, Table
from tipping_core.networks.graph import Nodes
from tipping_core.networks.keys import OF_VIEW, who_text
from tipping_core.values import counted

if TYPE_CHECKING:
    from tipping_analysis.report.figures import style

MOST_PRINTED, TIES_GONE = 60, 0.1
_MOST_RUNGS_PRINTED = 20
_BASELINES = {"heuristic": "plain heuristic", "degree": "highest degree first", "random": "random choice (median)"}
FILES = ["recruits.png", "recruits.pdf", "reach.csv", "reach.png", "reach.pdf", "answers.csv"]
"""A later answer may lack these."""


class Chance(NamedTuple):
    """This is an estimated chance, with the ends of its interval."""

    value: float
    low: float
    high: float


class Rung(NamedTuple):
    """These are the best people of one number, and whom they reach in fresh trials."""

    people: Nodes
    fresh: Outcomes
    by_degree: float
    """What as many people of the highest degree reach."""
    is_proved: bool


def _amount(people: float) -> str:
    return f"{people:,.1f}".removesuffix(".0")


@dataclass(frozen=True, eq=False, repr=False)
class Recruits:
    """These are the people that a search found, or its best so far."""

    question: Question
    people: Nodes
    lower_bound: int | None = None
    baselines: Mapping[str, float] = field(default_factory=dict)
    judged: float = 0
    """With a budget: their reach in the trials that they were chosen on."""
    ladder: Sequence[Rung] = ()
    """With a budget: a rung for each number up to it."""
    fresh: Outcomes | None = None
    """None until the search has ended."""
    thinned: Outcomes | None = None
    """How they fare with a tenth of the ties gone."""
    confirmation: str = ""
    answer: Answer = field(default_factory=Answer)

    @property
    def names(self) -> list[str]:
        return self._called(self.people)

    def _called(self, people: Nodes) -> list[str]:
        return [self.question.labels[node] for node in people]

    @property
    def is_proved(self) -> bool:
        return self.ladder[-1].is_proved if self.ladder else len(self.people) == self.lower_bound

    @property
    def chance(self) -> Chance | None:
        if self.fresh is None or self.question.problem.is_exact or self.question.problem.budget:
            return None
        hits, trials = int(self.fresh.succeeds.sum()), len(self.fresh.succeeds)
        low, high = wilson(pl.lit(hits, pl.Float64), pl.lit(trials, pl.Float64))
        return Chance(hits / trials, *pl.select(low=low, high=high).row(0))

    @property
    def reached(self) -> float | None:
        return None if self.fresh is None else float(self.fresh.adopters.mean())

    @property
    def reach(self) -> pl.DataFrame:
        """Return `reach.csv`, which is empty without a budget."""
        if not self.ladder:
            return pl.DataFrame()
        runs = pl.DataFrame({"adopters": [each.fresh.adopters for each in self.ladder]}).with_row_index("rung")
        facts = moments_of(pl.col("adopters").cast(pl.Float64), WITH_INTERVAL)
        moments = runs.explode("adopters").group_by("rung", maintain_order=True).agg(**facts)
        ends = dict.fromkeys(["low", "high"], pl.lit(None, pl.Float64))
        ends = ends if self.question.problem.is_exact else interval(moments)
        return moments.select(
            people=pl.Series([len(each.people) for each in self.ladder]),
            reached="mean",
            **{end: value.clip(0, self.question.problem.size) for end, value in ends.items()},
            gain=pl.col("mean").diff(),
            by_degree=pl.Series([each.by_degree for each in self.ladder]),
            proved=pl.Series([each.is_proved for each in self.ladder]),
            who=pl.Series([who_text(self._called(each.people)) for each in self.ladder]),
        ).with_columns(pl.col(pl.Float64).round(4))

    @property
    def so_far(self) -> str:
        """This is for the progress line."""
        best = f"{_amount(self.judged)} reached" if self.judged else counted(len(self.people), "person", "people")
        return f"best so far: {best}" if len(self.people) else ""

    def plot(self) -> "style.Figure":
        """Draw who converts and when, in the first fresh trial, beside the baselines."""
        from tipping_analysis.report.figures.recruits import Campaign, recruits_figure
        from tipping_analysis.report.figures.style import journal_style

        question, problem = self.question, self.question.problem
        title = f"{question.name}: {len(self.people):,} recruits among {problem.size:,}"
        names = dict(zip(self.people.tolist(), self.names, strict=True))
        campaign = Campaign(problem.replay(self.people), names, problem.given, problem.excluded)
        with journal_style():
            measure = "people reached" if problem.budget else "people needed"
            return recruits_figure(title + ", in one trial" * (not problem.is_exact), campaign, self._sizes(), measure)

    def _reach_figure(self) -> "style.Figure":
        from tipping_analysis.report.figures.recruits import reach_figure

        return reach_figure(self.reach, self.question.problem.size)

    def saved(self) -> "Recruits":
        """Write their names; and, once the search has ended, their pictures."""
        table, given = pl.DataFrame({"node": self.names}), self.question.problem.given
        table = table.with_columns(given=np.isin(self.people, given)) if len(given) else table
        answer = Answer(blocks=self._blocks(), extras=[Table("recruits", "", table)])
        return replace(self, answer=answer.saved(self.question.folder, FILES))

    def _sizes(self) -> dict[str, float]:
        has_budget = bool(self.question.problem.budget)
        own = ("fewest ", "most ")[has_budget] + ("possible" if self.is_proved else "found")
        size = (self.reached or self.judged) if has_budget else len(self.people)
        others = {label: self.baselines[name] for name, label in _BASELINES.items() if name in self.baselines}
        return {own if self.fresh else "best so far": size} | others

    def _heading(self) -> str:
        problem, model = self.question.problem, self.question.problem.model.declaration
        aim = "converting everyone within" if problem.reach == 1 else f"{problem.goal:,} or more adopters after"
        aim = "the most adopters after" if problem.budget else aim
        surely = "" if problem.is_exact or problem.budget else f", with a chance of {problem.chance:g}"
        rules = [name for name in model.sharing("world", "streams") if name not in ("placement", model.horizon)]
        rules = [*dict.fromkeys([*model.parts_of(OF_VIEW), *rules])]
        keys = model.describe(problem.point, [name for name in rules if name in problem.point])
        steps = counted(problem.steps, "step")
        return f"Recruit {len(self.people):,} of {problem.size:,}, for {aim} {steps}{surely} ({keys}):"

    def _on_budget(self) -> Iterator[str]:
        problem = self.question.problem
        if not self.ladder or not self.fresh:
            yield "Their reach was not checked on fresh trials, and may be lower." * (not problem.is_exact)
            return
        yield "The recruits count among those reached." + " It is proved that no others reach more." * self.is_proved
        if not problem.is_exact:
            low, high = self.reach.select("low", "high").row(-1)
            within = "" if low is None else f" (95% interval {_amount(low)} to {_amount(high)})"
            mean = f"a mean of {_amount(self.reached or 0)}{within}"
            yield f"On {len(self.fresh.adopters):,} fresh trials they reach {mean}, and {_spread(self.fresh)}."
        enough = next(each for each in self.ladder if each.fresh.adopters.mean() >= (self.reached or 0))
        if len(enough.people) < len(self.people):
            yield f"As many were reached by {counted(len(enough.people), 'person', 'people')}, named in reach.csv."

    def _on_goal(self) -> Iterator[str]:
        problem, chance = self.question.problem, self.chance
        if self.is_proved:
            yield "It is proved that no fewer can do it."
        elif (self.lower_bound or 0) > 1:
            yield f"Fewer may do, but not fewer than {self.lower_bound:,}."
        if chance and self.fresh:
            yield (
                f"On {len(self.fresh.succeeds):,} fresh trials they succeed {self.fresh.succeeds.sum():,} times: a "
                f"chance of {chance.value:.4g} (95% interval {chance.low:.4f} to {chance.high:.4f})."
            )
            if chance.value < problem.chance:
                yield f"That falls short of {problem.chance:g}. Ask for a higher chance, to get a safer set."
            elif chance.low < problem.chance:
                yield f"The true chance may be below {problem.chance:g}. More trials= would tell."
        elif not problem.is_exact:
            yield "Their chance was not checked on fresh trials, and may be lower."
        if problem.others and problem.reach == 1:
            yield f"With {' and '.join(problem.others)}, everyone means all the others, at some step. It may not last."

    def _notes(self) -> Iterator[str]:
        problem = self.question.problem
        yield from filter(None, self._on_budget() if problem.budget else self._on_goal())
        if len(problem.excluded):
            yield f"People excluded, from the baselines too: {len(problem.excluded):,}."
        if thinned := self.thinned:
            succeed = "" if problem.budget else f" They succeed in {thinned.succeeds.sum():,}."
            advice = "" if problem.has_uncertain_ties else f" To choose for that, add drop={TIES_GONE}."
            instead = (
                f" (in place of drop={drop:g})"
                if (drop := problem.point.get("drop")) not in (None, 0, TIES_GONE)
                else ""
            )
            yield (
                f"With a tenth of the ties gone{instead}, in {len(thinned.adopters):,} trials, they reach "
                f"{_spread(thinned)}.{succeed}{advice}"
            )

    def _ladder(self) -> list[Block]:
        if not self.ladder:
            return []
        reach = self.reach
        places = np.unique(np.linspace(0, len(reach) - 1, _MOST_RUNGS_PRINTED).round().astype(int))
        shown = reach[places].drop("proved", "who")
        shown = shown.with_columns(
            pl.Series(each.name, [None if value is None else round(value, 1) + 0.0 for value in each], pl.Float64)
            for each in shown.select(pl.col(pl.Float64))
        )
        return [
            Table("reach", "What fewer people reach. Each row has the best set of its own:", reach, shown=shown),
            Figure("reach", "The people reached, against the number recruited", self._reach_figure),
        ]

    def _blocks(self) -> list[Block]:
        given = len(self.question.problem.given)
        names = [name + " (given)" * (at < given) for at, name in enumerate(self.names[:MOST_PRINTED])]
        names += [f"and {len(self.people) - MOST_PRINTED:,} more"] * (len(self.people) > MOST_PRINTED)
        measure = "reached" if self.question.problem.budget else "people"
        sizes = pl.DataFrame({"choice": list(self._sizes())}).with_columns(
            pl.Series(measure, [round(float(size), 1) for size in self._sizes().values()])
        )
        return [
            self._heading(),
            textwrap.fill(", ".join(names), 100, break_long_words=False, break_on_hyphens=False),
            Table("", "", sizes, notes=list(self._notes())),
            *([Figure("recruits", "Who converts, and when", self.plot)] if self.fresh else []),
            *self._ladder(),
            f"To confirm it: {self.confirmation}",
        ]

    def __repr__(self) -> str:
        return repr(self.answer)

    def _repr_html_(self) -> str:
        return self.answer._repr_html_()


def _spread(outcomes: Outcomes) -> str:
    low, middle, high = np.quantile(outcomes.adopters, [0.05, 0.5, 0.95], method="nearest")
    return f"a median of {middle:,} ({low:,} to {high:,} in nine trials of ten)"
