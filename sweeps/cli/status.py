"""`tipping status OUT`."""

import shlex
from pathlib import Path

from sweeps.cli.arguments import out_parser
from sweeps.store import failures
from sweeps.store.lock import is_busy
from sweeps.store.manifest import Command
from sweeps.stored import Stored
from sweeps.terminal import warn
from tipping_analysis.columns import run_label

_MOST_FAILURES = 20


def _aimed_at(out: Path, command: Command) -> str:
    """The command for this folder, though it was first given for one that has since been copied, moved or merged."""
    if not command.command.startswith("tipping "):
        return command.command
    words = shlex.split(command.command)
    if Path(command.settings.get("out", out)).resolve() == out.resolve() or words[1:2] not in (["sweep"], ["solve"]):
        return command.command
    return shlex.join([*(word for word in words if not word.startswith("out=")), f"out={out}"])


def main(arguments: list[str]) -> None:
    out = out_parser("status", "Tell which runs are done, missing and failed.").parse_args(arguments).out
    stored = Stored.read(out)
    for fault in stored.damage:
        warn(fault)
    failed = failures.read_failures(out, stored.index)
    counts = f"{len(stored.index):,} done, {stored.missing:,} missing"
    counts += f", of which {len(failed):,} failed" if len(failed) else ""
    print(f"{out}: {counts}.{' A sweep is running.' if is_busy(out) else ''}")
    for command, plan in stored.plans if stored.missing else []:
        if lacking := stored.missing_of(plan):
            print(f"  {lacking:,} of {plan['trials'].sum():,} runs to go: {_aimed_at(out, command)}")
    for run in failures.read_slow(out) if stored.missing else []:
        print(f"  slow: {run}")
    for row in failed.head(_MOST_FAILURES).iter_rows(named=True):
        print(f"  failed: {run_label(row, stored.model)}: {row['error'].strip().splitlines()[-1]}")
    if len(failed):
        print(f"  {out / failures.NAME} has every failure, with its traceback. The same command tries them again.")
