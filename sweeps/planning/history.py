"""What a store's commands asked for: which runs, and how to estimate each configuration."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import polars as pl

from sweeps.planning.points import DESIGN, merge_points, plan_points
from sweeps.planning.question import turned_key, with_threshold
from sweeps.planning.searches import Searches
from sweeps.store.manifest import Command, Grid, Manifest
from sweeps.store.store import Store
from tipping_analysis.estimates.estimators import Estimate
from tipping_analysis.estimates.refinement import Goal
from tipping_analysis.estimates.thresholds import Estimation, Key


class Plans:
    """These are the points that each of a store's commands asked for. A search is retraced from its stored runs."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.points: list[tuple[Command, pl.DataFrame]] = []
        self.faults = store.damage
        """Warnings of files and plans that cannot be read."""
        for command in store.manifest.commands:
            try:
                is_search = "search" in command.settings
                own = (
                    retraced(store, command)[0].points()
                    if is_search
                    else plan_points(store.manifest.model, command.config)
                )
                self.points.append((command, own))
            except (ValueError, TypeError):
                self.faults.append(
                    f"{store.out}/manifest.json has no readable plan for `{command.command}`, so that is not counted."
                )

    def count_missing(self) -> int:
        frames = [points for _, points in self.points]
        return len(self._store.missing(merge_points(frames, self._store.manifest.model))) if frames else 0


def retraced(store: Store, command: Command) -> tuple[Searches, list[Estimate]]:
    """Follow a command's searches up to the first round that the stored runs do not complete, and give the answers.

    Of a search by an earlier release only the first round is known.
    """

    def stored(wanted: pl.DataFrame) -> pl.DataFrame | None:
        return None if len(store.missing(wanted)) else store.read(wanted)

    model = with_threshold(store.manifest.model, command.settings.get("threshold", {}))
    searches = Searches(model, Goal(**command.settings["search"]), plan_points(model, command.config))
    return searches, searches.run(stored) if command.settings.get("search_version") == searches.goal.version else []


def _named(manifest: Manifest) -> Mapping[str, Any]:
    """Return the latest command's threshold; or, if the model declares no outputs, the latest that was named."""
    named = [command.settings.get("threshold", {}) for command in reversed(manifest.commands)]
    return next((each for each in named if each or manifest.model.outputs), {})


def estimation_of(store: Store, every: bool = False) -> Estimation:
    """Estimate each configuration as the latest command that covered it asked.

    Unless `every` is set, `chosen` may leave out configurations that get the default.
    """
    manifest = store.manifest
    model = with_threshold(store.model, named := _named(manifest))
    has_design = any(DESIGN in grid.axes for command in manifest.commands for grid in command.config)
    plain, turned = Estimation(model, has_design=has_design), turned_key(model)
    chosen: dict[Key, str] = {}
    goals: dict[Key, Goal] = {}
    for command in (each for each in manifest.commands if each.settings.get("threshold", {}) == named):
        estimator, search = command.settings.get("estimator") or plain.estimator, command.settings.get("search")
        if estimator == plain.estimator and not (search or chosen or every):
            continue
        # A plan that cannot be read is reported by `tipping status`, and asks for nothing.
        with suppress(ValueError, TypeError):
            cut = [
                grid.axes | {turned: grid.axes[turned][:1]} if turned in grid.axes else grid.axes
                for grid in command.config
            ]
            points = plan_points(model, [Grid(axes, 1) for axes in cut])
            keys = list(map(plain.key, points.drop(model.threshold.parameter, "trials", strict=False).to_dicts()))
            chosen |= dict.fromkeys(keys, estimator)
            if search and search["chance"] is None:
                goals |= dict.fromkeys(keys, Goal(**search))
    return replace(plain, chosen=chosen, goals=goals)
