"""What observed adoptions say, in sections: whether influence shows, whether it predicts, and what follows."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl
from scipy.special import expit

from tipping_analysis import words
from tipping_analysis.estimates.adoption.bias import groups_in, has_many_groups
from tipping_analysis.estimates.adoption.calibration import Calibrated
from tipping_analysis.estimates.adoption.futures import RECENT
from tipping_analysis.estimates.adoption.history import SHAPES
from tipping_analysis.estimates.adoption.shapes import FOLDS, Interval
from tipping_analysis.report.answer import Answer
from tipping_analysis.report.blocks import Figure, Table
from tipping_analysis.report.figures.calibration import forecast_bands, odds_ratios
from tipping_analysis.report.rule_file import baseline_text
from tipping_analysis.tables import Column
from tipping_core.values import counted

ASSOCIATION = (
    "This is association, not proof of influence: people who are alike also befriend each other, and may adopt at "
    "like times for reasons that the data lack."
)
_CORRECTION = (
    " The bias from the group effects was corrected by indirect inference: the corrected estimate is that under which "
    "simulated histories gave the observed one on average."
)
_FEW_ADOPTIONS = 50
_FEW_IN_A_GROUP = 5
"""With fewer adopters than this in the average group, some bias outlasts its correction."""
_FOR = {
    "share": "all of one's contacts having adopted, against none",
    "count": "each further contact who has adopted",
    "threshold": "more than {level:g} of one's contacts having adopted",
    "memory": "all of one's contacts having adopted through this period and the last {memory}, against none",
}


def _ratio(beta: Interval) -> str:
    if beta.low is None or beta.high is None or beta.estimate is None:
        return "unknown" if beta.estimate is None else "infinite" if beta.estimate > 0 else "zero"
    ratios = (math.exp(min(each, 700)) for each in (beta.estimate, beta.low, beta.high))
    return "{} ({} to {})".format(*(f"{each:.2f}" if 0.1 <= each < 1000 else f"{each:.3g}" for each in ratios))


@dataclass(frozen=True)
class Telling:
    """This tells of a calibration, in the words of its data."""

    found: Calibrated
    unit: str
    group: str | None
    sight: str
    """The keys that say whom a person sees, as they are typed."""

    @property
    def read(self) -> str:
        history = self.found.history
        return (
            f"{history.is_fitted.sum():,} people, {history.rows.adopts.sum():,} adopters and {len(history.rows):,} "
            f"person-periods, in {len(history.periods):,} periods from {history.periods[0]} to {history.periods[-1]}"
            f"{f', of one {self.unit} each' * (self.unit != 'period')}, with {self.sight}"
        )

    @property
    def _controls(self) -> str:
        names = dict.fromkeys(name.partition(": ")[0] for name in self.found.history.controls)
        return words.listed(["period", *filter(None, [self.group]), *names])

    def cautions(self) -> Iterator[str]:
        """Say where the estimates' assumptions fail."""
        found, history = self.found, self.found.history
        if (adoptions := found.none.adoptions) < _FEW_ADOPTIONS:
            yield f"With only {adoptions} adoptions that count, the intervals and the ranking are rough."
        if has_many_groups(history, found.none):
            yield self._bias()
        for name, each in found.fits.items():
            if name != "none" and each.beta.low is None:
                why = "it varies with nothing but the period and the controls"
                why = why if each.beta.estimate is None else "it parts those who adopt from those who do not"
                yield f"The exposure of the shape {name} has no finite estimate, as {why}."
        errors = found.none.split(found.none.errors)[2]
        if loose := [name for name, error in zip(history.controls, errors, strict=False) if math.isinf(error)]:
            yield f"{words.listed(loose)}: the data do not bound this, which other terms or the adoptions settle."

    def _bias(self) -> str:
        found, groups = self.found, groups_in(self.found.history, self.found.none)
        each = found.none.adoptions / groups
        said = (
            f"Effects for as many as {groups:,} groups, with {each:,.0f} adopters each, bias the influence downwards."
        )
        if not found.corrected:
            return f"{said} That could not be corrected. Compare the estimate with period effects alone."
        ratio = _ratio(found.corrected[found.telling].beta)
        said += f" Corrected by simulation, the odds ratio of the shape {found.telling} is {ratio}"
        said += ", which may still be too low in groups so small." if each < _FEW_IN_A_GROUP else "."
        remedy = "" if "corrected" in found.rules else f"--shape {found.telling}, and then "
        return (
            f"{said} The ranking, the forecast, and the rule with its interval keep the bias. For a rule without it, "
            f"give {remedy}+model.fit=corrected."
        )

    def _set_aside(self) -> Iterator[str]:
        none, history = self.found.none, self.found.history
        for at, (kind, names) in enumerate([("period", history.periods), ("group", history.groups)]):
            if left := [names[each] for each in np.setdiff1d(np.flatnonzero(none.rates[at] >= 0), none.used[at])]:
                some = ", ".join(left[:8]) + ", …" * (len(left) > 8)
                where = counted(len(left), kind) + f" of {self.group}" * (kind == "group")
                yield f"In {where} ({some}), nobody or everybody adopts. That says nothing of influence."

    def _for(self, name: str) -> str:
        return _FOR[name].format(**self.found.fits[name].fit.shape._asdict())

    def _verdict(self) -> str:
        found, name = self.found, self.found.telling
        beta, chance = found.fits[name].beta, found.chance_without
        odds = f"The odds ratio is {_ratio(beta).replace('(', '(95% interval ')}, for {self._for(name)}."
        if found.corrected:
            beta = found.corrected[name].beta
            odds += f" Corrected for the many groups, it is {_ratio(beta)}, and that is what was tested."
        p_value = "p < 0.001" if chance < 0.001 else f"p = {chance:.2g}"
        tested = f"with effects for {self._controls} ({p_value}, over all shapes)"
        if all(each.beta.estimate is None for each in found.fits.values()):
            return "These data cannot show influence: within a period, everyone at risk is exposed alike."
        if chance >= 0.05:
            alone = " Alone that would count, but four shapes were tried." * ((beta.low or 0) * (beta.high or 0) > 0)
            return f"No influence shows, {tested}. {odds}{alone}"
        if (beta.estimate or 0) < 0:
            return f"People adopt less where their contacts have, {tested}. {odds}"
        return f"Influence shows, {tested}. {odds}"

    def _ranked(self) -> str:
        best, *others = self.found.held_out.contenders
        first = f"The shape {best} predicts held-out people best"
        return (
            f"{first}, but the data cannot tell it from {words.listed(others)}." if others else f"{first}, and clearly."
        )

    def influence(self) -> Answer:
        found, name = self.found, self.found.influential
        steps = {
            shape: {"no controls": own["exposure_unadjusted"], "period": own["exposure_period_only"]}
            | {self._controls: found.fits[shape].beta}
            for shape, own in found.plainer.items()
        }
        ratios = [(each, *map(_ratio, own.values())) for each, own in steps.items()]
        adjusted = pl.DataFrame(ratios, ["shape", *(f"with {each}" for each in steps[name])], orient="row")
        ranking = found.shapes.select(
            "shape",
            pl.Series(
                "odds ratio",
                [None if each == "none" else _ratio(found.fits[each].beta) for each in found.shapes["shape"]],
            ),
            "log_loss",
            "aic",
            "contends",
        )
        notes = [f"{each}: for {self._for(each)}." for each in found.shapes["shape"] if each != "none"]
        formats = {"log_loss": Column("held-out log loss", ".5f"), "aic": Column("AIC", ".1f")}
        formats |= {each: Column(each, None) for each in adjusted.columns} | {"contends": Column("may be best", None)}
        section = Answer("Does influence show, and in what shape?", findings=[self._verdict(), self._ranked()])
        section.blocks += [
            Table(
                "shapes",
                "The shapes, best first. Odds ratios have 95% intervals.",
                found.shapes,
                formats,
                ranking,
                notes,
            ),
            Table(
                "controls",
                "The odds ratio, without controls and with them.",
                adjusted,
                formats,
                notes=[*self._set_aside()],
            ),
        ]
        if bounded := {label: each for label, each in steps[name].items() if each.low is not None}:
            caption = f"The odds ratio of the shape {name}, as controls are added, with 95% intervals."
            section.blocks.append(Figure("odds_ratios", caption, partial(odds_ratios, bounded, f"odds ratio, {name}")))
        section.extras.append(Table("calibration", "", found.estimates))
        return section

    def prediction(self) -> Answer:
        section, table = Answer("Does it predict?"), self.found.forecast
        section.extras.append(Table("forecast", "", table))
        if table.is_empty():
            section.lacks.append("A forecast needs three periods, and ten adopters in the first two thirds of them.")
            return section
        later, observed = table.drop_nulls("forecast"), pl.col("observed")
        last, fitted = later.row(-1, named=True), table["period"][len(table) - len(later) - 1]
        ours, theirs = (
            later.select((observed - pl.col(each)).abs().mean()).item() for each in ("forecast", "no_influence")
        )
        held = later.select(observed.is_between("low", "high").sum()).item()
        section.findings.append(
            f"Fitted up to {fitted}, the shape {self.found.influential} foretells {last['forecast']:,} adopters by "
            f"{last['period']} (95% band {last['low']:,} to {last['high']:,}), and no influence foretells "
            f"{last['no_influence']:,}. There were {last['observed']:,}. The band holds {held} of {len(later)} "
            f"periods, and the mean miss is {ours:,.1f} people, against {theirs:,.1f} with no influence."
        )
        if 2 * held < len(later):
            section.findings.append("So the earlier periods did not foretell the later ones. Use the rule with care.")
        assumed = (
            f"Each future period's effect is assumed to be like one of the last {RECENT} that were fitted, drawn at "
            "random. No trend is carried on, so a change in the times makes both forecasts miss."
        )
        caption = "Adopters so far, and the forecasts from the dotted line on, with 95% bands."
        section.blocks += [Figure("forecast", caption, partial(forecast_bands, table, self.unit)), assumed]
        return section

    def consequence(self) -> Answer:
        found, section = self.found, Answer("What follows?")
        table, rule = found.consequences, found.rules["estimate"]
        row, stars = table.row(0, named=True), dict(table.select("fit", "f_star").iter_rows())
        corrected = f" With the corrected β it is {stars.pop('corrected'):.0%}." if "corrected" in stars else ""
        low, high = min(stars.values()), max(stars.values())
        moves = f" Across the interval of β that goes from {low:.0%} to {high:.0%}." * (len(stars) > 1) + corrected
        section.findings.append(
            f"Under the rule of the shape {found.shape}, {row['alone']:.0%} adopt by period {row['periods']} "
            f"with no recruits. For half to do so, recruit {row['f_star']:.0%} of them at random.{moves}"
        )
        notes = [
            baseline_text(found, self.unit),
            f"With no exposure, the chance to adopt in a step is {expit(rule.baseline):.2g}.",
        ]
        notes.append("So in the end all adopt, and a threshold means something only with its horizon.")
        if found.chance_without >= 0.05:
            section.findings.append("As no influence shows, the data give no reason to prefer one recruit to another.")
        elif found.shape == "none":
            section.findings.append(f"This rule has no influence, though some shows: try --shape {found.telling}.")
        headings = {
            "fit": "β at",
            "beta": "β",
            "alone": "adopt with no recruits",
            "with_a_tenth": "with a tenth",
            "f_star": "f*",
        }
        formats = {name: Column(heading, ".3f") for name, heading in headings.items()}
        section.blocks.append(Table("rule", "The rule, across the interval of β.", table, formats, notes=notes))
        return section

    def methods(self) -> str:
        centred = " Numeric controls were centred." * bool(self.found.history.controls)
        corrected = _CORRECTION * bool(self.found.corrected)
        shapes = "; ".join(text for name, text in SHAPES.items() if name != "none")
        return (
            f"The data were {self.read}. A person was at risk from the first period through that of their adoption. "
            f"The chance to adopt was a logit in exposure, with effects for {self._controls}, fitted by maximum "
            f"likelihood with scikit-learn.{centred} Exposure counted the contacts who had adopted in earlier periods, "
            f"in four shapes: {shapes}. Intervals are Wald's, widened over the levels and memories that fit nearly as "
            f"well.{corrected} Shapes were ranked by log loss on held-out people, in {FOLDS} folds, with any level or "
            "M fitted inside each. The forecast was fitted on the first two thirds of the periods, in a shape that was "
            f"chosen on all of them. {ASSOCIATION}"
        )
