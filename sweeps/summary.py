"""A sweep's answers: the CSV files in its store, and the table that it prints."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from analysis.columns import TIPPING_NAMES, parameters, set_apart, varying
from analysis.points import outputs, summarise_outputs, summarise_points
from analysis.tables import write_csv
from analysis.thresholds import Estimation, Threshold, find_thresholds, has_thresholds
from sweeps.store.manifest import Manifest
from sweeps.terminal import print_table
from sweeps.tipping_model import TippingModel


@dataclass(frozen=True)
class Summary:
    points: pl.DataFrame
    thresholds: pl.DataFrame
    """Empty for a model without `f` and `adoption`."""


def estimation_of(manifest: Manifest) -> Estimation:
    """For a whole store: as its latest command asked. A search leaves samples too crowded for the logistic curve."""
    asked = manifest.commands[-1].settings.get("estimator") if manifest.commands else None
    searched = any("search" in command.settings for command in manifest.commands)
    return Estimation(asked or ("crossing" if searched else None), manifest.stamp.model == TippingModel.stamp.model)


def without_clashes(runs: pl.DataFrame) -> pl.DataFrame:
    """A user's runs, with no parameter named like a column of their summary."""
    taken = [f"{name}_{end}" for name in outputs(runs) for end in ("mean", "low", "high")]
    return set_apart(runs, [*taken, *Threshold._fields] if has_thresholds(runs) else taken)


def summarise(runs: pl.DataFrame, estimation: Estimation) -> Summary:
    runs = runs if estimation.tipping else without_clashes(runs)
    points = summarise_points(runs) if estimation.tipping else summarise_outputs(runs)
    return Summary(points, find_thresholds(runs, estimation) if has_thresholds(runs) else pl.DataFrame())


def write_summary(out: Path, runs: pl.DataFrame, estimation: Estimation) -> Summary:
    summary = summarise(runs, estimation)
    write_csv(out / "points.csv", summary.points)
    if summary.thresholds.width:
        write_csv(out / "thresholds.csv", summary.thresholds)
    return summary


def print_thresholds(thresholds: pl.DataFrame, whole: Path) -> None:
    lines = [
        (f"{f:.4f}", f"{low:.4f} to {high:.4f}", why) if f is not None else ("none", None, why)
        for f, low, high, why in thresholds.select("f_star", "f_star_low", "f_star_high", "why").rows()
    ]
    answers = pl.DataFrame(lines, dict.fromkeys(["f*", "95% interval", "note"], pl.String), orient="row")
    methods = ["method"] * (thresholds["method"].n_unique() > 1)
    print_table(pl.DataFrame([*thresholds.select(varying(thresholds)), *answers, *thresholds.select(methods)]), whole)


def print_summary(summary: Summary, estimation: Estimation, out: Path) -> None:
    points, thresholds = summary.points, summary.thresholds
    several_f = 0 < len(thresholds) < len(points)
    if not estimation.tipping:
        points, thresholds = set_apart(points, TIPPING_NAMES), set_apart(thresholds, TIPPING_NAMES)
        print_table(points.select(*varying(points), *points.drop(parameters(points)).columns), out / "points.csv")
        print(end="\n" * several_f)
    elif not several_f:
        print("With one f there is no threshold f*.")
        outcomes = ["trials", "finished", "adoption_mean", "ttu_mean"]
        print_table(points.select(*varying(points) or ["f"], *outcomes), out / "points.csv")
    if several_f:
        print_thresholds(thresholds, out / "thresholds.csv")


def print_files(out: Path, runs: int, computed: int, *more: str) -> None:
    files = [name for name in (*more, "points.csv", "thresholds.csv", "manifest.json") if (out / name).exists()]
    print(f"\n{runs:,} runs: {computed:,} computed now, {runs - computed:,} already stored.")
    print(f"Files in {out}: runs/*.parquet, {', '.join(files)}")
