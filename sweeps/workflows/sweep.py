"""`tipping sweep`: make the runs that are missing, and estimate the thresholds."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import polars as pl

from sweeps.adapters.user import UserModel
from sweeps.config.request import Request
from sweeps.planning.searches import Searches
from sweeps.workflows.steps.checker import Checker
from sweeps.workflows.steps.driver import Driver, store_for
from sweeps.workflows.steps.summary import Summary, summarise, write_summary
from tipping_analysis.estimates.estimators import Estimate
from tipping_analysis.estimates.points import output_table, tail_notes, with_intervals
from tipping_analysis.estimates.thresholds import symbol
from tipping_analysis.report.answer import Answer
from tipping_analysis.report.blocks import Block, Figure, Table
from tipping_analysis.report.thresholds import threshold_texts, with_notes
from tipping_core.errors import warn
from tipping_core.values import counted

if TYPE_CHECKING:
    from tipping_analysis.report.figures import style


@dataclass(frozen=True)
class Outcome:
    """This is what came of a request."""

    request: Request
    summary: Summary
    """Of the runs that it asked for."""
    computed: int
    configurations: pl.DataFrame
    estimates: list[Estimate]
    """From a search: one for each of its configurations."""

    def closing(self, answer: Answer) -> Answer:
        """Return the answer with a count of the runs, and the names of the store's files."""
        runs, out = int(self.summary.covered["trials"].sum()), self.request.out
        count = f"{counted(runs, 'run')}: {self.computed:,} computed now, {runs - self.computed:,} already stored."
        files = [
            name
            for name in ("points.csv", "design_results.csv", "thresholds.csv", "manifest.json")
            if (out / name).exists()
        ]
        return replace(answer, blocks=[*answer.blocks, count], out=out, files=["runs/*.parquet", *answer.files, *files])


def sweep(request: Request) -> Outcome:
    """Carry out a request, from its store's lock to its summary."""
    configurations, estimates, points = pl.DataFrame(), [], request.points
    with Checker(request) as checker, store_for(request, checker.before) as store:
        with Driver(request) as driver:
            if request.goal:
                searches = Searches(request.declaration, request.goal, request.points)
                configurations, estimates = searches.configurations, searches.run(partial(driver.obtain, store))
                points = searches.points()
            else:
                driver.complete(store, points)
        checker.after(store, driver.attempted, driver.run_seconds)
        summary = None if store.is_empty else write_summary(store)
        driver.check()
        if not summary or int(points["trials"].sum()) < len(store):
            summary = summarise(store, points)
    warnings = list(summary.left_out)
    # Trials that do draw afresh, and still agree, have an outcome that is merely rare.
    ignores_seed = {*driver.has_drawn, *checker.has_drawn} == {False}
    if summary.is_constant and ignores_seed and isinstance(request.model, UserModel) and request.model.code.draws:
        warnings.append(
            "At every point all trials are identical, though the model's code has random draws. If these points should "
            "reach one, it has a fixed seed: draw from `rng` instead, or seed it with rng.integers(2**32)."
        )
    if request.named and not summary.thresholds.width and not summary.estimation.has_design:
        warnings.append(f"There is no threshold: the model gives no number called {summary.model.threshold.output}.")
    for why in dict.fromkeys(each.why for each in estimates if each.why):
        warnings.append(f"{sum(each.why == why for each in estimates)} of {len(estimates)} configurations: {why}.")
    for warning in warnings:
        warn(warning)
    return Outcome(request, summary, driver.computed, configurations, estimates)


def overview(summary: Summary) -> Answer:
    """Present the thresholds, or else the outputs' means, with a figure of the runs behind them."""
    points, thresholds, model, blocks = summary.points, summary.thresholds, summary.model, list[Block]()
    if with_intervals(points, model) or not summary.has_thresholds:
        lone = f"With one {model.key(model.threshold.parameter)} there is no threshold {symbol(model)}."
        shown, formats = output_table(summary.all_points, model)
        notes = [*[lone] * (len(thresholds) >= len(points)), *tail_notes(points, model).values()]
        blocks.append(Table("points", "", summary.all_points, formats, shown, notes))
    if summary.has_thresholds:
        blocks.append(with_notes("thresholds", "", thresholds, threshold_texts(thresholds, model), model))
    return Answer(blocks=[*blocks, Figure("", "The runs behind the table", partial(_figure, summary))], out=summary.out)


def _figure(summary: Summary) -> "style.Figure":
    # Imported here, since a terminal shows no figure and need not load matplotlib.
    from tipping_analysis.report.opening import figure_of
    from tipping_analysis.report.plots import Plot

    return figure_of(summary.study(), Plot()).draw()
