"""A sweep's answers: the CSV files in its store, and the table that it prints."""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import polars as pl

from analysis.columns import TIPPING_NAMES, set_apart, varying
from analysis.points import STATISTICS, output_table, outputs, summarise_outputs, summarise_points
from analysis.search import Goal
from analysis.tables import verbatim, write_csv
from analysis.thresholds import (
    ESTIMATES,
    LOGISTIC_CAUTION,
    Estimation,
    Key,
    find_thresholds,
    has_thresholds,
    interval_text,
    people_text,
)
from sweeps.model import Model
from sweeps.store.manifest import Manifest
from sweeps.terminal import print_table
from sweeps.tipping_model import TippingModel
from sweeps.user_model import UserModel

_MOST_NOTES = 20


@dataclass(frozen=True)
class Summary:
    points: pl.DataFrame
    thresholds: pl.DataFrame
    """Empty for a model without `f` and `adoption`."""


def is_tipping(manifest: Manifest) -> bool:
    return manifest.stamp.model == TippingModel.stamp.model


def model_of(manifest: Manifest) -> Model:
    """Enough of a store's model to plan with."""
    return TippingModel() if is_tipping(manifest) else UserModel(manifest.stamp, {})


def estimation_of(manifest: Manifest, every: bool = False) -> Estimation:
    """For a whole store: each configuration as the latest command that covered it asked.

    Unless `every` is set, `chosen` may leave out configurations that get the default.
    """
    model = model_of(manifest)
    plain = Estimation(tipping=is_tipping(manifest), defaults=model.defaults)
    chosen: dict[Key, str] = {}
    goals: dict[Key, Goal] = {}
    for command in manifest.commands:
        estimator, search = command.settings.get("estimator") or plain.estimator, command.settings.get("search")
        if estimator == plain.estimator and not (search or chosen or every):
            continue
        # A plan that cannot be read is reported by `tipping status`, and asks for nothing.
        with suppress(ValueError, TypeError):
            grids = [model.check(grid.axes) for grid in command.config]
            frames = [
                model.points(axes | {"f": [0]} if "f" in axes else axes).drop("f", strict=False) for axes in grids
            ]
            keys = [plain.key(row) for frame in frames for row in frame.iter_rows(named=True)]
            chosen |= dict.fromkeys(keys, estimator)
            if search and search["chance"] is None:
                goals |= dict.fromkeys(keys, Goal(**search))
    return replace(plain, chosen=chosen, goals=goals)


def without_clashes(runs: pl.DataFrame) -> pl.DataFrame:
    """A user's runs, with no parameter named like a column of their summary."""
    taken = [f"{name}_{end}" for name in outputs(runs) for end in STATISTICS]
    return set_apart(runs, [*taken, *ESTIMATES] if has_thresholds(runs) else taken)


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


def _print_notes(notes: list[str]) -> None:
    print(end="\n" * bool(notes))
    for number, note in enumerate(notes[:_MOST_NOTES], 1):
        print(f"[{number}] {note}")
    if len(notes) > _MOST_NOTES:
        print(f"… and {len(notes) - _MOST_NOTES:,} more notes, in the column `why`.")


def print_answers(table: pl.DataFrame, answers: pl.DataFrame, whole: Path) -> None:
    """Print `answers` beside the parameters that vary in `table`, with its `why` as notes below."""
    own: list[list[str]] = [why.split("; ") if why else [] for why in table["why"]]
    numbers = {note: number for number, note in enumerate(dict.fromkeys(chain(*own)), 1)}
    marks = pl.Series("note", [" ".join(f"[{numbers[note]}]" for note in notes) or None for notes in own], pl.String)
    differing = varying(table)
    print_table(pl.DataFrame([*table.select(differing), *answers, marks]), whole, verbatim(differing))
    _print_notes(list(numbers))


def print_thresholds(thresholds: pl.DataFrame, whole: Path) -> None:
    rows = thresholds.rows(named=True)
    answers: dict[str, list[str | None]] = {
        "f*": ["none" if row["f_star"] is None else f"{row['f_star']:.4f}" for row in rows],
        "95% interval": [interval_text(row) for row in rows],
    }
    if "influencers_low" in thresholds:
        answers["influencers"] = [people_text(row) for row in rows]
    if "logistic" in thresholds["method"]:
        answers["method"] = thresholds["method"].to_list()
    print_answers(thresholds, pl.DataFrame(answers, dict.fromkeys(answers, pl.String)), whole)
    if "logistic" in thresholds["method"]:
        print(LOGISTIC_CAUTION)


def print_summary(summary: Summary, estimation: Estimation, out: Path) -> None:
    points, thresholds = summary.points, summary.thresholds
    several_f = 0 < len(thresholds) < len(points)
    if not estimation.tipping:
        points, thresholds = set_apart(points, TIPPING_NAMES), set_apart(thresholds, TIPPING_NAMES)
        table, formats = output_table(points)
        print_table(table, out / "points.csv", formats)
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
