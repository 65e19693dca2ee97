"""How a store's configurations are to be estimated, by what its commands asked."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from sweeps.axes import DESIGN, check_axes, make_points
from sweeps.config.question import turned_key, with_threshold
from sweeps.store import networks as kept
from sweeps.store.manifest import Manifest
from tipping_analysis.estimates.refinement import Goal
from tipping_analysis.estimates.thresholds import Estimation, Key


def _named(manifest: Manifest) -> Mapping[str, Any]:
    """The threshold of the latest command; or, for a user's model, the latest that was named."""
    named = [command.settings.get("threshold", {}) for command in reversed(manifest.commands)]
    return next((each for each in named if each or not manifest.model.is_open), {})


def estimation_of(manifest: Manifest, out: Path, every: bool = False) -> Estimation:
    """For a whole store: each configuration as the latest command that covered it asked.

    Unless `every` is set, `chosen` may leave out configurations that get the default.
    """
    named = _named(manifest)
    model = replace(
        with_threshold(manifest.model, named), names={"graph": kept.names(out)}, origins={"graph": kept.origins(out)}
    )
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
            grids = [check_axes(model, grid.axes) for grid in command.config]
            frames = [
                make_points(model, axes | {turned: axes[turned][:1]} if turned in axes else axes) for axes in grids
            ]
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
