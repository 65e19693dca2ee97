"""The sections that go beyond the paper's method: survival, shares of variance, and verdicts on its claims."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
import polars as pl

from analysis.claims import Claim
from analysis.columns import label, parameters, varying
from analysis.figures.effects import claim_effects, variance_shares
from analysis.figures.ttu import survival_curves
from analysis.report.document import Figure, Section, Table
from analysis.sobol import Shares
from analysis.survival import survival_curve
from analysis.verdicts import Effect, Region, verdict

_CURVES = 6


def survival_section(runs: pl.DataFrame, points: pl.DataFrame) -> Section:
    section, keys = Section("Runs that do not finish"), parameters(points)
    finishing = points.filter(pl.col("finished") > 0).sort("ttu_restricted_mean", *keys)
    if finishing.is_empty():
        section.lacks.append("Survival curves need a run that finished.")
        return section
    # Evenly spread in log time, since most points finish quickly.
    means = finishing["ttu_restricted_mean"].log1p().to_numpy()
    chosen = finishing[np.unique(np.searchsorted(means, np.linspace(means[0], means[-1], _CURVES))).tolist()]
    differing = varying(points) or ["f"]
    curves = {
        label(point.row(0, named=True), differing): survival_curve(
            runs.join(point, on=keys, how="semi", nulls_equal=True)["ttu"], point["steps"][0]
        )
        for point in chosen.iter_slices(1)
    }
    columns = ["^finish_chance.*$", "^ttu_km_median.*$", "ttu_restricted_mean", "ttu_mean"]
    section.blocks += [
        "A mean over finished runs is too low where many do not finish. The Kaplan–Meier median and the restricted "
        "mean count every run. points.csv has them for all points.",
        Figure("survival", "Points from the fastest to the slowest.", lambda: survival_curves(curves)),
        Table("survival", "The same points, with 95% intervals.", chosen.select(*differing, *columns)),
    ]
    return section


def shares_section(outcomes: dict[str, Shares | str]) -> Section:
    section = Section("Shares of the variance")
    found = {name: each for name, each in outcomes.items() if isinstance(each, Shares)}
    section.lacks += [
        f"Shares of the variance of {name} need {why}." for name, why in outcomes.items() if name not in found
    ]
    for name, shares in found.items():
        factor, alone, low, high, total, least, most = shares.factors.row(0)
        leading = (
            f"Of the rest, {factor} accounts for {alone:.0%} ({low:.0%} to {high:.0%}) by itself, and "
            f"{total:.0%} ({least:.0%} to {most:.0%}) with its interactions."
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
                lambda: variance_shares(found),
            ),
            Table("variance_shares", "The same, in numbers.", pl.concat(tables)),
        ]
    return section


def _required(region: Region | None) -> str:
    if region is None or region[0] == region[1]:
        return f"{region[0]:g}" if region else ""
    low, high = (f"{end:.3g}" for end in region)
    return f"below {high}" if math.isinf(region[0]) else f"above {low}" if math.isinf(region[1]) else f"{low} to {high}"


def claims_section(judged: Sequence[tuple[Claim, list[Effect]]]) -> Section:
    section, rows = Section("The paper's claims"), []
    section.blocks.append(
        "An effect supports a claim if its 95% interval lies inside the region that the claim requires, and "
        "contradicts it if the interval lies outside. A claim holds if all its effects support it, and fails if some "
        "contradict it and none supports it. With both, it holds in part. Otherwise it is undecided."
    )
    for number, (claim, effects) in enumerate(judged, 1):
        headline = f"Claim {number} {verdict(effects).replace('undecided', 'is undecided')}: {claim.statement}"
        section.findings.append(headline)
        figure = Figure(f"claim_{number}", f"The effects behind claim {number}.", partial(claim_effects, effects))
        section.blocks += [f"{headline} Criterion: {claim.criterion}", figure]
        rows += [(number, verdict(effects), *each[:4], _required(each.region), each.bearing) for each in effects]
    columns = ["claim", "verdict", "effect", "size", "low", "high", "required", "bearing"]
    section.blocks.append(
        Table("claims", "Every effect, with its 95% interval.", pl.DataFrame(rows, columns, orient="row"))
    )
    return section
