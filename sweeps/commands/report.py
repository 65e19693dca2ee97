"""`tipping report OUT`."""

import shlex
from dataclasses import asdict

from analysis.columns import TIPPING_NAMES, set_apart
from analysis.points import outputs
from analysis.report.document import Report, write_report
from analysis.report.sections import factor_section, law_section, output_section, threshold_section, ttu_section
from analysis.report.uncertainty import shares_section, survival_section
from analysis.sobol import threshold_shares, ttu_shares
from analysis.ttu_fit import compare_models
from sweeps.commands.stored import Stored, out_parser
from sweeps.store.manifest import Command
from sweeps.summary import estimation_of, summarise, without_clashes
from sweeps.terminal import warn


def main(arguments: list[str]) -> None:
    out = out_parser("report", "Write OUT/report.html, with its figures and tables.").parse_args(arguments).out
    stored = Stored.read(out)
    cautions = stored.cautions()
    for caution in cautions:
        warn(caution)
    runs, estimation = stored.rows, estimation_of(stored.manifest)
    runs = runs if estimation.tipping else set_apart(without_clashes(runs), TIPPING_NAMES)
    summary = summarise(runs, estimation)
    sections, shares = [], {}
    if len(summary.thresholds):
        sections += [threshold_section(runs, summary.thresholds, estimation), factor_section(summary.thresholds)]
        shares["f*"] = threshold_shares(runs, summary.thresholds, estimation)
    if estimation.tipping:
        sections += [law_section(summary.thresholds), ttu_section(compare_models(summary.points))]
        sections.append(survival_section(runs, summary.points))
        shares["TTU"] = ttu_shares(runs)
    else:
        sections.append(output_section(summary.points, outputs(runs)))
    sections.append(shares_section(shares))
    commands = [*stored.manifest.commands, Command(shlex.join(["tipping", "report", *arguments]), [], {})]
    title = f"{out.resolve().name}: {len(stored.rows):,} runs"
    print(write_report(Report(title, cautions, sections, [asdict(command) for command in commands]), out))
