"""The sections of any model's report. Each shows what the sweep's axes allow, and says what they lack."""

from collections.abc import Collection, Sequence
from functools import partial

import numpy as np
import polars as pl
from scipy.special import stdtrit

from tipping_analysis import words
from tipping_analysis.columns import independent, is_crossed, parameters, spread, varying
from tipping_analysis.estimates import error_rates
from tipping_analysis.estimates.correlations import correlations, factors, means_differ, stands_out, strengths
from tipping_analysis.estimates.measures import THRESHOLD, Study
from tipping_analysis.estimates.points import WITH_INTERVAL, output_table, tail_notes, with_intervals
from tipping_analysis.estimates.thresholds import (
    LOGISTIC_CAUTION,
    Estimation,
    definition,
    outcomes_by_configuration,
    symbol,
)
from tipping_analysis.report.answer import Answer
from tipping_analysis.report.blocks import Figure, Table
from tipping_analysis.report.figures import thresholds as threshold_figures
from tipping_analysis.report.plots import Plot, plotted
from tipping_analysis.report.thresholds import doubts, stated
from tipping_analysis.runs import Runs
from tipping_analysis.tables import Column, labelled, resolving, verbatim
from tipping_core.declaration import Declaration, Point

_MOST_FINDINGS, _MOST_PANELS, _MOST_FACTORS = 8, 12, 5


def _answer(found: Sequence[tuple[Point, str]], model: Declaration) -> str:
    """State the answer from the thresholds in order, each with its name."""
    threshold, (lowest, name), (highest, other) = model.threshold, found[0], found[-1]
    crossing = f"mean {words.noun(model, threshold.output)}"
    if threshold.people and threshold.rising:
        lead = f"To bring {crossing} to {threshold.level:g} takes"
    else:
        lead = f"The {words.noun(model, threshold.parameter)} at which {crossing} crosses {threshold.level:g} is"
    if len(found) == 1:
        where, note = f", with {name}" if name else "", f" Note: {lowest['why']}." if lowest["why"] else ""
        return f"{lead} {stated(lowest, model)}{where}.{note}"
    return (
        f"{lead} {stated(lowest, model)} with {name}, the lowest of the {len(found):,} thresholds found. "
        f"The highest is {stated(highest, model)}, with {other}."
    )


def threshold_section(study: Study) -> Answer:
    section, model, thresholds = Answer("Thresholds"), study.model, study.thresholds
    star, turned = symbol(model), model.threshold.parameter
    if thresholds.is_empty():
        section.lacks.append(f"The threshold {star} needs several values of {model.key(turned)}.")
        return section
    named = zip(thresholds.iter_rows(named=True), threshold_figures.names(thresholds, model), strict=True)
    found = sorted((each for each in named if each[0]["f_star"] is not None), key=lambda each: each[0]["f_star"])
    if found:
        section.findings += [_answer(found, model), *(doubts(thresholds) if len(thresholds) > 1 else [])]
    if without := len(thresholds) - len(found):
        section.findings.append(
            f"{without:,} of {len(thresholds):,} configurations have no {star} among the values sampled, and the table "
            f"says why.{' Theirs may be lower or higher than any that was found.' if found else ''}"
        )
    section.findings = [" ".join(section.findings)]
    section.blocks.append(f"The threshold {star} is the {definition(model)}.")
    if "logistic" in thresholds["method"]:
        section.blocks.append(LOGISTIC_CAUTION)
    if len(found) > 1:
        section.blocks.append(plotted(study, Plot(y=(THRESHOLD,)), "thresholds"))
    differing = varying(thresholds, model)
    table = thresholds.select(*differing, *thresholds.drop(*parameters(thresholds), "f_star_definition").columns)
    table, estimate = words.in_order(table, differing, model), ["f_star", "f_star_low", "f_star_high"]
    formats = {"f_star": Column(star, ".4f")} if model.threshold.among else resolving(table, estimate, star)
    formats |= verbatim(differing, model)
    section.blocks += [
        Table("thresholds", f"{star} and its 95% interval.", table, formats),
        curves_figure(study.runs, thresholds, study.estimation),
    ]
    return section


def curves_figure(runs: Runs, thresholds: pl.DataFrame, estimation: Estimation, named: Sequence[str] = ()) -> Figure:
    """Its titles give the parameters `named`, or else those that vary."""
    model, threshold = estimation.model, estimation.model.threshold
    chosen = spread(thresholds, _MOST_PANELS)
    configurations = chosen.select(parameters(chosen)).sort(pl.all())
    found = outcomes_by_configuration(runs, configurations, model)
    samples = [estimation.samples(configurations.row(row, named=True), own) for row, own in found.items()]
    drawn = configurations[list(found)].join(chosen, configurations.columns, nulls_equal=True, maintain_order="left")
    output, turned = (words.noun(model, name) for name in (threshold.output, threshold.parameter))
    caption = f"Each run's {output} against {turned}. The band is the 95% interval of {symbol(model)}."
    if len(drawn) < len(thresholds):
        caption += f" These are {len(drawn)} of the {len(thresholds):,} configurations."
    titles = [words.setting(model, row, named or varying(thresholds, model)) for row in drawn.rows(named=True)]
    draw = partial(threshold_figures.curves, drawn, samples, model, titles)
    return Figure("adoption_fits", caption, draw, calls=None if named else Plot().calls)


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


def factor_figures(thresholds: pl.DataFrame, model: Declaration, own_scales: bool = False) -> list[Figure]:
    ranked = dict.fromkeys([*correlations(thresholds, model)["factor"], *factors(thresholds, model)])
    strongest = [name for name in ranked if name in independent(thresholds, model)]
    if len(strongest) < 2:
        return []
    caption = f"Mean {symbol(model)} for each pair of factors, averaged over any others."
    if own_scales:
        caption += (
            " As in the paper, each panel has its own colour scale, which its title gives: do not compare colours."
        )
    elif len(strongest) > 2:
        caption += " The panels share one colour scale."
    if thresholds["f_star"].has_nulls():
        caption += " A cross marks a mean that lacks a configuration."
    draw = partial(threshold_figures.heatmaps, thresholds, strongest[:_MOST_FACTORS], model, own_scales)
    return [Figure("heatmaps", caption, draw)]


def _strongest(thresholds: pl.DataFrame, model: Declaration) -> Answer:
    """Name the factor that accounts for most of the variance, if there are several and it stands out from noise."""
    shares = {
        name: share for name, share in strengths(thresholds, model).items() if name in independent(thresholds, model)
    }
    if len(shares) < 2:
        return Answer()
    if not is_crossed(thresholds, model):
        return Answer(
            blocks=[
                "The factors were not run in every combination. So each correlation and mean also reflects the factors "
                "that go with it, and only the comparisons hold those equal."
            ]
        )
    (name, share), (second, less), *_ = shares.items()
    if not stands_out(thresholds, model, name):
        return Answer(blocks=["Noise alone could give these differences."])
    finding = (
        f"Of the factors, each taken alone, {symbol(model)} goes most closely with {words.noun(model, name)}, which "
        f"accounts for {share:.0%} of the variance of {thresholds['f_star'].count():,} thresholds. The next, "
        f"{words.noun(model, second)}, accounts for {less:.0%}."
    )
    return Answer(findings=[finding])


def factor_section(thresholds: pl.DataFrame, model: Declaration) -> Answer:
    section, table = Answer("What moves the threshold"), correlation_table(thresholds, model)
    figures, strongest = factor_figures(thresholds, model), _strongest(thresholds, model)
    section.blocks += [*(without_thresholds(thresholds) if figures or len(table) else []), *strongest.blocks]
    section.findings += strongest.findings
    if table.is_empty():
        section.lacks.append("Correlations need three or more thresholds, and an ordered factor that tells them apart.")
    else:
        caption = (
            f"Spearman's ρ of {symbol(model)} with each factor. Two names count as 0 and 1, in alphabetical order. "
            "Three or more have no order, and no ρ."
        )
        section.blocks.append(Table("correlations", caption, table, {"factor": labelled("factor", model)}))
    section.blocks += figures
    return section


def _differ(points: pl.DataFrame, name: str, error_rate: float) -> bool:
    """Tell whether an output's means differ beyond noise."""
    points = points.drop_nulls(f"{name}_low")
    mean, low, high, count = (points[f"{name}_{end}"].cast(pl.Float64).to_numpy() for end in WITH_INTERVAL)
    freedom = np.maximum(count - 1, 1)
    noise = (np.maximum(high - mean, mean - low) / stdtrit(freedom, 0.975)) ** 2
    # Runs that missed a long tail, or that agree by luck, show too little noise of their own.
    is_unsure = (noise == 0) | (f"{name}_why" in points)
    noise = np.where(is_unsure, np.maximum(noise, np.quantile(noise * count, 0.5, method="higher") / count), noise)
    return means_differ(mean, noise, freedom, error_rate)


def _output_finding(points: pl.DataFrame, name: str, model: Declaration, has_shape: bool) -> str:
    mean, differing = pl.col(f"{name}_mean"), varying(points, model)
    known = points.filter(mean.is_finite()).sort(mean)
    has_intervals = known[f"{name}_low"].count() > 1
    if len(known) < 2:
        finding = f"Mean {name} is {known[f'{name}_mean'][0]:.4g}." if len(known) else ""
    elif (
        has_shape
        or not has_intervals
        or _differ(known, name, error_rates.OUTPUTS / len(with_intervals(points, model)[:_MOST_FINDINGS]))
    ):
        ends = [
            f"{row[f'{name}_mean']:.4g} with {words.setting(model, row, differing)}"
            for row in known[[0, -1]].rows(named=True)
        ]
        finding = f"Mean {name} runs from {ends[0]} to {ends[1]}."
        finding += "" if has_intervals else " Single trials cannot show how much of that is noise."
    else:
        finding = f"Mean {name} differs between points by no more than noise could explain."
    if endless := points[f"{name}_mean"].count() - len(known):
        finding += f" That leaves out {endless:,} of {len(points):,} points, where some {name} is infinite."
    given, trials = points[f"{name}_trials"].sum(), points["trials"].sum()
    return f"{finding} Only {given:,} of {trials:,} runs gave {name} a value.".strip() if given < trials else finding


def output_section(points: pl.DataFrame, model: Declaration, shaped: Collection[str] = ()) -> Answer:
    """Sum up a user's outputs. Those that are `shaped` are already known to differ between points."""
    section = Answer("Outputs")
    if names := with_intervals(points, model):
        section.findings += [_output_finding(points, name, model, name in shaped) for name in names[:_MOST_FINDINGS]]
        section.findings += tail_notes(points, model).values()
        table, formats = output_table(words.in_order(points, varying(points, model), model), model)
        for name in names:
            formats = {**formats, **resolving(table, [f"{name}_{end}" for end in WITH_INTERVAL[:3]], f"mean {name}")}
        section.blocks.append(Table("outputs", "Each output's mean, and its 95% interval.", table, formats))
    return section
