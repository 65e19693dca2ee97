"""`tipping solve`: the smallest f with which runs succeed often enough."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from sweeps.config.compose import compose
from sweeps.config.invocation import Invocation
from sweeps.config.request import read_request
from sweeps.workflows.sweep import Outcome, sweep
from tipping_analysis.report.answer import Answer
from tipping_analysis.report.solution import solution, sought
from tipping_analysis.report.thresholds import with_notes
from tipping_core.declaration import PREFIX, Declaration
from tipping_core.errors import InputError
from tipping_core.values import MAX_STEPS, Number

DEFAULTS = {"precision": 0.005, "out": "results/solve"}


def solve(invocation: Invocation, within: int | None, chance: float) -> Answer:
    """Search each configuration, and write `solution.csv`."""
    if within is not None and not (0 <= Number().check("within", within) <= MAX_STEPS and within == int(within)):
        raise InputError(f"--within {within}: it must be a whole number of steps, from 0 to {MAX_STEPS:,}.")
    if not 0 < Number().check("chance", chance) < 1:
        raise InputError(f"--chance {chance:g}: it must lie above 0 and below 1, such as 0.9 for 90%.")
    invocation, within = invocation.with_defaults(DEFAULTS), None if within is None else int(within)
    model = compose(invocation)[0].model
    horizon = model.key(model.horizon) if model and model.horizon else f"{PREFIX}steps"
    if within is not None:
        for key in {horizon, "horizon"} & set(invocation.keys):
            raise InputError(f"{key}: --within sets the horizon.")
        invocation = replace(invocation, keys={**invocation.keys, horizon: within})
    elif model:
        raise InputError("--within: give the number of steps in which everyone must convert.")
    request = read_request(invocation)
    if request.goal is None:
        raise InputError("precision=null: solve needs a precision.")
    if "output" in request.named and "level" not in request.named:
        raise InputError("threshold.level: give what the output must reach for a run to succeed.")
    goal = replace(request.goal, chance=float(chance), reach=request.named.get("level"), within=within)
    return solution_answer(sweep(replace(request, goal=goal)))


def _caveats(table: pl.DataFrame, model: Declaration) -> Iterator[str]:
    threshold = model.threshold
    if "placement" in table and threshold.people and "rounded" in table["placement"]:
        yield f"placement=rounded loses some of these {threshold.people}. points.csv has the numbers really placed."
    for name in (name for name in threshold.besides if name in table and (table[name] > 0).any()):
        yield f"With {name}, this counts runs in which all the others are converted at some step. It may not last."
        if (table[threshold.parameter] + table[name] > 1 - 0.5 / table[str(threshold.among)]).any():
            yield f"Where {threshold.parameter} + {name} is 1, that is only because nobody is left to convert."


def solution_answer(outcome: Outcome) -> Answer:
    goal, model = outcome.request.goal, outcome.request.declaration
    assert goal
    table, name = solution(outcome.configurations, outcome.estimates, model, goal), model.threshold.parameter
    value, low, high = (pl.col(name + end).round_sig_figs(6) for end in ("", "_low", "_high"))
    texts = {model.key(name): value.cast(pl.String).fill_null("none"), "95% interval": pl.format("{} to {}", low, high)}
    if people := model.threshold.people:
        texts[people] = pl.format("{} of {}", people, str(model.threshold.among))
    shown, caveats = (
        with_notes("solution", f"{sought(goal, model)}:", table, table.select(**texts), model),
        [*_caveats(table, model)],
    )
    if not model.horizon and goal.within is not None:
        caveats.append(f"The model was given steps={goal.within}, and must keep to it.")
    return outcome.closing(Answer(blocks=[shown, "\n".join(caveats)]).saved(outcome.request.out))
