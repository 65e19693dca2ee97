"""The paper's analyses become sections of any report on a model that declares them."""

from collections.abc import Callable

import polars as pl

from tipping_analysis.paper import threshold_figures, ttu_figures
from tipping_analysis.paper.laws import LAWS, LEAST_LEVELS, fit_laws, law_table
from tipping_analysis.paper.names import TIPPING, with_network_names
from tipping_analysis.paper.scaling_section import scaling_section
from tipping_analysis.paper.ttu_fit import Comparison, compare_models
from tipping_analysis.report.answer import Answer
from tipping_analysis.report.blocks import Figure, Table
from tipping_analysis.tables import verbatim
from tipping_core.declaration import Declaration

_MOST_CURVES = 6
_PAIRED = "A fit's thresholds share their worlds, so they err together, and R² does not measure their noise."


def mobility_figure(thresholds: pl.DataFrame) -> list[Figure]:
    if thresholds.drop_nulls("f_star")["mobility"].n_unique() < 2:
        return []
    caption = "f* against mobility, by memory and horizon, averaged over any other factors."
    return [Figure("mobility", caption, lambda: threshold_figures.against_mobility(thresholds))]


def law_section(thresholds: pl.DataFrame, model: Declaration = TIPPING) -> Answer:
    section, fitted = Answer("Memory and horizon"), {}
    for factor, law in LAWS.items():
        key = TIPPING.key(factor)
        if fits := fit_laws(thresholds, factor):
            fitted[factor] = fits
            r2 = sorted({f"{each.fit['r2']:.3f}" for each in fits}, key=float)
            span = r2[0] if len(r2) == 1 else f"{r2[0]} to {r2[-1]}"
            section.findings.append(f"The law f* = {law.formula} fits with R² = {span}.")
        else:
            section.lacks.append(f"The law f* = {law.formula} needs thresholds at {LEAST_LEVELS} values of {key}.")
    if fitted:
        few = {factor: fits[:_MOST_CURVES] for factor, fits in fitted.items()}
        caption = "f* with its 95% interval, and the fitted laws"
        caption += "." if few == fitted else f", for the first {_MOST_CURVES} fits of each."
        section.blocks += [
            Table(
                "laws",
                f"Least-squares fits, each with all other parameters held. {_PAIRED}",
                law_table(fitted),
                verbatim(model.by_column, model),
            ),
            Figure("laws", caption, lambda: threshold_figures.laws(few, model)),
        ]
    return section


def ttu_section(comparison: Comparison, model: Declaration = TIPPING) -> Answer:
    section, points = Answer("Time to ubiquity", [comparison.left_out]), comparison.points
    for number, why in comparison.scores.drop_nulls("why").select("model", "why").iter_rows():
        section.lacks.append(f"TTU model {number} is not identified: it {why}.")
    if has_fractions := points["f"].n_unique() > 1:
        caption = "Each configuration's mean TTU over its finished runs. Dots are spread sideways."
        section.blocks.append(Figure("ttu", caption, lambda: ttu_figures.mean_ttu(points)))
    if has_fractions and with_network_names(points)["network"].n_unique() > 1:
        caption = f"The same for each network (at most {ttu_figures.MOST_NETWORKS})."
        section.blocks.append(Figure("ttu_by_network", caption, lambda: ttu_figures.mean_ttu_by_network(points, model)))
    if comparison.ranking:
        best = comparison.scores.filter(model=comparison.ranking[0]).row(0, named=True)
        held_out = f" ({error:.0%} on held-out ones)" if (error := best["held_out_error"]) is not None else ""
        order = ", ".join(map(str, comparison.ranking))
        lead = f"AIC ranks the TTU models {order}." if len(comparison.ranking) > 1 else "One TTU model can be fitted."
        section.findings.append(
            f"{lead} {comparison.doubt}Model {best['model']} has R² = {best['r2']:.2f}, and misses the typical "
            f"configuration by {best['median_relative_error']:.0%}{held_out}."
        )
        section.blocks += [
            Table(
                "ttu_models",
                "The nested models, by least squares. AICs compare only at equal n.",
                comparison.scores,
                shown=comparison.scores.drop_nulls("aic"),
            ),
            Table(
                "ttu_parameters",
                "Fitted values. Several lie on ridges: judge a model by its predictions, not by these.",
                comparison.parameter_table(),
            ),
            Figure(
                "residuals",
                f"Model {best['model']}'s residuals. Dots are spread sideways.",
                lambda: ttu_figures.residuals(comparison, best["model"]),
            ),
        ]
    return section


def _laws(thresholds: pl.DataFrame, model: Declaration) -> Answer:
    if "f_star" not in thresholds or "f" in thresholds:
        return Answer("Memory and horizon")
    section = law_section(thresholds, model)
    section.title, section.blocks = "Mobility, memory and horizon", [*mobility_figure(thresholds), *section.blocks]
    return section


ANALYSES: dict[str, Callable[[pl.DataFrame, pl.DataFrame, Declaration], Answer]] = {
    "laws": lambda points, thresholds, model: _laws(thresholds, model),
    "ttu_models": lambda points, thresholds, model: ttu_section(compare_models(points), model),
    "scaling": lambda points, thresholds, model: scaling_section(points, model),
}
"""By the names that a model declares. Each takes the points, the thresholds and the store's declaration."""
