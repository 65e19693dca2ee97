"""`tipping sweep`, the Hydra app."""

import argparse
import sys
from dataclasses import dataclass
from functools import partial
from typing import NoReturn
from unittest.mock import patch

import hydra
import polars as pl
import yaml
from hydra._internal.utils import get_args_parser
from hydra.errors import HydraException

from analysis.estimators import Threshold
from analysis.thresholds import Estimation
from sweeps.compose import CONF, Invocation, after_the_experiment, compose
from sweeps.driver import Driver, opened
from sweeps.plan import asked_for
from sweeps.request import Request, read_request
from sweeps.schema import identity_columns
from sweeps.searching import Searches
from sweeps.summary import (
    Summary,
    estimation_of,
    print_files,
    print_summary,
    summarise,
    write_summary,
)
from sweeps.terminal import warn
from tipping_core.errors import InputError


def _refuse(message: str) -> NoReturn:
    raise InputError(f"{message}. See tipping sweep --help.")


def _only_describes(flags: argparse.Namespace) -> bool:
    return bool(flags.help or flags.hydra_help or flags.cfg or flags.info or flags.shell_completion)


def parse_arguments(arguments: list[str]) -> tuple[Invocation, argparse.Namespace]:
    """Hydra's own flags."""
    parser = get_args_parser()
    with patch.object(parser, "error", _refuse):
        flags = parser.parse_intermixed_args(arguments)
    if flags.config_path or flags.experimental_rerun:
        raise InputError("--config-path and --experimental-rerun are not supported. Use --config-dir.")
    if (flags.package or flags.resolve) and not flags.cfg and not flags.help:
        warn("--package and --resolve have no effect without --cfg.")
    name = (flags.config_name or "config").removesuffix(".yaml")
    multirun = flags.multirun or "hydra.mode=MULTIRUN" in flags.overrides
    return Invocation(flags.overrides, multirun, flags.config_dir, name), flags


def _let_hydra_describe(arguments: list[str]) -> None:
    with patch.object(sys, "argv", ["tipping sweep", *map(after_the_experiment, arguments)]):
        try:
            hydra.main(str(CONF), "config", version_base="1.3")(lambda cfg: None)()
        except (ValueError, HydraException) as error:
            raise InputError(f"{' '.join(arguments)}: {str(error).splitlines()[0]}") from None


def main(arguments: list[str]) -> None:
    invocation, flags = parse_arguments(arguments)
    if flags.cfg == "job" and invocation.multirun:
        # Hydra cannot show a multirun. Ours is a few configs, whose lists are swept.
        print(
            yaml.safe_dump_all([each.values for each in compose(invocation)], sort_keys=False, default_flow_style=None),
            end="",
        )
        return
    if _only_describes(flags):
        if not flags.shell_completion:
            compose(invocation)
        _let_hydra_describe(arguments)
        return
    request = read_request(invocation)
    outcome = run_request(request)
    print_summary(outcome.summary or summarise(outcome.runs, outcome.estimation), outcome.estimation, request.out)
    print_files(request.out, len(outcome.runs), outcome.computed)


def sweep_quietly(arguments: list[str]) -> pl.DataFrame:
    invocation, flags = parse_arguments(["-m", *arguments])
    if _only_describes(flags):
        raise InputError("--help, --cfg and --info are for the command line: sweep() always runs.")
    runs = run_request(read_request(invocation)).runs
    return runs.sort(identity_columns(runs.schema))


@dataclass(frozen=True)
class Outcome:
    runs: pl.DataFrame
    """Those asked for."""
    computed: int
    estimation: Estimation
    summary: Summary | None
    """The store's, if it is also theirs."""
    configurations: pl.DataFrame
    answers: list[Threshold]
    """From a search: one for each of its configurations."""


def run_request(request: Request) -> Outcome:
    configurations, answers = pl.DataFrame(), []
    with opened(request) as store:
        with Driver(request) as driver:
            if request.goal:
                searches = Searches(request.goal, request.points)
                configurations, answers = searches.configurations, searches.run(partial(driver.obtain, store))
                points = store.admit(searches.points())
            else:
                points = driver.complete(store, request.points)
        estimation = estimation_of(store.manifest)
        summary = write_summary(store.out, store.rows, estimation) if len(store.rows) else None
        driver.check()
        runs = asked_for(store.rows, points)
        is_theirs = len(runs) == len(store.rows)
    for why in dict.fromkeys(answer.why for answer in answers if answer.why):
        warn(f"{sum(answer.why == why for answer in answers)} of {len(answers)} configurations: {why}.")
    return Outcome(runs, driver.computed, estimation, summary if is_theirs else None, configurations, answers)
