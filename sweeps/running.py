"""Carrying out a request, from its store's lock to its results."""

from dataclasses import dataclass
from functools import partial

import polars as pl

from sweeps.adapters.user import UserModel
from sweeps.asked import estimation_of
from sweeps.config.request import Request
from sweeps.driver import Driver, opened
from sweeps.results import Results
from sweeps.search import Searches
from sweeps.summary import summarise, write_summary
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
    configurations, answers, points = pl.DataFrame(), [], request.points
    with opened(request) as store:
        with Driver(request) as driver:
            if request.goal:
                searches = Searches(request.declaration, request.goal, request.points)
                configurations, answers = searches.configurations, searches.run(partial(driver.obtain, store))
                points = searches.points()
            else:
                driver.complete(store, points)
        summary = write_summary(store) if store.index.files else None
        driver.check()
        assert summary
        runs, estimation = int(points["trials"].sum()), summary.estimation
        if runs < len(store.index):
            summary = summarise(store.out, store.index, estimation_of(store.manifest, store.out), points)
    warnings = list(summary.lacking)
    if summary.is_constant and isinstance(request.model, UserModel) and request.model.code.draws:
        warnings.append(
            "At every point all trials are identical, though the model draws random numbers, so its intervals mean "
            "nothing. If it fixes a seed, draw from `rng` instead, or seed it with rng.integers(2**32)."
        )
    if request.named and not summary.thresholds.width and not estimation.has_design:
        warnings.append(f"There is no threshold: the model gives no number called {estimation.model.threshold.output}.")
    for why in dict.fromkeys(answer.why for answer in answers if answer.why):
        warnings.append(f"{sum(answer.why == why for answer in answers)} of {len(answers)} configurations: {why}.")
    for warning in warnings:
        warn(warning)
    return Outcome(Results(request.out, points, summary, request.ray), runs, driver.computed, configurations, answers)
