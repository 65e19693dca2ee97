"""The section on adoption over time, and on early warning."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from tipping_analysis.columns import parameters
from tipping_analysis.estimates.early_warning import COMBINED, LEAST_TRIALS, LOOKS
from tipping_analysis.report.answer import Answer
from tipping_analysis.report.blocks import Figure, Table
from tipping_analysis.report.figures.over_time import mean_curves, warning_scores
from tipping_analysis.tables import Column
from tipping_core.declaration import Declaration

TITLE = "Over time"
FORMATS = {
    f"{name}{end}": Column(end[1:] or heading, ".3f")
    for name, heading in (("auc", "AUC"), ("gain", "gain over level"))
    for end in ("", "_low", "_high")
}
BAND_CAUTION = "A band cannot allow for what none of its trials did: where tipping is rare, it is too narrow."


@dataclass(frozen=True)
class OverTime:
    """This holds the mean curves of some points, and the scores of their early warnings."""

    curves: pl.DataFrame
    warnings: pl.DataFrame
    level: float
    divided: int
    """At how many points some runs tip and some do not."""
    notes: list[str]

    @property
    def meaning(self) -> str:
        return (
            f"A run tips if its adoption is {self.level:g} or more at the horizon. Each step scores the runs that have "
            "not yet reached that. AUC is the chance that a run which tips ranks above one of the same point which "
            "does not, in held-out trials: 0.5 is a guess. All such points are averaged."
        )

    @property
    def lack(self) -> str:
        """Say why there are no scores."""
        if not self.divided:
            return f"Early warning needs a point where some runs end at {self.level:g} or more, and some do not."
        return (
            f"Early warning needs more runs that are still undecided at step {LOOKS[0]}, in a horizon of "
            f"{2 * LOOKS[0]} or more: {LEAST_TRIALS} that tip and {LEAST_TRIALS} that do not, among both the even and "
            "the odd trials. Try trials=200 near the threshold."
        )

    @property
    def findings(self) -> list[str]:
        """They quote the step with the narrowest interval, since the highest of many scores would flatter."""
        level = _surest(self.warnings.filter(indicator="level"), "auc")
        does = "foretells tipping" if level["auc_low"] > 0.5 else "is not shown to foretell tipping"
        baseline = f"At step {level['step']}, the level of adoption {does}: its AUC is {_stated(level, 'auc')}."
        if len(better := self.warnings.filter("beats_level")):
            best = _surest(better, "gain")
            name = "the level with the four indicators" if best["indicator"] == COMBINED else best["indicator"]
            return [baseline, f"At step {best['step']}, {name} beats the level alone, by {_stated(best, 'gain')}."]
        both = self.warnings.filter(indicator=COMBINED, step=level["step"]).row(0, named=True)
        return [
            baseline,
            "Slope, variance, autocorrelation and switching add nothing to the level that these runs can show. "
            f"At step {both['step']}, adding them changes the AUC by {_stated(both, 'gain')}.",
        ]


def _surest(rows: pl.DataFrame, name: str) -> dict[str, Any]:
    return rows.sort(pl.col(f"{name}_high") - pl.col(f"{name}_low"), "step", "indicator").row(0, named=True)


def _stated(row: dict[str, Any], name: str) -> str:
    return f"{row[name]:.3f} ({row[f'{name}_low']:.3f} to {row[f'{name}_high']:.3f})"


def time_section(found: OverTime, drawn: pl.DataFrame, points: int, model: Declaration) -> Answer:
    """Build the section on time, with the curves of the points `drawn`, out of so many."""
    curves = found.curves.join(drawn, on=parameters(drawn), how="semi", nulls_equal=True, maintain_order="left")
    caption = (
        f"Mean adoption, with a 95% band for the mean, at {len(drawn)} of {points:,} points. A finished run stays at "
        f"its last value. {BAND_CAUTION}"
    )
    section = Answer(TITLE, [Figure("curves", caption, lambda: mean_curves(curves, model))])
    if found.warnings.is_empty():
        section.lacks.append(found.lack)
        return section
    section.findings += found.findings
    caption = "Early warning, with 95% intervals. Combined is a fit to the level and the other four."
    section.blocks += [
        " ".join([found.meaning, *found.notes]),
        Figure("warnings", caption, lambda: warning_scores(found.warnings)),
        Table("warnings", "The scores of early warning, with 95% intervals.", found.warnings, FORMATS),
    ]
    return section
