"""`tipping sweep`, the Hydra app."""

import argparse
import sys
from unittest.mock import patch

import hydra
import polars as pl
from hydra._internal.utils import get_args_parser

from sweeps.compose import CONF, Invocation, after_the_experiment, compose
from sweeps.driver import Driver, opened
from sweeps.plan import asked_for
from sweeps.request import Request, read_request
from sweeps.schema import identity_columns
from sweeps.summary import Summary, print_files, print_summary, summarise, write_summary
from tipping_core.errors import InputError


def parse_arguments(arguments: list[str], subcommand: str = "sweep") -> tuple[Invocation, argparse.Namespace]:
    """Hydra's own flags."""
    parser = get_args_parser()
    parser.prog, parser.usage = f"tipping {subcommand}", "%(prog)s [-m] [key=value ...] [--help]"
    flags = parser.parse_intermixed_args(arguments)
    if flags.config_path or flags.experimental_rerun:
        raise InputError("--config-path and --experimental-rerun are not supported. Use --config-dir.")
    name = (flags.config_name or "config").removesuffix(".yaml")
    multirun = flags.multirun or "hydra.mode=MULTIRUN" in flags.overrides
    return Invocation(flags.overrides, multirun, flags.config_dir, name), flags


def main(arguments: list[str]) -> None:
    invocation, flags = parse_arguments(arguments)
    if flags.help or flags.hydra_help or flags.cfg or flags.info or flags.shell_completion:
        if not flags.shell_completion:
            compose(invocation)
        with patch.object(sys, "argv", ["tipping sweep", *map(after_the_experiment, arguments)]):
            hydra.main(str(CONF), "config", version_base="1.3")(lambda cfg: None)()
        return
    request = read_request(invocation)
    runs, summary, computed = _sweep(request)
    print_summary(summary or summarise(runs, request.estimation), request.estimation, request.out)
    print_files(request.out, len(runs), computed)


def sweep_quietly(arguments: list[str]) -> pl.DataFrame:
    invocation, _ = parse_arguments(["-m", *arguments])
    runs = _sweep(read_request(invocation))[0]
    return runs.sort(identity_columns(runs.schema))


def _sweep(request: Request) -> tuple[pl.DataFrame, Summary | None, int]:
    """The runs asked for; their summary, if it is also the store's; and how many were computed."""
    with opened(request) as store:
        with Driver(request) as driver:
            points = driver.complete(store, request.points)
        summary = write_summary(store.out, store.rows, request.estimation) if len(store.rows) else None
        driver.check()
        runs = asked_for(store.rows, points)
        return runs, summary if len(runs) == len(store.rows) else None, driver.computed
