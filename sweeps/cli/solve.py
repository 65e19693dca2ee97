"""`tipping solve`: the smallest f with which runs succeed often enough."""

import argparse
import shlex
from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from sweeps.axes import PREFIX
from sweeps.config.compose import compose
from sweeps.config.invocation import Invocation
from sweeps.config.request import Request, read_request
from sweeps.running import run_request
from sweeps.solution import solution, sought
from sweeps.terminal import print_files, shown_text
from tipping_analysis.estimates.refinement import Goal
from tipping_analysis.report.answers import with_notes
from tipping_analysis.tables import write_csv
from tipping_core.declaration import Declaration
from tipping_core.errors import InputError
from tipping_core.values import MAX_STEPS

_DEFAULTS = {"precision": 0.005, "out": "results/solve"}


def _parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "tipping solve",
        description="Find the smallest f that converts everyone within so many steps, with a given chance. With "
        "threshold.level, a run succeeds if its output reaches that instead.",
        epilog="The keys are those of a sweep, and several values need no -m. Defaults: "
        + " ".join(f"{key}={value}" for key, value in _DEFAULTS.items()),
    )
    parser.add_argument("--within", type=int, metavar="STEPS", help="the horizon; your own model gets it as `steps`")
    parser.add_argument("--chance", type=float, default=0.9, help="between 0 and 1 (default: 0.9)")
    parser.add_argument("--config-dir", metavar="DIR")
    parser.add_argument("-m", "--multirun", action="store_true", help=argparse.SUPPRESS)
    parser.add_argument("overrides", nargs="*", metavar="key=value")
    flags = parser.parse_intermixed_args(arguments)
    if not 0 <= (flags.within or 0) <= MAX_STEPS:
        raise InputError(f"--within {flags.within}: it must be from 0 to {MAX_STEPS:,} steps.")
    if not 0 < flags.chance < 1:
        raise InputError(f"--chance {flags.chance:g}: it must lie above 0 and below 1, such as 0.9 for 90%.")
    return flags


def _request(flags: argparse.Namespace, command: str) -> tuple[Request, Goal]:
    invocation = Invocation.typed(flags.overrides, True, flags.config_dir, defaults=_DEFAULTS)
    model = compose(invocation)[0].model
    horizon = model.key(model.horizon) if model and model.horizon else f"{PREFIX}steps"
    if flags.within is not None:
        for key in {horizon, "horizon"} & set(invocation.keys):
            raise InputError(f"{key}: --within sets the horizon.")
        invocation = replace(invocation, keys={**invocation.keys, horizon: flags.within})
    elif model:
        raise InputError("--within: give the number of steps in which everyone must convert.")
    request = read_request(replace(invocation, command=command))
    if request.goal is None:
        raise InputError("precision=null: solve needs a precision.")
    if "output" in request.named and "level" not in request.named:
        raise InputError("threshold.level: give what the output must reach for a run to succeed.")
    goal = replace(request.goal, chance=flags.chance, reach=request.named.get("level"), within=flags.within)
    return replace(request, goal=goal), goal


def _caveats(table: pl.DataFrame, model: Declaration) -> Iterator[str]:
    threshold = model.threshold
    if "placement" in table and threshold.people and "rounded" in table["placement"]:
        yield f"placement=rounded loses some of these {threshold.people}. points.csv has the numbers really placed."
    for name in (name for name in threshold.besides if name in table and (table[name] > 0).any()):
        yield f"With {name}, this counts runs in which all the others are converted at some step. It may not last."
        if (table[threshold.parameter] + table[name] > 1 - 0.5 / table[str(threshold.among)]).any():
            yield f"Where {threshold.parameter} + {name} is 1, that is only because nobody is left to convert."


def main(arguments: list[str]) -> None:
    flags = _parse(arguments)
    request, goal = _request(flags, shlex.join(["tipping", "solve", *arguments]))
    outcome, model = run_request(request), request.declaration
    table, name = solution(outcome.configurations, outcome.answers, model, goal), model.threshold.parameter
    write_csv(request.out / "solution.csv", table)

    print(f"{sought(goal, model)}:\n")
    value, low, high = (pl.col(name + end).round_sig_figs(6) for end in ("", "_low", "_high"))
    shown = [
        value.cast(pl.String).fill_null("none").alias(model.key(name)),
        pl.format("{} to {}", low, high).alias("95% interval"),
    ]
    if people := model.threshold.people:
        shown.append(pl.format("{} of {}", people, str(model.threshold.among)).alias(people))
    print(shown_text(with_notes(table, table.select(shown), model, "solution.csv"), request.out))
    for caveat in _caveats(table, model):
        print(caveat)
    if model.is_open and goal.within is not None:
        print(f"The model was given steps={goal.within}, and must keep to it.")
    print_files(request.out, outcome.runs, outcome.computed, "solution.csv")
