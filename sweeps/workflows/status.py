"""`tipping status`: which runs are done, missing and failed."""

import shlex
from dataclasses import dataclass
from pathlib import Path

from sweeps.planning.history import Plans
from sweeps.store import failures
from sweeps.store.manifest import Command
from sweeps.store.store import Store
from tipping_analysis.columns import run_label
from tipping_analysis.report.answer import Answer
from tipping_core.errors import warn
from tipping_core.system import command_line

_MOST_FAILURES = 20


def _aimed_at(out: Path, command: Command) -> str:
    """Return the command for this folder, though it was first given for one since copied, moved or merged."""
    if not command.command.startswith("tipping "):
        return command.command
    words = shlex.split(command.command)
    if Path(command.settings.get("out", out)).resolve() == out.resolve() or words[1:2] not in (["sweep"], ["solve"]):
        return command_line(words)
    # Imported here, so that a status which names no moved folder starts without Hydra.
    from sweeps.config.overrides import argument

    return command_line([*(word for word in words if not word.startswith("out=")), argument("out", str(out))])


@dataclass(repr=False)
class Status(Answer):
    """This answer also counts a store's runs. Those that failed are among the missing."""

    done: int = 0
    missing: int = 0
    failed: int = 0


def status(out: Path) -> Status:
    """Count the runs, and name the commands that would finish them. This is safe while a sweep runs."""
    plans = Plans(store := Store.open(out))
    for fault in plans.faults:
        warn(fault)
    missing, failed = plans.count_missing(), store.failures()
    counts = f"{len(store):,} done, {missing:,} missing" + (f", of which {len(failed):,} failed" if len(failed) else "")
    lines = [f"{out}: {counts}.{' A sweep is running.' if store.is_busy else ''}"]
    for command, points in plans.points if missing else []:
        if lacking := len(store.missing(points)):
            lines.append(f"{lacking:,} of {points['trials'].sum():,} runs to go: {_aimed_at(out, command)}")
    lines += [f"slow: {run}" for run in failures.read_slow(out) if missing]
    for row in failed.head(_MOST_FAILURES).iter_rows(named=True):
        lines.append(f"failed: {run_label(row, store.model)}: {row['error'].strip().splitlines()[-1]}")
    if len(failed):
        lines.append(f"{out / failures.NAME} has every failure, with its traceback. The same command tries them again.")
    return Status(blocks=["\n  ".join(lines)], out=out, done=len(store), missing=missing, failed=len(failed))
