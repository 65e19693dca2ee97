"""`tipping fit OUT`."""

from pathlib import Path

from analysis.points import summarise_points
from analysis.tables import write_table
from analysis.ttu_fit import Comparison, compare_models
from sweeps.commands.stored import Stored, estimation_of, out_parser
from sweeps.terminal import print_table, warn
from tipping_core.errors import InputError


def write_fits(out: Path, comparison: Comparison) -> None:
    write_table(out, "ttu_models", comparison.scores)
    write_table(out, "ttu_parameters", comparison.parameter_table())


def main(arguments: list[str]) -> None:
    out = out_parser("fit", "Fit the four TTU models, and rank them by AIC.").parse_args(arguments).out
    stored = Stored.read(out)
    if not estimation_of(stored.manifest).tipping:
        raise InputError(
            f"out={out}: it holds runs of {stored.manifest.stamp.model}. The TTU models are for tipping runs."
        )
    for caution in stored.cautions():
        warn(caution)
    comparison = compare_models(summarise_points(stored.rows))
    write_fits(out, comparison)
    print(comparison.left_out)
    if comparison.ranking:
        print()
        print_table(comparison.scores.drop_nulls("aic").sort("aic"))
        print()
    for number, values in comparison.values.items():
        print(f"Model {number}:", " ".join(f"{name}={value:.4g}" for name, value in values.items()))
    for number, why in comparison.scores.drop_nulls("why").select("model", "why").iter_rows():
        print(f"Model {number} is not identified: it {why}.")
    print(f"Files in {out}: ttu_models and ttu_parameters, as .csv and .tex")
