"""`tipping solve`: the smallest f that converts everyone in time, often enough."""

import argparse
import shlex
from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from analysis.search import in_whole_influencers
from analysis.tables import write_csv
from analysis.thresholds import PEOPLE, threshold_table
from sweeps.app import run_request
from sweeps.compose import Invocation, typed_keys
from sweeps.request import read_request
from sweeps.summary import print_answers, print_files
from tipping_core.errors import InputError
from tipping_core.parameters import MAX_STEPS

_DEFAULTS = ["precision=0.005", "out=results/solve"]


def _caveats(table: pl.DataFrame) -> Iterator[str]:
    if "rounded" in table["placement"]:
        yield "placement=rounded loses some of these influencers. points.csv has the numbers really placed."
    if "holdouts" in table and (table["holdouts"] > 0).any():
        yield "With holdouts, this counts runs in which all the others are converted at some step. It may not last."
        if (table["f"] + table["holdouts"] > 1 - 0.5 / table["N"]).any():
            yield "Where f + holdouts is 1, that is only because nobody is left to convert."


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(
        "tipping solve",
        description="Find the smallest f that converts everyone within so many steps, with a given chance.",
        epilog=f"The keys are those of a sweep, and several values need no -m. Defaults: {' '.join(_DEFAULTS)}.",
    )
    parser.add_argument("--within", type=int, required=True, metavar="STEPS")
    parser.add_argument("--chance", type=float, default=0.9, help="between 0 and 1 (default: 0.9)")
    parser.add_argument("--config-dir", metavar="DIR")
    parser.add_argument("-m", "--multirun", action="store_true", help=argparse.SUPPRESS)
    parser.add_argument("overrides", nargs="*", metavar="key=value")
    flags = parser.parse_intermixed_args(arguments)
    if not 0 <= flags.within <= MAX_STEPS:
        raise InputError(f"--within {flags.within}: it must be from 0 to {MAX_STEPS:,} steps.")
    if not 0 < flags.chance < 1:
        raise InputError(f"--chance {flags.chance:g}: it must lie above 0 and below 1, such as 0.9 for 90%.")
    for key in {"steps", "horizon"} & set(typed_keys(Invocation(flags.overrides))):
        raise InputError(f"{key}: --within sets the horizon.")
    request = read_request(
        Invocation([*flags.overrides, f"steps={flags.within}"], True, flags.config_dir, defaults=_DEFAULTS)
    )
    if request.goal is None:
        raise InputError("precision=null: solve needs a precision.")
    command = shlex.join(["tipping", "solve", *arguments])
    outcome = run_request(replace(request, goal=replace(request.goal, chance=flags.chance), command=command))

    sizes = outcome.configurations["N"]
    answers = [in_whole_influencers(*each) for each in zip(outcome.answers, sizes, strict=True)]
    table = threshold_table(outcome.configurations, answers, [0] * len(answers)).drop("method", "runs", *PEOPLE)
    table = table.rename(lambda name: name.replace("_star", ""))
    table = table.with_columns(chance=flags.chance, influencers=(pl.col("f") * sizes).round().cast(pl.Int64))
    write_csv(request.out / "solution.csv", table)
    print(f"The smallest f that converts everyone within {flags.within:,} steps in {100 * flags.chance:g}% of runs:\n")
    shown = [
        pl.col("f").round_sig_figs(6).cast(pl.String).fill_null("none"),
        pl.format("{} to {}", pl.col("f_low").round_sig_figs(6), pl.col("f_high").round_sig_figs(6)).alias(
            "95% interval"
        ),
        pl.format("{} of {}", "influencers", "N").alias("influencers"),
    ]
    print_answers(table, table.select(shown), request.out / "solution.csv")
    for caveat in _caveats(table):
        print(caveat)
    print_files(request.out, len(outcome.runs), outcome.computed, "solution.csv")
