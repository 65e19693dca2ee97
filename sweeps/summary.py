"""A sweep's answers: the CSV files in its store, and the table that it prints."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from analysis.columns import varying
from analysis.points import summarise_points
from analysis.tables import write_csv
from analysis.thresholds import find_thresholds
from sweeps.terminal import print_table


@dataclass(frozen=True)
class Summary:
    points: pl.DataFrame
    thresholds: pl.DataFrame


def summarise(runs: pl.DataFrame) -> Summary:
    return Summary(summarise_points(runs), find_thresholds(runs))


def write_summary(out: Path, runs: pl.DataFrame) -> Summary:
    summary = summarise(runs)
    write_csv(out / "points.csv", summary.points)
    write_csv(out / "thresholds.csv", summary.thresholds)
    return summary


def print_summary(summary: Summary, out: Path, runs: int, computed: int) -> None:
    thresholds = summary.thresholds
    if thresholds["f_star"].is_null().all() and len(thresholds) == len(summary.points):
        print("With one f there is no threshold f*.")
        points = summary.points
        outcomes = ["trials", "finished", "adoption_mean", "ttu_mean"]
        print_table(points.select(*varying(points) or ["f"], *outcomes), out / "points.csv")
    else:
        lines = [
            (f"{f:.4f}", f"{low:.4f} to {high:.4f}") if reason is None else ("none", reason)
            for f, low, high, reason in thresholds.select("f_star", "f_star_low", "f_star_high", "why").rows()
        ]
        answers = pl.DataFrame(lines, schema=["f*", "95% interval"], orient="row")
        print_table(pl.DataFrame([*thresholds.select(varying(thresholds)), *answers]), out / "thresholds.csv")
    print(f"\n{runs:,} runs: {computed:,} computed now, {runs - computed:,} already stored.")
    print(f"Files in {out}: runs/*.parquet, points.csv, thresholds.csv, manifest.json")
