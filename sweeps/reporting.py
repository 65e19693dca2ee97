"""A store's report, for any model."""

from dataclasses import asdict
from importlib import import_module
from pathlib import Path

from sweeps.over_time import report_section
from sweeps.store.manifest import Command
from sweeps.stored import Stored
from sweeps.summary import without_clashes
from tipping_analysis.estimates.shares import threshold_shares, time_shares
from tipping_analysis.estimates.thresholds import symbol
from tipping_analysis.report.contrasts import comparison_section
from tipping_analysis.report.document import Report, Section, render, write_report
from tipping_analysis.report.methods import study_text
from tipping_analysis.report.phases import phase_section
from tipping_analysis.report.provenance import provenance_text
from tipping_analysis.report.samples import design_section, series_figures
from tipping_analysis.report.sections import factor_section, output_section, threshold_section
from tipping_analysis.report.uncertainty import shares_section, survival_section


def report_on(out: Path, command: str) -> Path:
    stored = Stored.read(out)
    summary, cautions = stored.summarised()
    points, thresholds, estimation = summary.points, summary.thresholds, summary.estimation
    runs, model = without_clashes(stored.index.read(), stored.index.schema, estimation), estimation.model
    sections, shares = [], {}
    if len(thresholds):
        sections.append(threshold_section(runs, thresholds, estimation))
    sections.append(comparison_section(runs, points, thresholds, estimation))
    if len(thresholds):
        sections += [phase_section(runs, thresholds, model), factor_section(thresholds, model)]
        shares[symbol(model)] = threshold_shares(runs, thresholds, estimation)
    for name in model.analyses:
        sections.append(import_module("tipping_analysis.paper.sections").ANALYSES[name](points, thresholds, model))
    sections.append(report_section(out, stored.index, summary))
    if model.time:
        sections.append(survival_section(runs, points, model))
        shares[model.time.label] = time_shares(runs, model)
    design = design_section(points, model)
    sections += [
        design if design.blocks else output_section(points, model),
        Section("Series", [*series_figures(runs, points, model)]),
    ]
    sections += [shares_section(shares, model)]
    made, now = [asdict(each) for each in stored.manifest.commands], asdict(Command(command, [], {}))
    unfinished = [f"A further {stored.missing:,} runs were planned and not made."] if stored.missing else []
    methods = [study_text(points, thresholds, model, made), *unfinished, provenance_text(made, now)]
    sections.append(Section("Methods", methods=[" ".join(methods)]))
    title = f"{out.resolve().name}: {len(runs):,} runs"
    return write_report(Report(title, cautions, [render(each, out) for each in sections], [*made, now]), out)
