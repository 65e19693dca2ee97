"""`tipping report`: one page on all that a store holds, for any model."""

from dataclasses import asdict, replace
from importlib import import_module
from pathlib import Path

from sweeps.planning.history import Plans, retraced
from sweeps.store.checks import Checks
from sweeps.store.manifest import Command
from sweeps.store.store import Store
from sweeps.workflows.curves import report_section
from sweeps.workflows.steps.repeats import ERROR, named
from sweeps.workflows.steps.summary import Summary, load_summary
from tipping_analysis.estimates.measures import Study
from tipping_analysis.estimates.shares import threshold_shares, time_shares
from tipping_analysis.estimates.thresholds import symbol
from tipping_analysis.files import make_folder
from tipping_analysis.report.answer import Answer
from tipping_analysis.report.contrasts import comparison_section
from tipping_analysis.report.document import Report, render, write_report
from tipping_analysis.report.methods import study_text
from tipping_analysis.report.opening import opening, outcome_sections
from tipping_analysis.report.phases import phase_section
from tipping_analysis.report.provenance import provenance_text
from tipping_analysis.report.samples import series_section
from tipping_analysis.report.sections import factor_section, threshold_section
from tipping_analysis.report.solution import solution, solution_section
from tipping_analysis.report.uncertainty import shares_section, survival_section
from tipping_core.declaration import Declaration
from tipping_core.values import counted


def _solved(store: Store, plans: Plans, summarised: Declaration) -> list[Answer]:
    """Give the answer of the latest `solve`, if its search came to an end."""
    for command, _ in reversed(plans.points):
        if command.settings.get("search", {}).get("chance") is not None:
            searches, answers = retraced(store, command)
            if len(answers) < len(searches.configurations):
                return []
            model = replace(summarised, threshold=searches.model.threshold)
            table = solution(searches.configurations, answers, model, searches.goal)
            return [solution_section(table, searches.goal, model)]
    return []


def _lone(summary: Summary, study: Study) -> list[str]:
    count, model = len(summary.thresholds) - len(study.thresholds), summary.model
    note = (
        f"{count:,} of {len(summary.thresholds):,} configurations were run at one value of "
        f"{model.key(model.threshold.parameter)}, and so have no part in the thresholds."
    )
    return [note] if count and len(study.thresholds) else []


def _checked(checks: Checks) -> tuple[list[str], list[str]]:
    """Say what repeated when runs were made again, and what did not."""
    sample, steady = "When a sample of the runs was made again in a fresh process", checks.steady - {ERROR}
    fault = f"{sample}, they did not repeat in {named(checks.unsteady)}, which the seed therefore does not reproduce."
    return [f"{sample}, they repeated in {named(steady)}."] if steady else [], [fault] if checks.unsteady else []


def report(out: Path, command: str) -> Path:
    """Write `report.html` with its figures and tables, and return the page's path."""
    summary, store = load_summary(out), Store.open(out)
    make_folder(out)
    study, points, estimation, plans = summary.study(), summary.points, summary.estimation, Plans(store)
    runs, model, thresholds = study.runs, summary.model, study.thresholds
    sections, shares = _solved(store, plans, model), {}
    if summary.thresholds.width:
        sections.append(threshold_section(study))
        sections[-1].lacks += _lone(summary, study)
    sections += [*outcome_sections(study, points), series_section(study)]
    first = opening(sections)
    curve_runs = runs.at(thresholds) if len(thresholds) and thresholds["f_star"].count() else runs
    sections.append(comparison_section(curve_runs, points, thresholds, estimation))
    if len(thresholds):
        sections += [phase_section(curve_runs, thresholds, model), factor_section(thresholds, model)]
        shares[symbol(model)] = threshold_shares(curve_runs, thresholds, estimation)
    for name in model.analyses:
        sections.append(import_module("tipping_analysis.paper.sections").ANALYSES[name](points, thresholds, model))
    sections.append(report_section(store, summary))
    if model.time:
        sections.append(survival_section(runs, points, model))
        shares[model.time.label] = time_shares(runs, model)
    sections += [shares_section(shares, model)]
    made, now = [asdict(each) for each in store.manifest.commands], asdict(Command(command, [], {}))
    unmade = plans.count_missing() - sum(estimation.failed.values())
    unfinished = [f"A further {counted(unmade, 'run was', 'runs were')} planned and not made."] if unmade > 0 else []
    repeated, unrepeated = _checked(store.checks)
    methods = [study_text(points, thresholds, model, made), *summary.left_out, *unfinished, *repeated, *unrepeated]
    methods.append(provenance_text(made, now))
    sections.append(Answer("Methods", methods=[" ".join(methods)]))
    title = f"{out.resolve().name}: {counted(len(runs), 'run')}"
    cautions = [*summary.cautions, *unrepeated]
    return write_report(
        Report(title, cautions, [render(each, out) for each in sections], [*made, now], render(first, out)), out
    )
