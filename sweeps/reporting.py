"""A store's report, for any model."""

from dataclasses import asdict
from importlib import import_module
from pathlib import Path

from sweeps.store.manifest import Command
from sweeps.stored import Stored
from sweeps.summary import estimation_of, summarise, without_clashes
from sweeps.terminal import warn
from tipping_analysis.estimates.shares import threshold_shares, time_shares
from tipping_analysis.estimates.thresholds import symbol
from tipping_analysis.report.document import Report, write_report
from tipping_analysis.report.sections import factor_section, output_section, threshold_section
from tipping_analysis.report.uncertainty import shares_section, survival_section


def report_on(out: Path, command: str) -> Path:
    stored = Stored.read(out)
    cautions = stored.cautions()
    for caution in cautions:
        warn(caution)
    summary = summarise(stored.rows, estimation_of(stored.manifest))
    points, thresholds, estimation = summary.points, summary.thresholds, summary.estimation
    runs, model = without_clashes(stored.rows, estimation), estimation.model
    sections, shares = [], {}
    if len(thresholds):
        sections += [threshold_section(runs, thresholds, estimation), factor_section(thresholds, model)]
        shares[symbol(model)] = threshold_shares(runs, thresholds, estimation)
    for name in model.analyses:
        sections.append(import_module("tipping_analysis.paper.sections").ANALYSES[name](points, thresholds))
    if model.time:
        sections.append(survival_section(runs, points, model))
        shares[model.time.label] = time_shares(runs, model)
    sections += [output_section(points, model), shares_section(shares)]
    commands = [*stored.manifest.commands, Command(command, [], {})]
    title = f"{out.resolve().name}: {len(runs):,} runs"
    return write_report(Report(title, cautions, sections, [asdict(each) for each in commands]), out)
