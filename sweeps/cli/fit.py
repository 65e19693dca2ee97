"""`tipping fit OUT`, and `results.fit`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import polars as pl

from sweeps.cli.arguments import out_parser
from sweeps.store.networks import read_kept
from sweeps.stored import Stored
from sweeps.summary import Summary
from sweeps.terminal import table_text, warn
from tipping_analysis.columns import parameters
from tipping_analysis.paper import scaling_fit, scaling_pooled
from tipping_analysis.paper.ttu_censored import check_distribution, compare_censored
from tipping_analysis.paper.ttu_fit import Comparison, compare_models
from tipping_analysis.tables import write_csv, write_table
from tipping_core.declaration import Point
from tipping_core.errors import InputError
from tipping_core.networks.graph import Graph
from tipping_core.networks.keys import Network

_EXAMPLE_GRAPHS = 5


class Fitted(NamedTuple):
    table: pl.DataFrame
    """As in the method's main file."""
    lines: list[str]


def write_fits(out: Path, comparison: Comparison, suffix: str = "") -> None:
    write_table(out, f"ttu_models{suffix}", comparison.scores, shown=pl.col("aic").is_not_null())
    write_table(out, f"ttu_parameters{suffix}", comparison.parameter_table())


def _ranking(comparison: Comparison) -> list[str]:
    lines = [comparison.left_out]
    if comparison.ranking:
        lines += ["", table_text(comparison.scores.drop_nulls("aic").sort("aic"), {}), comparison.doubt.rstrip()]
    for number, values in comparison.values.items():
        lines.append(f"Model {number}: " + " ".join(f"{name}={value:.6g}" for name, value in values.items()))
        if held := comparison.parameter_table().filter("on_a_bound", model=number)["parameter"].to_list():
            lines.append(f"  On a bound: {', '.join(held)}.")
    for number, why in comparison.scores.drop_nulls("why").select("model", "why").iter_rows():
        lines.append(f"Model {number} is not identified: it {why}.")
    return lines


def _four_models(stored: Stored, summary: Summary, *, censored: bool) -> Fitted:
    runs, suffix = (stored.index.read(), "_censored") if censored else (pl.DataFrame(), "")
    comparison = compare_censored(runs, summary.points) if censored else compare_models(summary.points)
    write_fits(stored.out, comparison, suffix)
    lines = _ranking(comparison)
    if censored and comparison.ranking:
        lines.append(" ".join(["\nln TTU is assumed normal.", *check_distribution(runs, comparison)]))
    lines.append(f"Files in {stored.out}: ttu_models{suffix} and ttu_parameters{suffix}, as .csv and .tex")
    return Fitted(comparison.scores, lines)


def _graphs(out: Path, point: Point) -> list[Graph]:
    if point.get("graph"):
        return [read_kept(out, point["graph"]).view.graph]
    return [Network.at(point).draw("random", 0, 0, trial, {})[0].graph for trial in range(_EXAMPLE_GRAPHS)]


def _pooled_law(out: Path, networks: list[pl.DataFrame]) -> list[str]:
    pooled = scaling_pooled.fit_pooled(networks, partial(_graphs, out))
    if isinstance(pooled, str):
        return [pooled]
    write_table(out, "ttu_pooled_scores", pooled.scores, scaling_pooled.FORMATS)
    write_table(out, "ttu_pooled_parameters", pooled.parameters)
    return [
        "One law for all networks, from their degree and clustering. Each is predicted by a fit that did not see it,"
        "\nand may lie outside the range of the others:\n",
        table_text(pooled.scores, scaling_pooled.FORMATS) + "\n",
        *pooled.doubts,
        f"Files in {out}: ttu_pooled_scores and ttu_pooled_parameters, as .csv and .tex",
    ]


def _scaling(stored: Stored, summary: Summary) -> Fitted:
    out, scaling = stored.out, scaling_fit.fit_scaling(summary.points, summary.estimation.model, with_model_4=True)
    if not scaling.networks:
        raise InputError(f"out={out}: {' '.join(scaling.lacks)}")
    for doubt in scaling.lacks + scaling.doubts:
        warn(doubt)
    columns = "observed", "predicted", "held_out", "predicted_low", "predicted_high", "model_4", "network"
    table = scaling.points.select(*parameters(summary.points), *columns)
    write_csv(out / "ttu_scaling.csv", table)
    write_table(out, "ttu_scaling_scores", scaling.scores, scaling_fit.FORMATS)
    write_csv(out / "ttu_scaling_parameters.csv", scaling.parameters)
    lines = [
        scaling.account,
        f"\nMedian error of the mean TTU at n held-out points, and the share inside the {scaling_fit.LEVEL:.0%} "
        "prediction intervals, for the scaling law and for the paper's model 4 fitted in the same way:\n",
        table_text(scaling.scores, scaling_fit.FORMATS) + "\n",
        *scaling.remarks,
        f"Files in {out}: ttu_scaling.csv, ttu_scaling_parameters.csv, and ttu_scaling_scores as .csv and .tex\n",
    ]
    return Fitted(table, lines + _pooled_law(out, scaling.networks))


_METHODS: dict[str, Callable[[Stored, Summary], Fitted]] = {
    "least-squares": partial(_four_models, censored=False),
    "censored": partial(_four_models, censored=True),
    "scaling": _scaling,
}


def fit(out: Path, method: str) -> Fitted:
    if not isinstance(method, str) or method not in _METHODS:
        raise InputError(f"method={method}: give one of {', '.join(_METHODS)}.")
    stored = Stored.read(out)
    if "ttu_models" not in stored.model.analyses:
        raise InputError(
            f"out={out}: it holds runs of {stored.manifest.stamp.model}. The TTU models are for tipping runs."
        )
    return _METHODS[method](stored, stored.summarised()[0])


def main(arguments: list[str]) -> None:
    parser = out_parser("fit", "Fit the paper's four TTU models and rank them by AIC, or fit our scaling law.")
    parser.add_argument(
        "--method",
        choices=list(_METHODS),
        default="least-squares",
        help="the four models by the paper's least squares, to the means of finished runs (the default); the same by "
        "maximum likelihood, to all runs; or the scaling law, judged on levels of m and M that it did not see",
    )
    flags = parser.parse_args(arguments)
    print(*fit(flags.out, flags.method).lines, sep="\n")
