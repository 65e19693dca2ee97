"""`tipping fit OUT`."""

from pathlib import Path

import polars as pl

from sweeps.cli.arguments import out_parser
from sweeps.stored import Stored
from sweeps.terminal import print_table
from tipping_analysis.paper.ttu_censored import check_distribution, compare_censored
from tipping_analysis.paper.ttu_fit import Comparison, compare_models
from tipping_analysis.tables import write_table
from tipping_core.errors import InputError


def write_fits(out: Path, comparison: Comparison, suffix: str = "") -> None:
    write_table(out, f"ttu_models{suffix}", comparison.scores)
    write_table(out, f"ttu_parameters{suffix}", comparison.parameter_table())


def main(arguments: list[str]) -> None:
    parser = out_parser("fit", "Fit the four TTU models, and rank them by AIC.")
    parser.add_argument(
        "--method",
        choices=["least-squares", "censored"],
        default="least-squares",
        help="the paper's, to the means of finished runs (the default); or maximum likelihood, to all runs",
    )
    flags = parser.parse_args(arguments)
    out, censored = flags.out, flags.method == "censored"
    stored = Stored.read(out)
    if "ttu_models" not in stored.model.analyses:
        raise InputError(
            f"out={out}: it holds runs of {stored.manifest.stamp.model}. The TTU models are for tipping runs."
        )
    points, suffix = stored.summarised()[0].points, "_censored" if censored else ""
    runs = stored.index.read() if censored else pl.DataFrame()
    comparison = compare_censored(runs, points) if censored else compare_models(points)
    write_fits(out, comparison, suffix)
    print(comparison.left_out)
    if comparison.ranking:
        print()
        print_table(comparison.scores.drop_nulls("aic").sort("aic"))
        print(comparison.doubt.rstrip())
    for number, values in comparison.values.items():
        print(f"Model {number}:", " ".join(f"{name}={value:.6g}" for name, value in values.items()))
        if held := comparison.parameter_table().filter("on_a_bound", model=number)["parameter"].to_list():
            print(f"  On a bound: {', '.join(held)}.")
    for number, why in comparison.scores.drop_nulls("why").select("model", "why").iter_rows():
        print(f"Model {number} is not identified: it {why}.")
    if censored and comparison.ranking:
        print("\nln TTU is assumed normal.", *check_distribution(runs, comparison))
    print(f"Files in {out}: ttu_models{suffix} and ttu_parameters{suffix}, as .csv and .tex")
