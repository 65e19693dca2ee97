"""A store as it is read: its runs, what its commands planned, and what must be said of it."""

from copy import copy
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import polars as pl

from sweeps.adapters.user import FOLDER as CODE
from sweeps.asked import estimation_of
from sweeps.axes import cautions
from sweeps.plan import gaps, merge_points
from sweeps.search import planned_by, replayed
from sweeps.store.index import LENGTH, Index
from sweeps.store.manifest import Command, Manifest
from sweeps.store.model_files import NAME as USED
from sweeps.store.networks import FOLDER as NETWORKS
from sweeps.store.reading import read_store
from sweeps.summary import Summary, summarise
from sweeps.terminal import warn
from tipping_core.declaration import Declaration
from tipping_core.errors import InputError


@dataclass(frozen=True)
class Stored:
    out: Path
    manifest: Manifest
    model: Declaration
    index: Index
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
        index, plans = contents.index, []
        # Plans may name columns that no run has yet, so they are counted in a copy.
        planned = copy(index)
        for command in contents.manifest.commands:
            try:
                is_search = "search" in command.settings
                plan = replayed(model, command, planned)[0].points() if is_search else planned_by(command, model)
                plans.append((command, plan))
            except (ValueError, TypeError):
                damage.append(
                    f"{out}/manifest.json has no readable plan for `{command.command}`, so that is not counted."
                )
        return cls(out, contents.manifest, model, index, plans, damage)

    def attachments(self) -> dict[str, bytes]:
        folders = [self.out / name for name in (NETWORKS, CODE)]
        files = [
            path for folder in folders for path in folder.rglob("[!.]*") if path.is_file() and path != self.out / USED
        ]
        return {str(path.relative_to(self.out)): path.read_bytes() for path in files}

    def missing_of(self, *plans: pl.DataFrame) -> int:
        wanted = copy(self.index).wanted(plans[0] if len(plans) == 1 else merge_points(plans, self.model))
        return int(gaps(wanted, self.index.done()).select(LENGTH.sum()).item())

    @cached_property
    def missing(self) -> int:
        return self.missing_of(*(plan for _, plan in self.plans)) if self.plans else 0

    def _cautions(self) -> list[str]:
        """What an analysis of these runs must admit. With no runs there is nothing to analyse."""
        if not self.index.files:
            raise InputError(f"out={self.out}: it holds no readable runs yet. `tipping status` tells what to run.")
        unfinished = f"The sweep is unfinished: {self.missing:,} runs are missing, and {len(self.index):,} are used."
        crowded = (
            "A search chose some of these runs. They crowd around its own answer, which it printed, and other "
            "estimates from them may be rough."
        )
        searched = any("search" in command.settings for command in self.manifest.commands)
        said = [*self.damage, *cautions(self.model, self.index.points[self.index.spans["point"].unique()])]
        return said + ([unfinished] if self.missing else []) + ([crowded] if searched else [])

    def summarised(self) -> tuple[Summary, list[str]]:
        """The summary of all its runs, and the cautions, of which the user has then been warned."""
        cautions = self._cautions()
        summary = summarise(self.out, self.index, estimation_of(self.manifest, self.out))
        for caution in cautions + summary.lacking:
            warn(caution)
        return summary, cautions + summary.lacking
