"""This section of a report gives the verdicts on the paper's claims."""

import math
import re
from collections.abc import Sequence
from functools import partial

import polars as pl

from tipping_analysis.paper.claims import Claim
from tipping_analysis.paper.verdicts import Effect, Region, verdict
from tipping_analysis.report.answer import Answer
from tipping_analysis.report.blocks import Figure, Table
from tipping_analysis.report.figures import style
from tipping_analysis.report.figures.style import COLOURS, PAGE
from tipping_analysis.tables import Column

_BEARINGS = {"supports": (COLOURS[0], "o"), "contradicts": (COLOURS[1], "X"), "leaves open": (COLOURS[7], "s")}


def _said(name: str) -> str:
    return re.sub(r"(?<=\d) (?=\w=)", ", ", name).replace("=", " = ").replace("smallworld", "small world")


def claim_effects(effects: Sequence[Effect]) -> style.Figure:
    """Draw each effect on a scale of its own, since their units differ. The claim's region is shaded."""
    figure = style.Figure(figsize=(PAGE, 0.5 * len(effects) + 0.35), layout="constrained")
    for ax, effect in zip(figure.subplots(len(effects), squeeze=False).flat, effects, strict=True):
        marks = [x for x in (effect.low, effect.high, *(effect.region or ())) if math.isfinite(x)] or [0]
        margin = 0.15 * (max(marks) - min(marks)) or 0.1
        left, right = min(marks) - margin, max(marks) + margin
        if effect.region:
            ax.axvspan(max(effect.region[0], left), min(effect.region[1], right), color="0.86", lw=1.5)
        colour, marker = _BEARINGS[effect.bearing]
        ax.plot([effect.low, effect.high], [0, 0], color=colour)
        ax.plot(effect.value, 0, marker, color=colour, ms=5)
        ax.set(xlim=(left, right), ylim=(-1, 1))
        ax.set_yticks([0], [_said(effect.name)])
        ax.tick_params(axis="y", length=0)
        ax.spines["left"].set_visible(False)
        ax.text(1.01, 0.5, effect.bearing, transform=ax.transAxes, va="center", fontsize=7)
    figure.supxlabel("effect, with 95% interval (shaded: what the claim requires)")
    return figure


def _required(region: Region | None) -> str:
    if region is None or region[0] == region[1]:
        return f"{region[0]:g}" if region else ""
    low, high = (f"{end:.3g}" for end in region)
    return f"below {high}" if math.isinf(region[0]) else f"above {low}" if math.isinf(region[1]) else f"{low} to {high}"


def claims_section(judged: Sequence[tuple[Claim, list[Effect]]]) -> Answer:
    section, rows = Answer("The paper's claims, and one of ours"), []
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
    table = pl.DataFrame(rows, columns, orient="row")
    formats = {"effect": Column("effect", None, {name: _said(name) for name in table["effect"]})}
    section.blocks.append(Table("claims", "Every effect, with its 95% interval.", table, formats))
    return section
