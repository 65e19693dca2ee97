"""A store as it is read: its runs, what its commands planned, and what must be said of it."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import polars as pl

from sweeps.axes import cautions, check_axes
from sweeps.config.question import with_threshold
from sweeps.models.user import FOLDER as CODE
from sweeps.networks.reading import FOLDER as NETWORKS
from sweeps.plan import find_missing, merge_points, plan_points
from sweeps.search import replayed
from sweeps.store.manifest import Command, Manifest
from sweeps.store.reading import read_store
from sweeps.store.schema import align
from sweeps.summary import lacking_outputs
from tipping_analysis.columns import parameters
from tipping_core.declaration import Declaration
from tipping_core.errors import InputError


@dataclass(frozen=True)
class Stored:
    out: Path
    manifest: Manifest
    model: Declaration
    rows: pl.DataFrame
    plans: list[tuple[Command, pl.DataFrame]]
    damage: list[str]

    @classmethod
    def read(cls, out: Path) -> "Stored":
        contents = read_store(out)
        model = contents.manifest.model
        damage = [
            f"{path} is damaged: {reason}. The next sweep into this folder mends that."
            for path, reason in contents.damaged.items()
        ]
        rows, plans = contents.rows(), []
        for command in contents.manifest.commands:
            try:
                grids = [replace(grid, axes=check_axes(model, grid.axes)) for grid in command.config]
                plan = plan_points(model, grids)
                if "search" in command.settings:
                    plan = replayed(
                        with_threshold(model, command.settings.get("threshold", {})), command.settings, plan, rows
                    )
                plans.append((command, plan))
            except (ValueError, TypeError):
                damage.append(
                    f"{out}/manifest.json has no readable plan for `{command.command}`, so that is not counted."
                )
        return cls(out, contents.manifest, model, rows, plans, damage)

    def attachments(self) -> dict[str, bytes]:
        folders = [self.out / name for name in (NETWORKS, CODE)]
        files = [path for folder in folders for path in folder.rglob("[!.]*") if path.is_file()]
        return {str(path.relative_to(self.out)): path.read_bytes() for path in files}

    def missing_of(self, *plans: pl.DataFrame) -> int:
        return len(find_missing(*align(self.rows, merge_points(plans, self.model), self.model.defaults)))

    @cached_property
    def missing(self) -> int:
        return self.missing_of(*(plan for _, plan in self.plans)) if self.plans else 0

    def cautions(self) -> list[str]:
        """What an analysis of these runs must admit. With no runs there is nothing to analyse."""
        if self.rows.is_empty():
            raise InputError(f"out={self.out}: it holds no readable runs yet. `tipping status` tells what to run.")
        unfinished = f"The sweep is unfinished: {self.missing:,} runs are missing, and {len(self.rows):,} are used."
        crowded = (
            "A search chose some of these runs. They crowd around its own answer, which it printed, and other "
            "estimates from them may be rough."
        )
        searched = any("search" in command.settings for command in self.manifest.commands)
        said = [*self.damage, *cautions(self.model, self.rows.select(parameters(self.rows)).unique())]
        said += lacking_outputs(self.rows, self.model)
        return said + ([unfinished] if self.missing else []) + ([crowded] if searched else [])
