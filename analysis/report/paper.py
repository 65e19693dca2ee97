"""The sections of the report that sets our four studies beside the paper's."""

from dataclasses import replace

import polars as pl

from analysis import published
from analysis.columns import KEY_OF, NETWORK, with_network_names
from analysis.figures import run as run_figures
from analysis.figures.thresholds import beside_published
from analysis.report.document import Figure, Section, Table
from analysis.report.sections import (
    adoption_figure,
    correlation_table,
    doubts,
    factor_figures,
    law_section,
    ttu_section,
    without_thresholds,
)
from analysis.thresholds import Estimation
from analysis.ttu_fit import Comparison
from tipping_core.parameters import Dynamics, Network
from tipping_core.world import draw_world


def example_section() -> Section:
    fraction, dynamics = 0.08, Dynamics(mobility=0.05, memory=5, steps=1000)
    networks = {"lattice": Network("lattice", 225, False, False), "small world": Network("smallworld", 225, k=4, p=0.1)}
    replays = [
        run_figures.Replay(name, draw_world(network, "rounded", fraction, 0, 0), dynamics, name == "lattice")
        for name, network in networks.items()
    ]
    keys = f"N=225 f={fraction} m={dynamics.mobility} M={dynamics.memory} steps={dynamics.steps} placement=rounded"
    return Section(
        "Two runs",
        [
            Figure(
                "snapshots",
                f"Steps 0, 500 and 1,000, or the run's end if that came first. Our choice of parameters: {keys}.",
                lambda: run_figures.snapshots(replays, [0, 500, 1000]),
            ),
            Figure("adoption_curves", "Their adoption over time.", lambda: run_figures.adoption_curves(replays)),
        ],
    )


def topology_section(thresholds: pl.DataFrame) -> Section:
    section = Section("Thresholds on eight networks")
    keys = ["topology", "torus", "moore", "k", "mobility"]
    both = thresholds.drop_nulls("f_star").join(
        published.thresholds(), on=keys, nulls_equal=True, maintain_order="left"
    )
    if len(both) < len(published.thresholds()):
        section.lacks.append(f"Only {len(both)} of the 24 published thresholds have a counterpart here.")
    if both.is_empty():
        return section
    both = both.with_columns(difference=pl.col("f_star") - pl.col("published"))
    gaps = both["difference"].abs().to_numpy()
    inside = len(both.filter(pl.col("f_star").is_between("published_low", "published_high")))
    section.findings.append(
        f"Our {len(both)} thresholds differ from the published ones by {gaps.mean():.4f} on average, and by "
        f"{gaps.max():.3f} at most. {inside} lie inside the published intervals."
    )
    section.findings += doubts(both, "thresholds on the eight networks")
    table = with_network_names(both).drop(NETWORK, strict=False)
    columns = ["network", "mobility", "^f_star.*$", "^published.*$", "difference", "why"]
    section.blocks += [
        Figure("thresholds_beside_published", "f* by network and mobility.", lambda: beside_published(both)),
        Table("thresholds", "Our f* and the paper's, each with its 95% interval.", table.select(*columns)),
    ]
    return section


def sensitivity_section(runs: pl.DataFrame, thresholds: pl.DataFrame, estimation: Estimation) -> Section:
    section = Section("What moves the threshold")
    theirs = {KEY_OF.get(name, name): rho for name, rho in published.RHO.items()}
    table = correlation_table(thresholds).with_columns(
        published_rho=pl.col("factor").replace_strict(theirs, default=None, return_dtype=pl.Float64)
    )
    if pairs := table.drop_nulls("published_rho").rows():
        listing = ", ".join(f"{factor} {ours:.3f} ({rho or 'under 0.01 in size'})" for factor, ours, _, rho in pairs)
        section.findings.append(f"Spearman's ρ with f*, ours (and published): {listing}.")
    section.findings += doubts(thresholds, "thresholds of the sensitivity study")
    section.blocks += without_thresholds(thresholds)
    caption = "Spearman's ρ with f*. Lattice counts as 0, small world as 1. For N the paper says “under .01”."
    section.blocks.append(Table("correlations", caption, table.with_columns(pl.col("published_rho").replace(0, None))))
    example = thresholds.filter(topology="lattice", N=100, memory=0, mobility=0.01).head(1)
    if len(example):
        section.blocks.append(adoption_figure(runs, example, estimation, "One fit of A(f), with its samples."))
    section.blocks += factor_figures(thresholds)
    return section


def extended_section(thresholds: pl.DataFrame) -> Section:
    section = law_section(thresholds)
    theirs = f"The paper has about {published.LAW_R2['memory']} for memory and {published.LAW_R2['steps']} for steps."
    if section.findings:
        section.findings = [" ".join([*section.findings, theirs])]
    section.findings += doubts(thresholds, "thresholds behind those laws")
    return section


def ttu_study_section(comparison: Comparison) -> Section:
    section = ttu_section(comparison)
    table = comparison.scores.join(published.TTU_MODELS, on="model", maintain_order="left")
    section.blocks = [
        replace(block, frame=table) if isinstance(block, Table) and block.name == "ttu_models" else block
        for block in section.blocks
    ]
    if pairs := table.drop_nulls("r2").select("r2", "published_r2").rows():
        listing = ", ".join(f"{ours:.2f} ({theirs:.2f})" for ours, theirs in pairs)
        section.findings += [f"R² from model 1 on, ours (and published): {listing}.", comparison.left_out]
    return section


def differences_section() -> Section:
    return Section(
        "Where we differ from the paper",
        [
            f"The published figures are those of {published.PAPER}. We have not seen the authors' code.",
            "The rounded placement is our inference. The paper says only that points are rounded; we chose this "
            "reading because it matches the published thresholds. So agreement there is not an independent test.",
            "The TTU study's grid and horizon are our inference too, chosen because they match the paper's summary "
            "figures. The paper gives neither. Its AICs imply about 6,443 configurations, so ours are not comparable.",
            "The range of f, the levels of the memory and horizon study, and the 20 trials there and in the topology "
            "study are our choices. So are the order of moves, a new small world for each run, and a new placement "
            "for each network.",
            "The paper's text credits mobility with the largest gain in fit. Its own table gives it the smallest.",
        ],
        ["The rounded placement and the TTU grid are our inference, chosen because they match the paper."],
    )
