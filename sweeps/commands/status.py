"""`tipping status OUT`."""

from sweeps.commands.stored import Stored, out_parser
from sweeps.store.writing import is_busy
from sweeps.terminal import warn


def main(arguments: list[str]) -> None:
    out = out_parser("status", "Tell what is done and missing.").parse_args(arguments).out
    stored = Stored.read(out)
    for fault in stored.damage:
        warn(fault)
    print(f"{out}: {len(stored.rows):,} done, {stored.missing:,} missing.{' A sweep is running.' * is_busy(out)}")
    for command, plan in stored.plans if stored.missing else []:
        if lacking := stored.missing_of(plan):
            print(f"  {lacking:,} of {plan['trials'].sum():,} runs to go: {command.command}")
