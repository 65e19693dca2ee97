"""A store's answers: how each configuration is to be estimated, and the CSV files."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import polars as pl

from sweeps.axes import check_axes, filled_in, make_points
from sweeps.config.question import turned_key, with_threshold
from sweeps.store.manifest import Manifest
from tipping_analysis.columns import outputs, parameters, set_apart
from tipping_analysis.estimates.points import WITH_INTERVAL, summarise_points
from tipping_analysis.estimates.refinement import Goal
from tipping_analysis.estimates.thresholds import ESTIMATES, Estimation, Key, find_thresholds, has_thresholds
from tipping_analysis.tables import write_csv
from tipping_core.declaration import Declaration


@dataclass(frozen=True)
class Summary:
    points: pl.DataFrame
    thresholds: pl.DataFrame
    """Without columns, if the model has no threshold."""
    estimation: Estimation
    """Its model has every parameter and output of the runs."""


def _named(manifest: Manifest) -> Mapping[str, Any]:
    """The threshold of the latest command; or, for a user's model, the latest that was named."""
    named = [command.settings.get("threshold", {}) for command in reversed(manifest.commands)]
    return next((each for each in named if each or not manifest.model.is_open), {})


def estimation_of(manifest: Manifest, every: bool = False) -> Estimation:
    """For a whole store: each configuration as the latest command that covered it asked.

    Unless `every` is set, `chosen` may leave out configurations that get the default.
    """
    named = _named(manifest)
    model = with_threshold(manifest.model, named)
    plain, turned = Estimation(model), turned_key(model)
    chosen: dict[Key, str] = {}
    goals: dict[Key, Goal] = {}
    for command in (each for each in manifest.commands if each.settings.get("threshold", {}) == named):
        estimator, search = command.settings.get("estimator") or plain.estimator, command.settings.get("search")
        if estimator == plain.estimator and not (search or chosen or every):
            continue
        # A plan that cannot be read is reported by `tipping status`, and asks for nothing.
        with suppress(ValueError, TypeError):
            grids = [check_axes(model, grid.axes) for grid in command.config]
            frames = [make_points(model, axes | {turned: axes[turned][:1]}) for axes in grids if turned in axes]
            rows = (
                row
                for frame in frames
                for row in frame.drop(model.threshold.parameter, strict=False).iter_rows(named=True)
            )
            keys = list(map(plain.key, rows))
            chosen |= dict.fromkeys(keys, estimator)
            if search and search["chance"] is None:
                goals |= dict.fromkeys(keys, Goal(**search))
    return replace(plain, chosen=chosen, goals=goals)


def without_clashes(runs: pl.DataFrame, estimation: Estimation) -> pl.DataFrame:
    """The runs, with no parameter named like a column of their summary."""
    taken = [f"{name}_{end}" for name in outputs(runs) for end in WITH_INTERVAL]
    return set_apart(runs, [*taken, *ESTIMATES] if has_thresholds(runs, estimation.model) else taken)


def summarise(runs: pl.DataFrame, estimation: Estimation) -> Summary:
    runs = without_clashes(runs, estimation)
    model = filled_in(estimation.model, parameters(runs), outputs(runs))
    estimation = replace(estimation, model=model)
    thresholds = find_thresholds(runs, estimation) if has_thresholds(runs, model) else pl.DataFrame()
    return Summary(summarise_points(runs, model), thresholds, estimation)


def write_summary(out: Path, runs: pl.DataFrame, estimation: Estimation) -> Summary:
    summary = summarise(runs, estimation)
    write_csv(out / "points.csv", summary.points)
    if summary.thresholds.width:
        write_csv(out / "thresholds.csv", summary.thresholds)
    return summary


def lacking_outputs(runs: pl.DataFrame, model: Declaration) -> list[str]:
    """Warnings for the outputs that some runs were made too early to have."""
    names = [each.name for each in model.outputs if each.kind != "time"]
    counts = {name: runs[name].null_count() if name in runs else len(runs) for name in names}
    return [
        f"{count:,} runs were made before {name} was an output, and are left out of its statistics."
        for name, count in counts.items()
        if count
    ]
