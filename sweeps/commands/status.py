"""`tipping status OUT`."""

import argparse
from pathlib import Path

from sweeps.plan import find_missing, merge_points, plan_points
from sweeps.schema import align
from sweeps.store.reading import read_store
from sweeps.store.writing import is_busy
from sweeps.terminal import warn
from sweeps.tipping_model import TippingModel


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser("tipping status", description="Tell what is done and missing.")
    parser.add_argument("out", type=Path, metavar="OUT", help="a sweep's results folder")
    out = parser.parse_args(arguments).out
    contents, model = read_store(out), TippingModel()
    rows = contents.rows(model.defaults)
    for path, reason in contents.damaged.items():
        warn(f"{path} is damaged: {reason}. The next sweep into this folder mends that.")
    plans = [(command, plan_points(model, command.config)) for command in contents.manifest.commands]
    missing = 0
    if plans:
        missing = len(
            find_missing(*align(rows, merge_points([plan for _, plan in plans], model), model.defaults))
        )
    print(f"{out}: {len(rows):,} done, {missing:,} missing.{' A sweep is running.' if is_busy(out) else ''}")
    for command, plan in plans:
        if lacking := len(find_missing(*align(rows, plan, model.defaults))) if missing else 0:
            print(f"  {lacking:,} of {plan['trials'].sum():,} runs to go: {command.command}")
