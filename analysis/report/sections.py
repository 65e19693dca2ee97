"""The sections of a sweep's report. Each shows what the sweep's axes allow, and says what they lack."""

from collections import Counter
from typing import Any

import numpy as np
import polars as pl
from scipy.special import stdtrit

from analysis.columns import KEY_OF, label, parameters, varying, with_network_names
from analysis.figures import thresholds as threshold_figures
from analysis.figures import ttu as ttu_figures
from analysis.figures.outputs import MOST_SERIES, output_means
from analysis.laws import LAWS, LEAST_LEVELS, correlations, factors, fit_laws, law_table, stands_out
from analysis.points import STATISTICS, output_table
from analysis.report.document import Figure, Section, Table
from analysis.tables import verbatim
from analysis.thresholds import LOGISTIC_CAUTION, Estimation, people_text, samples_by_configuration
from analysis.ttu_fit import Comparison

_MOST_FINDINGS, _MOST_PANELS, _MOST_FACTORS, _MOST_CURVES, _MOST_RANKED = 8, 12, 5, 6, 30
_PAIRED = "A fit's thresholds share their worlds, so they err together, and R² does not measure their noise."


def _stated(name: str, row: dict[str, Any]) -> str:
    digits = 3 if row["f_star_high"] - row["f_star_low"] > 0.002 else 4
    interval = f"95% interval {row['f_star_low']:.{digits}f} to {row['f_star_high']:.{digits}f}"
    people = f", or influencers: {people_text(row)}," if "influencers_low" in row else ""
    stated = f"f* = {row['f_star']:.{digits}f} ({interval}){people}{f' at {name}' if name else ''}".rstrip(",")
    return f"{stated}. Note: {row['why']}" if row["why"] else stated


def doubts(thresholds: pl.DataFrame, name: str = "thresholds") -> list[str]:
    """A sentence for each kind of note on the thresholds that were found."""
    notes = thresholds.drop_nulls(["f_star", "why"])["why"]
    kinds = Counter(note.partition(":")[0] for why in notes for note in why.split("; "))
    return [f"For {count:,} of {len(thresholds):,} {name}, {kind}." for kind, count in kinds.items()]


def threshold_section(runs: pl.DataFrame, thresholds: pl.DataFrame, estimation: Estimation) -> Section:
    section = Section("Thresholds")
    if runs["f"].n_unique() < 2:
        section.lacks.append("The threshold f* needs several values of f.")
        return section
    named = zip(threshold_figures.names(thresholds), thresholds.iter_rows(named=True), strict=True)
    found = [(name, row) for name, row in named if row["f_star"] is not None]
    found.sort(key=lambda each: each[1]["f_star"])
    if len(found) <= _MOST_FINDINGS:
        section.findings += [f"{_stated(*each)}." for each in found]
    else:
        lowest, *_, highest = found
        section.findings += [f"The lowest threshold is {_stated(*lowest)}.", f"The highest is {_stated(*highest)}."]
    if without := len(thresholds) - len(found):
        section.lacks.append(f"{without:,} of {len(thresholds):,} configurations have no f*. The table says why.")
    drawn = np.unique(np.linspace(0, len(thresholds) - 1, _MOST_PANELS).round().astype(int)).tolist()
    part = f" These are {len(drawn)} of the {len(thresholds):,} configurations." * (len(drawn) < len(thresholds))
    section.blocks.append("The threshold f* is the share of influencers at which mean final adoption crosses 0.5.")
    section.findings += doubts(thresholds) if len(found) > _MOST_FINDINGS else []
    if "logistic" in thresholds["method"]:
        section.blocks.append(LOGISTIC_CAUTION)
    if 1 < len(found) <= _MOST_RANKED:
        agents = thresholds["N"][0] if estimation.tipping and thresholds["N"].n_unique() == 1 else None
        caption = "The thresholds, lowest first."
        section.blocks.append(Figure("thresholds", caption, lambda: threshold_figures.ranking(thresholds, agents)))
    section.blocks += [
        Table(
            "thresholds",
            "f* and its 95% interval.",
            thresholds.select(*varying(thresholds), *thresholds.drop(parameters(thresholds)).columns),
            verbatim(varying(thresholds)),
        ),
        adoption_figure(
            runs, thresholds[drawn], estimation, f"Final adoption against f. The band is the interval of f*.{part}"
        ),
    ]
    return section


def adoption_figure(runs: pl.DataFrame, thresholds: pl.DataFrame, estimation: Estimation, caption: str) -> Figure:
    keys = parameters(thresholds)
    _, samples = samples_by_configuration(runs.join(thresholds, on=keys, how="semi", nulls_equal=True), estimation)
    return Figure("adoption_fits", caption, lambda: threshold_figures.adoption_fits(thresholds, samples))


def correlation_table(thresholds: pl.DataFrame) -> pl.DataFrame:
    return correlations(thresholds).with_columns(pl.col("factor").replace(KEY_OF))


def without_thresholds(thresholds: pl.DataFrame) -> list[str]:
    count = thresholds["f_star"].null_count()
    caution = (
        f"{count:,} of {len(thresholds):,} configurations have no f*, and are left out here. Theirs lie beyond the "
        "values of f that were sampled, so the correlations and means lack the extremes."
    )
    return [caution] * (0 < count < len(thresholds))


def factor_figures(thresholds: pl.DataFrame) -> list[Figure]:
    figures, varied = [], factors(thresholds)
    strongest = list(dict.fromkeys([*correlations(thresholds)["factor"], *varied]))[:_MOST_FACTORS]
    if len(strongest) > 1:
        caption = "Mean f* for each pair of factors. Each panel has its own colour scale."
        caption += " A cross marks a mean that lacks a configuration." * thresholds["f_star"].has_nulls()
        figures.append(Figure("heatmaps", caption, lambda: threshold_figures.heatmaps(thresholds, strongest)))
    if "mobility" in varied and {"memory", "steps"} <= set(thresholds.drop_nulls("f_star").columns):
        caption = "f* against mobility, by memory and horizon, averaged over any other factors."
        figures.append(Figure("mobility", caption, lambda: threshold_figures.against_mobility(thresholds)))
    return figures


def factor_section(thresholds: pl.DataFrame) -> Section:
    section, table = Section("What moves the threshold"), correlation_table(thresholds)
    figures = factor_figures(thresholds)
    section.blocks += without_thresholds(thresholds) if figures or len(table) else []
    if table.is_empty():
        section.lacks.append("Correlations need three or more thresholds, and an ordered factor besides f.")
    else:
        factor, rho, count = table.row(0)
        if stands_out(thresholds, correlations(thresholds)["factor"][0]):
            section.findings.append(
                f"Of the ordered factors, each taken alone, f* goes most closely with {factor} "
                f"(Spearman's ρ = {rho:.2f}, over {count:,} thresholds)."
            )
        else:
            section.blocks.append("Noise alone could give these correlations.")
        caption = "Spearman's ρ of f* with each factor. Two names count as 0 and 1, in alphabetical order."
        section.blocks.append(Table("correlations", caption, table))
    section.blocks += figures
    return section


def law_section(thresholds: pl.DataFrame) -> Section:
    section, fitted = Section("Memory and horizon"), {}
    for factor, law in LAWS.items():
        key = KEY_OF.get(factor, factor)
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
            Table("laws", f"Least-squares fits, each with all other parameters held. {_PAIRED}", law_table(fitted)),
            Figure("laws", caption, lambda: threshold_figures.laws(few)),
        ]
    return section


def _differ(points: pl.DataFrame, name: str) -> bool:
    """Whether an output's intervals have no value in common, once widened for their number."""
    mean, low, high, count = (points[f"{name}_{end}"].cast(pl.Float64).to_numpy() for end in STATISTICS)
    freedom = np.maximum(count - 1, 1)
    widening = stdtrit(freedom, 1 - 0.025 / len(points)) / stdtrit(freedom, 0.975)
    arm = np.nan_to_num(np.maximum(high - mean, mean - low) * widening, nan=np.inf)
    return bool((mean - arm).max() > (mean + arm).min())


def output_section(points: pl.DataFrame, outputs: list[str]) -> Section:
    section, differing = Section("Outputs"), varying(points)
    for name in outputs[:_MOST_FINDINGS]:
        if len(known := points.drop_nulls(f"{name}_mean").sort(f"{name}_mean")):
            ends = [known.row(index, named=True) for index in dict.fromkeys([0, len(known) - 1])]
            means = [f"{row[f'{name}_mean']:.4g}" + f" at {label(row, differing)}" * bool(differing) for row in ends]
            if len(ends) == 1 or _differ(known, name):
                finding = f"Mean {name} {'runs from' if len(ends) > 1 else 'is'} {' to '.join(means)}."
            else:
                finding = f"Mean {name} differs between points by no more than noise could explain."
            given, trials = points[f"{name}_count"].sum(), points["trials"].sum()
            section.findings.append(
                finding + (f" Only {given:,} of {trials:,} runs gave it a value." if given < trials else "")
            )
    if differing:
        caption = f"Means with 95% intervals, for at most {MOST_SERIES} settings of the other parameters."
        section.blocks.append(Figure("outputs", caption, lambda: output_means(points, outputs[:_MOST_PANELS])))
    section.blocks.append(Table("outputs", "Each output's mean, and its 95% interval.", *output_table(points)))
    return section


def ttu_section(comparison: Comparison) -> Section:
    section, points = Section("Time to ubiquity", [comparison.left_out]), comparison.points
    for number, why in comparison.scores.drop_nulls("why").select("model", "why").iter_rows():
        section.lacks.append(f"TTU model {number} is not identified: it {why}.")
    if len(points) > 1:
        caption = "Each configuration's mean TTU over its finished runs. Dots are spread sideways."
        section.blocks.append(Figure("ttu", caption, lambda: ttu_figures.mean_ttu(points)))
    if len(points) > 1 and with_network_names(points)["network"].n_unique() > 1:
        caption = f"The same for each network (at most {ttu_figures.MOST_NETWORKS})."
        section.blocks.append(Figure("ttu_by_network", caption, lambda: ttu_figures.mean_ttu_by_network(points)))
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
                "ttu_models", "The nested models, by least squares. AICs compare only at equal n.", comparison.scores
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
