"""The sections on series, and on points that were sampled rather than laid on a grid."""

import polars as pl

from tipping_analysis import words
from tipping_analysis.columns import independent, spread
from tipping_analysis.estimates import error_rates
from tipping_analysis.estimates.measures import Study
from tipping_analysis.estimates.points import with_intervals
from tipping_analysis.estimates.trends import Trend, trends
from tipping_analysis.report.answer import Answer
from tipping_analysis.report.blocks import Table
from tipping_analysis.report.plots import LEAST_SAMPLED, Plot, plotted, sampled_parameters
from tipping_analysis.tables import labelled
from tipping_core.declaration import Declaration

_MOST_LINES = 8


def some_points(points: pl.DataFrame) -> pl.DataFrame:
    """Pick few enough points for one figure, spread evenly."""
    return spread(points, _MOST_LINES)


def series_section(study: Study) -> Answer:
    names = [each.name for each in study.outputs.values() if each.kind == "curve"]
    given = [(number, name) for number, name in enumerate(names, 1) if len(study.measure(name).points)]
    return Answer("Series", [plotted(study, Plot(y=(name,)), f"series_{number}") for number, name in given])


def _finding(output: str, found: list[Trend], model: Declaration) -> str:
    def noun(trend: Trend) -> str:
        return words.noun(model, trend.parameter)

    steady = sorted((each for each in found if each.direction), key=lambda each: -abs(each.rho or 0))
    said = [f"{'rises' if each.direction > 0 else 'falls'} with {noun(each)} (ρ = {each.rho:.2f})" for each in steady]
    for each in (each for each in found if each.matters and not each.direction):
        said.append(f"differs with {noun(each)}{'' if each.rho is None else ' in no one direction'}")
    if not (hidden := [noun(each) for each in found if each.matters is None]):
        nothing = "shows no effect of any one parameter that stands out from noise"
        return f"Mean {output} {', and '.join(said) or nothing}."
    doubt = f"These points cannot tell the effect of {words.listed(hidden)} on {output} from that of the others."
    return f"Mean {output} {', and '.join(said)}. {doubt}" if said else doubt


def design_section(study: Study, points: pl.DataFrame) -> Answer:
    """Build the section, which is empty unless points were listed row by row. Overlaid grids are no sample."""
    section, model, rows = Answer("The sampled design"), study.model, []
    numbers = sampled_parameters(points, model) if study.estimation.has_design else []
    names = [name for name in independent(points, model) if name != "seed"]
    outputs = [each.name for each in model.outputs if each.kind != "time" and f"{each.name}_mean" in points]
    outputs = with_intervals(points, model) or [name for name in outputs if name == model.threshold.output]
    for number, output in enumerate(outputs[:_MOST_LINES] if numbers else [], 1):
        known = points.filter(pl.col(f"{output}_mean").is_finite())
        if len(known) < LEAST_SAMPLED:
            section.lacks.append(f"Only {len(known)} points gave {output} a number, which is too few for a trend.")
            continue
        found = list(trends(known, names, f"{output}_mean", error_rates.TRENDS / len(outputs[:_MOST_LINES])))
        section.findings.append(_finding(output, found, model))
        rows += [(output, model.key(each.parameter), *each[1:4], len(known)) for each in found if each.rho is not None]
        section.blocks.append(plotted(study, Plot(y=(output,)), f"design_{number}"))
    if rows:
        table = pl.DataFrame(rows, ["output", "parameter", "rho", "low", "high", "n"], orient="row")
        caption = "Rank correlations with the other parameters allowed for, and their 95% intervals."
        formats = {name: labelled(name, model) for name in ("output", "parameter")}
        section.blocks.append(Table("design", caption, table, formats))
    return section
