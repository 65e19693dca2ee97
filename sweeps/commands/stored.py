"""What the commands that read a results folder have in common."""

import argparse
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import polars as pl

from analysis.columns import parameters
from sweeps.model import Model
from sweeps.networks.reading import FOLDER as NETWORKS
from sweeps.plan import find_missing, merge_points, plan_points
from sweeps.schema import align
from sweeps.searching import replayed
from sweeps.store.manifest import Command, Manifest
from sweeps.store.reading import read_store
from sweeps.summary import model_of
from sweeps.user_model import FOLDER as CODE
from tipping_core.errors import InputError


def out_parser(command: str, description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(f"tipping {command}", description=description)
    parser.add_argument(
        "out",
        type=lambda text: Path(text.removeprefix("out=")).expanduser(),
        metavar="OUT",
        help="a sweep's results folder",
    )
    return parser


@dataclass(frozen=True)
class Stored:
    out: Path
    manifest: Manifest
    model: Model
    rows: pl.DataFrame
    plans: list[tuple[Command, pl.DataFrame]]
    damage: list[str]

    @classmethod
    def read(cls, out: Path) -> "Stored":
        contents = read_store(out)
        model = model_of(contents.manifest)
        damage = [
            f"{path} is damaged: {reason}. The next sweep into this folder mends that."
            for path, reason in contents.damaged.items()
        ]
        rows, plans = contents.rows(model.defaults), []
        for command in contents.manifest.commands:
            try:
                grids = [replace(grid, axes=model.check(grid.axes)) for grid in command.config]
                plan = plan_points(model, grids)
                if "search" in command.settings:
                    plan = replayed(command.settings, plan, rows, model.defaults)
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
        order = self.model.warnings(self.rows.select(parameters(self.rows)).unique())
        return self.damage + order + [unfinished] * bool(self.missing) + [crowded] * searched
