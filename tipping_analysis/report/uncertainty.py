"""The sections on runs that do not finish, and on shares of the variance."""

import numpy as np
import polars as pl

from tipping_analysis import words
from tipping_analysis.columns import parameters, varying
from tipping_analysis.estimates.shares import Shares
from tipping_analysis.estimates.survival import survival_curve
from tipping_analysis.report.answer import Answer
from tipping_analysis.report.blocks import Figure, Table
from tipping_analysis.report.figures.effects import variance_shares
from tipping_analysis.report.figures.survival import survival_curves
from tipping_analysis.runs import Runs
from tipping_analysis.tables import labelled, verbatim
from tipping_core.declaration import Declaration

_CURVES = 6


def survival_section(runs: Runs, points: pl.DataFrame, model: Declaration) -> Answer:
    assert model.time and model.horizon
    time = model.time.name
    section, keys = Answer("Runs that do not finish"), parameters(points)
    finishing = points.filter(pl.col("finished") > 0).sort(f"{time}_restricted_mean", *keys)
    if finishing.is_empty():
        section.lacks.append("Survival curves need a run that finished.")
        return section
    # Evenly spread in log time, since most points finish quickly.
    means = finishing[f"{time}_restricted_mean"].log1p().to_numpy()
    chosen = finishing[np.unique(np.searchsorted(means, np.linspace(means[0], means[-1], _CURVES))).tolist()]
    differing = varying(points, model) or [model.threshold.parameter]
    curves = {
        words.setting(model, point.row(0, named=True), differing): survival_curve(
            runs.at(point).read(time)[time], point[model.horizon][0]
        )
        for point in chosen.iter_slices(1)
    }
    columns = ["^finish_chance.*$", f"^{time}_km_median.*$", f"{time}_restricted_mean", f"{time}_mean"]
    section.blocks += [
        "A mean over finished runs is too low where many do not finish. The Kaplan–Meier median and the restricted "
        "mean count every run. points.csv has them for all points.",
        Figure("survival", "Points from the fastest to the slowest.", lambda: survival_curves(curves)),
        Table(
            "survival",
            "The same points, with 95% intervals.",
            chosen.select(*differing, *columns),
            verbatim(differing, model),
        ),
    ]
    return section


def shares_section(outcomes: dict[str, Shares | str], model: Declaration) -> Answer:
    section, factors = Answer("Shares of the variance"), labelled("factor", model)
    found = {name: each for name, each in outcomes.items() if isinstance(each, Shares)}
    section.lacks += [
        f"Shares of the variance of {name} need {why}." for name, why in outcomes.items() if name not in found
    ]
    for name, shares in found.items():
        factor, alone, low, high, total, least, most = shares.factors.row(0)
        leading = (
            f"Of the rest, {factors.names.get(factor, factor)} accounts for {alone:.0%} ({low:.0%} to {high:.0%}) by "
            f"itself, and {total:.0%} ({least:.0%} to {most:.0%}) with its interactions."
        )
        rest = leading if least > 0 else "No factor's share of the rest stands out from it."
        section.findings.append(f"Noise between trials is {shares.noise:.1%} of the variance of {name}. {rest}")
    if found:
        tables = [each.factors.select(pl.lit(name).alias("outcome"), pl.all()) for name, each in found.items()]
        section.blocks += [
            "Sobol shares, for the levels swept and the lowest seed. A first-order share is what a factor explains "
            "alone; a total share adds its interactions. An unfinished run counts at its horizon.",
            Figure(
                "variance_shares",
                "Shares of the variance that is not noise, with 95% intervals.",
                lambda: variance_shares(found, factors.names),
            ),
            Table("variance_shares", "The same, in numbers.", pl.concat(tables), {"factor": factors}),
        ]
    return section
