"""These sections of a report set our four studies beside the paper's."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from tipping_analysis import words
from tipping_analysis.columns import varying
from tipping_analysis.estimates.thresholds import Estimation
from tipping_analysis.paper import published
from tipping_analysis.paper.names import NETWORK, TIPPING, with_network_names
from tipping_analysis.paper.sections import law_section, mobility_figure, ttu_section
from tipping_analysis.paper.threshold_figures import beside_published
from tipping_analysis.paper.ttu_fit import Comparison
from tipping_analysis.report.answer import Answer
from tipping_analysis.report.blocks import Figure, Table
from tipping_analysis.report.figures.run import Scene, adoption_curves, snapshots
from tipping_analysis.report.phases import mean_outputs, phase_figure
from tipping_analysis.report.sections import correlation_table, curves_figure, factor_figures, without_thresholds
from tipping_analysis.report.thresholds import doubts
from tipping_analysis.runs import Runs
from tipping_analysis.tables import Column, labelled, verbatim

_EXAMPLE = {"N": 225, "f": 0.08, "mobility": 0.05, "memory": 5, "steps": 1000, "placement": "rounded"}
EXAMPLES = {
    "lattice": _EXAMPLE | {"topology": "lattice", "torus": False, "moore": False, "seed": 0, "trial": 0},
    "small world": _EXAMPLE | {"topology": "smallworld", "k": 4, "p": 0.1, "seed": 0, "trial": 0},
}


def example_section(scenes: list[Scene]) -> Answer:
    """Make the section that pictures the runs in EXAMPLES."""
    keys = words.setting(TIPPING, _EXAMPLE, list(_EXAMPLE))
    caption = f"Steps 0, 500 and 1,000, or the run's end if that came first. All update at once, with {keys}."
    return Answer(
        "Two runs",
        [
            Figure("snapshots", caption, lambda: snapshots(scenes, [0, 500, 1000])),
            Figure("adoption_curves", "Their adoption over time.", lambda: adoption_curves(scenes)),
        ],
    )


def topology_section(thresholds: pl.DataFrame) -> Answer:
    section = Answer("Thresholds on the paper's networks")
    keys = ["topology", "torus", "moore", "k", "mobility"]
    both = thresholds.drop_nulls("f_star").join(
        published.thresholds(), on=keys, nulls_equal=True, maintain_order="left"
    )
    if (matched := both.n_unique(keys)) < (total := len(published.thresholds())):
        section.lacks.append(f"Only {matched} of the {total} published thresholds have a counterpart here.")
    if both.is_empty():
        return section
    both = both.with_columns(difference=pl.col("f_star") - pl.col("published"))
    gaps = both["difference"].abs().to_numpy()
    inside = len(both.filter(pl.col("f_star").is_between("published_low", "published_high")))
    section.findings.append(
        f"Our {len(both)} thresholds differ from the published ones by {gaps.mean():.4f} on average, and by "
        f"{gaps.max():.3f} at most. {inside} lie inside the published intervals."
    )
    section.findings += doubts(both, "thresholds on the paper's networks")
    table = with_network_names(both, as_typed=True).drop(NETWORK, strict=False)
    networks = Column("network", None, dict(zip(table["network"], with_network_names(both)["network"], strict=True)))
    columns = ["network", "mobility", "^f_star.*$", "^published.*$", "difference", "why"]
    section.blocks += [
        Figure("thresholds_beside_published", "f* by network and mobility.", lambda: beside_published(both)),
        Table(
            "thresholds",
            "Our f* and the paper's, each with its 95% interval.",
            table.select(*columns),
            verbatim(["mobility"], TIPPING) | {"network": networks},
        ),
    ]
    return section


def _phase_figure(runs: Runs, thresholds: pl.DataFrame) -> list[Figure]:
    """Draw a phase diagram for each topology, at the least size, memory and horizon."""
    least = {name: thresholds[name].min() for name in ("N", "memory", "steps")}
    chosen = thresholds.filter(**least)
    if chosen["mobility"].n_unique() < 2 or runs.points.rows["f"].n_unique() < 2:
        return []
    figure = phase_figure(mean_outputs(runs.at(chosen), TIPPING), chosen, "mobility", TIPPING)
    return [replace(figure, caption=f"{figure.caption} With {words.setting(TIPPING, least, list(least))}.")]


def sensitivity_section(runs: Runs, thresholds: pl.DataFrame, estimation: Estimation) -> Answer:
    section = Answer("What moves the threshold")
    theirs = {TIPPING.key(name): rho for name, rho in published.RHO.items()}
    table = correlation_table(thresholds, TIPPING).with_columns(
        published_rho=pl.col("factor").replace_strict(theirs, default=None, return_dtype=pl.Float64)
    )
    if pairs := table.drop_nulls("published_rho").rows():
        nouns = {TIPPING.key(name): words.noun(TIPPING, name) for name in published.RHO}
        listing = ", ".join(f"{nouns[key]} {ours:.3f} ({rho or 'under 0.01 in size'})" for key, ours, _, rho in pairs)
        section.findings.append(f"Spearman's ρ with f*, ours (and published): {listing}.")
    section.findings += doubts(thresholds, "thresholds of the sensitivity study")
    section.blocks += without_thresholds(thresholds)
    caption = "Spearman's ρ with f*. Lattice counts as 0, small world as 1. For N the paper says “under .01”."
    table = table.with_columns(pl.col("published_rho").replace(0, None))
    section.blocks.append(Table("correlations", caption, table, {"factor": labelled("factor", TIPPING)}))
    example = thresholds.filter(topology="lattice", N=100, memory=0, mobility=0.01).head(1)
    if len(example):
        section.blocks.append(curves_figure(runs, example, estimation, varying(thresholds, TIPPING)))
    section.blocks += _phase_figure(runs, thresholds)
    section.blocks += [*factor_figures(thresholds, TIPPING, own_scales=True), *mobility_figure(thresholds)]
    return section


def extended_section(thresholds: pl.DataFrame) -> Answer:
    section = law_section(thresholds)
    theirs = f"The paper has about {published.LAW_R2['memory']} for memory and {published.LAW_R2['steps']} for steps."
    if section.findings:
        section.findings = [" ".join([*section.findings, theirs])]
    section.findings += doubts(thresholds, "thresholds behind those laws")
    return section


def ttu_study_section(comparison: Comparison) -> Answer:
    section = ttu_section(comparison)
    table = comparison.scores.join(published.TTU_MODELS, on="model", maintain_order="left")
    section.blocks = [
        replace(block, frame=table, shown=table.drop_nulls("aic"))
        if isinstance(block, Table) and block.name == "ttu_models"
        else block
        for block in section.blocks
    ]
    if pairs := table.drop_nulls("r2").select("r2", "published_r2").rows():
        listing = ", ".join(f"{ours:.2f} ({theirs:.2f})" for ours, theirs in pairs)
        section.findings += [f"R² from model 1 on, ours (and published): {listing}.", comparison.left_out]
    return section


def differences_section(as_run: bool, ends: Sequence[float]) -> Answer:
    """Make the section on how the paper's text, its authors' program and this report differ.

    `ends` are those from which a pilot chose each curve's upper end of f, if there was a pilot.
    """
    ours = f"a pilot chooses it, from {words.listed(f'{end:g}' for end in ends)}" if ends else "f was given"
    as_printed = (
        "This report follows the text, unless a schedule was given. The grids of the TTU study and of the study of "
        "memory and horizon, the range of f and the numbers of trials are ours, so the AICs cannot be compared with "
        "the published ones. "
        "“tipping reproduce --as-run” follows the program."
    )
    as_their_program = (
        "This report follows the program, except in any keys that were given: its schedule, its grids and its four "
        f"models. The authors chose each threshold curve's upper end of f for its configuration. Here {ours}."
    )
    return Answer(
        "The paper and its program",
        [
            f"The published figures are those of {published.PAPER}. The paper's text has all agents update at once, "
            "and begins only TTU model 4 with “1 +”. The authors' public program updates agents in turn, which "
            "shortens times to ubiquity, and begins all four models so. It confirms the rounded placement.",
            as_their_program if as_run else as_printed,
            "We draw a new small world for each run, and a new placement for each network.",
            "The paper's text credits mobility with the largest gain in fit. Its own table gives it the smallest.",
        ],
    )
