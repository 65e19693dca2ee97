"""Carrying out a request, from its store's lock to its results."""

from dataclasses import dataclass
from functools import partial

import polars as pl

from sweeps.config.request import Request
from sweeps.driver import Driver, opened
from sweeps.plan import asked_for
from sweeps.results import Results
from sweeps.search import Searches
from sweeps.summary import estimation_of, lacking_outputs, write_summary
from sweeps.terminal import warn
from tipping_analysis.estimates.estimators import Estimate


@dataclass(frozen=True)
class Outcome:
    results: Results
    """Of the runs asked for."""
    runs: int
    computed: int
    configurations: pl.DataFrame
    answers: list[Estimate]
    """From a search: one for each of its configurations."""


def run_request(request: Request) -> Outcome:
    configurations, answers = pl.DataFrame(), []
    with opened(request) as store:
        with Driver(request) as driver:
            if request.goal:
                searches = Searches(request.declaration, request.goal, request.points)
                configurations, answers = searches.configurations, searches.run(partial(driver.obtain, store))
                points = store.admit(searches.points())
            else:
                points = driver.complete(store, request.points)
        estimation = estimation_of(store.manifest)
        summary = write_summary(store.out, store.rows, estimation) if len(store.rows) else None
        driver.check()
        runs = asked_for(store.rows, points)
    warnings = lacking_outputs(runs, estimation.model)
    if request.named and summary and not summary.thresholds.width:
        warnings.append(f"There is no threshold: the model gives no number called {estimation.model.threshold.output}.")
    for why in dict.fromkeys(answer.why for answer in answers if answer.why):
        warnings.append(f"{sum(answer.why == why for answer in answers)} of {len(answers)} configurations: {why}.")
    for warning in warnings:
        warn(warning)
    results = Results(request.out, lambda: runs, estimation, summary if len(runs) == len(store.rows) else None)
    return Outcome(results, len(runs), driver.computed, configurations, answers)
