"""`tipping fit`: models of the time to ubiquity."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from sweeps.config.outside_results import read_outside
from sweeps.store.networks import read_network_copy
from sweeps.store.store import Store
from sweeps.workflows.steps.summary import Summary, load_summary
from tipping_analysis.columns import parameters
from tipping_analysis.paper import scaling_fit, scaling_pooled
from tipping_analysis.paper.names import TIPPING
from tipping_analysis.paper.ttu_censored import check_distribution, compare_censored
from tipping_analysis.paper.ttu_fit import Comparison, compare_models
from tipping_analysis.paper.ttu_models import AS_RUN, MODELS
from tipping_analysis.report.answer import Answer
from tipping_analysis.report.blocks import Block, Table
from tipping_core.declaration import Point
from tipping_core.errors import InputError, warn
from tipping_core.networks.graph import Graph
from tipping_core.networks.keys import Network

_EXAMPLE_GRAPHS = 5


def fit_tables(comparison: Comparison, suffix: str = "") -> tuple[Table, Table]:
    """Return the four models' scores, and their parameters."""
    ranked = comparison.scores.drop_nulls("aic").sort("aic")
    return (
        Table(f"ttu_models{suffix}", "", comparison.scores, shown=ranked, has_latex=True),
        Table(f"ttu_parameters{suffix}", "", comparison.parameter_table(), has_latex=True),
    )


def _censored(summary: Summary) -> Answer:
    runs = summary.runs().read("ttu")
    answer = _ranking(comparison := compare_censored(runs, summary.points), "_censored")
    if comparison.ranking:
        answer.findings.append(" ".join(["\nln TTU is assumed normal.", *check_distribution(runs, comparison)]))
    return answer


def _ranking(comparison: Comparison, suffix: str = "") -> Answer:
    scores, values = fit_tables(comparison, suffix)
    lines = [comparison.doubt.rstrip()] if comparison.doubt else []
    for number, own in comparison.values.items():
        lines.append(f"Model {number}: " + " ".join(f"{name}={value:.6g}" for name, value in own.items()))
        if held := values.frame.filter("on_a_bound", model=number)["parameter"].to_list():
            lines.append(f"  On a bound: {', '.join(held)}.")
    for number, why in comparison.scores.drop_nulls("why").select("model", "why").iter_rows():
        lines.append(f"Model {number} is not identified: it {why}.")
    if not comparison.ranking:
        return Answer(blocks=[comparison.left_out], findings=lines, extras=[scores, values])
    return Answer(blocks=[comparison.left_out, scores], findings=lines, extras=[values])


def _graphs(out: Path, point: Point) -> list[Graph]:
    network = Network.at(point)
    views = {network.graph: read_network_copy(out, network.graph).view} if network.graph else {}
    count = 1 if views and not (network.rewire or network.drop) else _EXAMPLE_GRAPHS
    return [network.draw("random", 0, 0, trial, views)[0].graph for trial in range(count)]


def _scaling(summary: Summary) -> Answer:
    out, scaling = summary.out, scaling_fit.fit_scaling(summary.points, summary.model, with_model_4=True)
    if not scaling.networks:
        raise InputError(f"out={out}: {' '.join(scaling.lacks)}")
    for doubt in scaling.lacks + scaling.doubts:
        warn(doubt)
    columns = "observed", "predicted", "held_out", "predicted_low", "predicted_high", "model_4", "network"
    added = "imputed", "interpolated", "interpolated_low", "interpolated_high"
    extras = [
        Table("ttu_scaling", "", scaling.points.select(*parameters(summary.points), *columns, *added)),
        Table("ttu_scaling_parameters", "", scaling.parameters),
    ]
    caption = (
        f"{scaling_fit.LEGEND},\nfor the scaling law, the paper's model 4 and plain interpolation, "
        "all fitted to the same points:"
    )
    scores = scaling.table(caption, notes=[*scaling.remarks, scaling.advice], has_latex=True)
    blocks: list[Block] = [scaling.account, scores]
    if isinstance(pooled := scaling_pooled.fit_pooled(scaling.networks, partial(_graphs, out)), str):
        return Answer(blocks=[*blocks, pooled], extras=extras)
    caption = (
        "One law for all networks, from their degree and clustering. Each is predicted by a fit that did not see it,"
        "\nand may lie outside the range of the others:"
    )
    blocks.append(
        Table("ttu_pooled_scores", caption, pooled.scores, scaling_pooled.FORMATS, notes=pooled.doubts, has_latex=True)
    )
    return Answer(
        blocks=blocks, extras=[*extras, Table("ttu_pooled_parameters", "", pooled.parameters, has_latex=True)]
    )


METHODS = {"least-squares": "ttu_models", "censored": "ttu_models_censored", "scaling": "ttu_scaling"}
"""Each method's main table."""
DEFAULT_OUT = Path("results/fit")


def _outside_points(table: Any, rename: Mapping[str, str] | None) -> pl.DataFrame:
    """Give a table of outside results the columns of `points.csv` that the four models need."""
    outside = read_outside(table, TIPPING, rename)
    rows, facts = outside.points.rows, outside.points.facts
    needed = {"f": "f", "mobility": "m", "memory": "M", "N": "N", "degree_mean": "degree", "ttu_mean": "ttu"}
    needed["ttu_runs"] = "ttu_sd, with trials or finished"
    if lacking := [name for column, name in needed.items() if column not in (*rows.columns, *facts.columns)]:
        raise InputError(f"{outside.name}: the TTU models also need {', '.join(lacking)}. Add that, or use --rename.")
    points = rows.with_columns(seed=0).hstack(
        facts.select("degree_mean", "ttu_mean", trials=pl.col("ttu_runs") + pl.col("ttu_lacking"), finished="ttu_runs")
    )
    for column in (
        each
        for each in points.select("f", "mobility", "memory", "N", "trials")
        if each.has_nulls() or not each.dtype.is_numeric()
    ):
        raise InputError(f"{outside.name}: {TIPPING.key(column.name)} must be a number in every row.")
    return points


def fit(
    source: Any, method: str, as_run: bool = False, out: Path | None = None, rename: Mapping[str, str] | None = None
) -> Answer:
    """Fit all that a store holds, or a table of outside results. A store gets the tables, unless `out` is given."""
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"method={method}: give one of {', '.join(METHODS)}.")
    is_store = isinstance(source, Path) and not source.is_file()
    if method != "least-squares" and (as_run or not is_store):
        raise InputError(f"--method {method}: a table, and --as-run, are fitted by least squares alone.")
    if is_store and "ttu_models" not in (model := Store.open(source).model).analyses:
        raise InputError(f"out={source}: it holds runs of {model.name}. The TTU models are for tipping runs.")
    if method == "least-squares":
        points = load_summary(source).points if is_store else _outside_points(source, rename)
        answer = _ranking(compare_models(points, AS_RUN if as_run else MODELS))
    else:
        answer = (_censored if method == "censored" else _scaling)(load_summary(source))
    return answer.saved(out or (source if is_store else DEFAULT_OUT))
