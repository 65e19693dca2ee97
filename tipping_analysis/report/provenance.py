"""The sentences of a methods paragraph that say with what, and by which commands, the runs were made."""

from collections.abc import Mapping, Sequence
from typing import Any

from tipping_analysis.words import listed

Commands = Sequence[Mapping[str, Any]]
"""As in a manifest."""

_MOST_COMMANDS = 6


def software(command: Mapping[str, Any]) -> str:
    packages, commit = dict(command["packages"]), command["git_commit"]
    ours = packages.pop("tipping-sweeps", "not installed")
    name = "tipping-sweeps" if ours == "not installed" else f"tipping-sweeps {ours}"
    if commit:
        name += f", commit {commit[:12]}{' with changes' if commit.endswith('-dirty') else ''}"
    used = [
        f"{each} {packages[each]}" for each in ("python", "numpy", "scipy", "numba", "networkx") if each in packages
    ]
    return f"{name} ({', '.join(used).replace('python', 'Python')})" if used else name


def provenance_text(commands: Commands, analysis: Mapping[str, Any]) -> str:
    """`analysis` is the command that reports on them."""
    now, lines = software(analysis), list(dict.fromkeys(f"“{command['command']}”" for command in commands))
    if not commands:
        return f"The store has no record of its commands. The runs were analysed with {now}."
    then = list(dict.fromkeys(map(software, commands)))
    if then == [now]:
        made = f"The runs were made and analysed with {now}."
    else:
        ours, _, libraries = now.partition(" (")
        now = ours if all(each.endswith(libraries) for each in then) else now
        made = f"The runs were made with {listed(then)}, and analysed with {now}."
    if len(lines) > _MOST_COMMANDS:
        return f"{made} They come from {len(lines):,} commands, which manifest.json lists."
    return f"{made} The {'command was' if len(lines) == 1 else 'commands were'} {listed(lines)}."
