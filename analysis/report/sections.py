"""The sections of any model's report. Each shows what the sweep's axes allow, and says what they lack."""

import numpy as np
import polars as pl
from scipy.special import stdtrit

from tipping_analysis.columns import parameters, varying
from tipping_analysis.estimates.correlations import correlations, factors, stands_out
from tipping_analysis.estimates.points import WITH_INTERVAL, output_table, with_intervals
from tipping_analysis.estimates.thresholds import (
    LOGISTIC_CAUTION,
    Estimation,
    definition,
    samples_by_configuration,
    symbol,
)
from tipping_analysis.report.answers import doubts, stated
from tipping_analysis.report.document import Figure, Section, Table
from tipping_analysis.report.figures import thresholds as threshold_figures
from tipping_analysis.report.figures.outputs import MOST_SERIES, output_means
from tipping_analysis.tables import Column, verbatim
from tipping_core.declaration import Declaration

_MOST_FINDINGS, _MOST_PANELS, _MOST_FACTORS, _MOST_RANKED = 8, 12, 5, 30


def threshold_section(runs: pl.DataFrame, thresholds: pl.DataFrame, estimation: Estimation) -> Section:
    section, model = Section("Thresholds"), estimation.model
    star, turned = symbol(model), model.threshold.parameter
    if runs[turned].n_unique() < 2:
        section.lacks.append(f"The threshold {star} needs several values of {model.key(turned)}.")
        return section
    named = zip(thresholds.iter_rows(named=True), threshold_figures.names(thresholds, model), strict=True)
    found = sorted((each for each in named if each[0]["f_star"] is not None), key=lambda each: each[0]["f_star"])
    if len(found) <= _MOST_FINDINGS:
        section.findings += [stated(*each, model) for each in found]
    else:
        lowest, highest = stated(*found[0], model), stated(*found[-1], model)
        section.findings += [f"The lowest threshold is {lowest}", f"The highest is {highest}", *doubts(thresholds)]
    if without := len(thresholds) - len(found):
        section.lacks.append(f"{without:,} of {len(thresholds):,} configurations have no {star}. The table says why.")
    section.blocks.append(f"The threshold {star} is the {definition(model)}.")
    if "logistic" in thresholds["method"]:
        section.blocks.append(LOGISTIC_CAUTION)
    if 1 < len(found) <= _MOST_RANKED:
        caption = "The thresholds, lowest first."
        section.blocks.append(Figure("thresholds", caption, lambda: threshold_figures.ranking(thresholds, model)))
    differing = varying(thresholds, model)
    table = thresholds.select(*differing, *thresholds.drop(*parameters(thresholds), "f_star_definition").columns)
    formats = verbatim(differing, model) | {"f_star": Column(star, ".4f")}
    section.blocks += [
        Table("thresholds", f"{star} and its 95% interval.", table, formats),
        curves_figure(runs, thresholds, estimation),
    ]
    return section


def drawn_configurations(thresholds: pl.DataFrame) -> pl.DataFrame:
    return thresholds[np.unique(np.linspace(0, len(thresholds) - 1, _MOST_PANELS).round().astype(int)).tolist()]


def curves_figure(runs: pl.DataFrame, thresholds: pl.DataFrame, estimation: Estimation) -> Figure:
    model, threshold = estimation.model, estimation.model.threshold
    chosen = drawn_configurations(thresholds)
    theirs = runs.join(chosen, on=parameters(chosen), how="semi", nulls_equal=True)
    configurations, samples = samples_by_configuration(theirs, estimation)
    drawn = configurations.join(chosen, on=configurations.columns, nulls_equal=True, maintain_order="left")
    caption = (
        f"{threshold.output} against {model.key(threshold.parameter)}. The band is the interval of {symbol(model)}."
    )
    if len(drawn) < len(thresholds):
        caption += f" These are {len(drawn)} of the {len(thresholds):,} configurations."
    titles = threshold_figures.names(drawn, model)
    return Figure("adoption_fits", caption, lambda: threshold_figures.curves(drawn, samples, model, titles))


def correlation_table(thresholds: pl.DataFrame, model: Declaration) -> pl.DataFrame:
    table = correlations(thresholds, model)
    return table.with_columns(factor=pl.Series(map(model.key, table["factor"]), dtype=pl.String))


def without_thresholds(thresholds: pl.DataFrame) -> list[str]:
    count = thresholds["f_star"].null_count()
    caution = (
        f"{count:,} of {len(thresholds):,} configurations have no threshold, and are left out here. Theirs lie beyond "
        "the values that were sampled, so the correlations and means lack the extremes."
    )
    return [caution] if 0 < count < len(thresholds) else []


def factor_figures(thresholds: pl.DataFrame, model: Declaration) -> list[Figure]:
    strongest = list(dict.fromkeys([*correlations(thresholds, model)["factor"], *factors(thresholds, model)]))
    if len(strongest) < 2:
        return []
    caption = f"Mean {symbol(model)} for each pair of factors. Each panel has its own colour scale."
    if thresholds["f_star"].has_nulls():
        caption += " A cross marks a mean that lacks a configuration."
    return [
        Figure("heatmaps", caption, lambda: threshold_figures.heatmaps(thresholds, strongest[:_MOST_FACTORS], model))
    ]


def factor_section(thresholds: pl.DataFrame, model: Declaration) -> Section:
    section, table = Section("What moves the threshold"), correlation_table(thresholds, model)
    figures, star = factor_figures(thresholds, model), symbol(model)
    section.blocks += without_thresholds(thresholds) if figures or len(table) else []
    if table.is_empty():
        section.lacks.append("Correlations need three or more thresholds, and an ordered factor that tells them apart.")
    else:
        factor, rho, count = table.row(0)
        if stands_out(thresholds, model, correlations(thresholds, model)["factor"][0]):
            section.findings.append(
                f"Of the ordered factors, each taken alone, {star} goes most closely with {factor} "
                f"(Spearman's ρ = {rho:.2f}, over {count:,} thresholds)."
            )
        else:
            section.blocks.append("Noise alone could give these correlations.")
        caption = f"Spearman's ρ of {star} with each factor. Two names count as 0 and 1, in alphabetical order."
        section.blocks.append(Table("correlations", caption, table))
    section.blocks += figures
    return section


def _differ(points: pl.DataFrame, name: str) -> bool:
    """Whether an output's intervals have no value in common, once widened for their number."""
    mean, low, high, count = (points[f"{name}_{end}"].cast(pl.Float64).to_numpy() for end in WITH_INTERVAL)
    freedom = np.maximum(count - 1, 1)
    widening = stdtrit(freedom, 1 - 0.025 / len(points)) / stdtrit(freedom, 0.975)
    arm = np.nan_to_num(np.maximum(high - mean, mean - low) * widening, nan=np.inf)
    return bool((mean - arm).max() > (mean + arm).min())


def _output_finding(points: pl.DataFrame, name: str, model: Declaration) -> str:
    known, differing = points.drop_nulls(f"{name}_mean").sort(f"{name}_mean"), varying(points, model)
    if len(known) < 2:
        finding = f"Mean {name} is {known[f'{name}_mean'][0]:.4g}." if len(known) else ""
    elif _differ(known, name):
        ends = [
            f"{row[f'{name}_mean']:.4g} at {model.describe(row, differing)}" for row in known[[0, -1]].rows(named=True)
        ]
        finding = f"Mean {name} runs from {ends[0]} to {ends[1]}."
    else:
        finding = f"Mean {name} differs between points by no more than noise could explain."
    given, trials = points[f"{name}_trials"].sum(), points["trials"].sum()
    return f"{finding} Only {given:,} of {trials:,} runs gave {name} a value.".strip() if given < trials else finding


def output_figure(points: pl.DataFrame, model: Declaration) -> Figure:
    caption = f"Means with 95% intervals, for at most {MOST_SERIES} settings of the other parameters."
    names = with_intervals(points, model) or [model.threshold.output]
    return Figure("outputs", caption, lambda: output_means(points, names[:_MOST_PANELS], model))


def output_section(points: pl.DataFrame, model: Declaration) -> Section:
    section = Section("Outputs")
    if names := with_intervals(points, model):
        section.findings += [_output_finding(points, name, model) for name in names[:_MOST_FINDINGS]]
        if varying(points, model):
            section.blocks.append(output_figure(points, model))
        section.blocks.append(
            Table("outputs", "Each output's mean, and its 95% interval.", *output_table(points, model))
        )
    return section
