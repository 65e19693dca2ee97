"""manifest.json: which model a store holds, and the commands that filled it."""

import json
import platform
import subprocess
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import Any

from sweeps.store.encoding import FORMAT_VERSION, Damaged, Stamp
from tipping_analysis.files import write_whole
from tipping_core import models
from tipping_core.declaration import Declaration
from tipping_core.errors import InputError

NAME = "manifest.json"
_PACKAGES = ("tipping-sweeps", "ray", "hydra-core", "numba", "numpy", "scipy", "networkx", "polars", "matplotlib")


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            versions[package] = "not installed"
    return versions


def _git_commit() -> str | None:
    """Return the commit of this code: its checkout's, or the one that pip installed."""
    root = Path(__file__).resolve().parents[2]
    try:
        if (root / ".git").exists():
            describe = ["git", "-C", str(root), "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
            return subprocess.run(describe, capture_output=True, encoding="utf-8", check=False).stdout.strip() or None
        origin = json.loads(metadata.distribution("tipping-sweeps").read_text("direct_url.json") or "{}")
    except (OSError, metadata.PackageNotFoundError):
        return None
    return origin.get("vcs_info", {}).get("commit_id")


Axes = dict[str, list[Any]]
"""The values of each key."""


@dataclass(frozen=True)
class Grid:
    """A grid is every combination of the axes' values, each run `trials` times."""

    axes: Axes
    trials: int


@dataclass(frozen=True)
class Command:
    """This is the record of a command: its text, the runs that it asked for, and the software that made them."""

    command: str
    config: list[Grid]
    settings: dict[str, Any]
    packages: dict[str, str] = field(default_factory=_versions)
    git_commit: str | None = field(default_factory=_git_commit)
    started: str = field(default_factory=lambda: datetime.now(UTC).isoformat(timespec="seconds"), compare=False)

    @cached_property
    def text(self) -> str:
        """This is the same before and after the command is stored, whatever JSON makes of its values."""
        return json.dumps(asdict(self))


@dataclass(frozen=True)
class Manifest:
    """A manifest says which model a store holds, and which commands filled it, the latest last."""

    stamp: Stamp
    commands: tuple[Command, ...] = ()
    declaration: Declaration | None = None
    """The first release kept none."""

    @classmethod
    def of(cls, model: Declaration) -> "Manifest":
        return cls(Stamp.of(model), (), model)

    @cached_property
    def model(self) -> Declaration:
        """Return this release's declaration if it has the model, since that knows of later keys and outputs."""
        name, version = self.stamp.model, self.stamp.model_version
        if name in models.names() and (
            (own := models.load(name).DECLARATION).version == version or not self.declaration
        ):
            return replace(own, version=version)
        return self.declaration or Declaration(name, version)

    def including(self, command: Command) -> "Manifest":
        """Return the manifest with this command last. One that was merely repeated keeps its first date."""
        earlier = next((known for known in self.commands if known == command), command)
        return replace(self, commands=(*(known for known in self.commands if known != command), earlier))

    def joined(self, other: "Manifest") -> "Manifest":
        """Return the manifest with those commands first that only the other has."""
        own = {command.text for command in self.commands}
        theirs = (command for command in other.commands if command.text not in own and command not in self.commands)
        return replace(self, commands=(*theirs, *self.commands))

    def has_the_commands_of(self, other: "Manifest") -> bool:
        return [command.text for command in self.commands] == [command.text for command in other.commands]

    def write(self, out: Path) -> None:
        commands = [asdict(command) for command in self.commands]
        fields = {"format_version": FORMAT_VERSION, **asdict(self.stamp), "commands": commands}
        fields["declaration"] = self.model.to_json() | {
            "is_open": not self.model.outputs
        }  # Earlier releases read this.
        write_whole(out / NAME, json.dumps(fields, indent=1) + "\n")


def check_format(out: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"out={out}: this store has format {version}, and this release reads up to format "
            f"{FORMAT_VERSION}. Upgrade tipping-sweeps. Nothing was changed."
        )


def read_manifest(out: Path) -> Manifest:
    try:
        fields = json.loads((out / NAME).read_bytes())
        check_format(out, fields["format_version"])
        commands = [
            Command(
                **command | {"config": [Grid(dict(grid["axes"]), int(grid["trials"])) for grid in command["config"]]}
            )
            for command in fields["commands"]
        ]
        declaration = Declaration.from_json(fields["declaration"]) if "declaration" in fields else None
        return Manifest(Stamp(fields["model"], fields["model_version"]), tuple(commands), declaration)
    except InputError:
        raise
    except FileNotFoundError:
        raise Damaged("it is missing") from None
    except (ValueError, KeyError, TypeError):
        raise Damaged("it cannot be read") from None
