"""What a sweep comes to at a glance: its one figure, and the sections from which a report takes its opening."""

from typing import TYPE_CHECKING

import polars as pl

from tipping_analysis.estimates.measures import THRESHOLD, Study
from tipping_analysis.estimates.points import with_intervals
from tipping_analysis.report.answer import Answer
from tipping_analysis.report.blocks import Figure
from tipping_analysis.report.plots import Plot, plotted, telling
from tipping_analysis.report.samples import design_section
from tipping_analysis.report.sections import curves_figure, output_section
from tipping_analysis.report.shapes import shape_findings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DESCRIBED, _SENTENCES = 4, 3


def figure_of(study: Study, plot: Plot, ax: "Axes | None" = None) -> Figure:
    """Make the figure that is asked for. If none is, and there are thresholds, it has the runs behind them."""
    if plot or study.thresholds.is_empty():
        return plotted(study, plot, ax=ax)
    if ax:
        threshold = study.model.threshold
        return plotted(study, Plot((threshold.parameter,), (threshold.output,)), ax=ax)
    return curves_figure(study.runs, study.thresholds, study.estimation)


def outcome_sections(study: Study, points: pl.DataFrame) -> list[Answer]:
    """Say how the thresholds and the outputs depend on the parameters."""
    model, own = study.model, with_intervals(points, study.model)
    if (design := design_section(study, points)).blocks:
        return [design]
    names = [name for name in telling(study) if study.outputs[name].kind != "curve"] if len(points) > 1 else []
    is_drawn = bool(names and (own or study.thresholds.is_empty()))
    if len(study.thresholds) and study.thresholds[THRESHOLD].count():
        names = [THRESHOLD, *(name for name in names if name in own and name != model.threshold.output)]
    found = shape_findings(study, names[:_MOST_DESCRIBED])
    shapes = Answer("What depends on what", findings=[each for said in found.values() for each in said])
    shapes.findings += [
        f"No change in {study.measure(name).noun} along any one parameter stands out from noise."
        for name, said in found.items()
        if not said and name not in (*own, THRESHOLD)
    ]
    outputs = output_section(points, model, [name for name, said in found.items() if said])
    if is_drawn:
        outputs.blocks.insert(0, plotted(study, Plot(), "outputs"))
    return [shapes, outputs]


def opening(sections: list[Answer]) -> Answer:
    """Take out of these sections their first figure and their first few findings, which answer the sweep."""
    found = Answer()
    for section in sections:
        taken = _SENTENCES - len(found.findings)
        found.findings += section.findings[:taken]
        del section.findings[:taken]
        figures = [block for block in section.blocks if isinstance(block, Figure)]
        if figures and not found.blocks:
            found.blocks.append(figures[0])
            section.blocks = [block for block in section.blocks if block is not figures[0]]
    return found
