"""`tipping merge A B --out C`."""

import argparse
from itertools import combinations
from pathlib import Path

from sweeps.commands.stored import Stored
from sweeps.store.failures import read_failures
from sweeps.store.manifest import Command, Manifest
from sweeps.store.reading import describe, each_run_once
from sweeps.store.writing import open_store
from sweeps.summary import estimation_of, write_summary
from sweeps.terminal import warn
from tipping_core.errors import InputError


def _history(manifests: list[Manifest]) -> list[Command]:
    """The commands, in an order that gives each configuration the same estimator however the stores were listed."""
    commands = [command for manifest in manifests for command in manifest.commands]
    asked = [estimation_of(manifest, every=True).chosen for manifest in manifests]
    if disputed := {
        key for one, other in combinations(asked, 2) for key in one if other.get(key, one[key]) != one[key]
    }:
        warn(f"The stores ask for different estimators in {len(disputed):,} configurations. Those get crossing.")
        commands.sort(key=lambda command: command.settings.get("estimator") != "logistic")
    return commands


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser("tipping merge", description="Join stores, keeping each run once.")
    parser.add_argument("sources", nargs="+", type=Path, metavar="STORE", help="read, and left as they are")
    parser.add_argument("--out", type=Path, required=True, help="a new folder, or a store to add to")
    flags = parser.parse_args(arguments)
    first, *_ = sources = [Stored.read(source) for source in flags.sources]
    stamp, defaults = first.manifest.stamp, first.model.defaults
    for source in sources:
        if source.manifest.stamp != stamp:
            raise InputError(
                f"{first.out} holds {describe(stamp)}, and {source.out} {describe(source.manifest.stamp)}. "
                "Runs of the two cannot be mixed."
            )
        for fault in source.damage:
            warn(fault)
    offered = [(source.out, source.rows) for source in sources]
    # A disagreement among these is refused before `out` is made.
    each_run_once(offered, defaults)
    with open_store(flags.out, stamp, defaults, warn) as store:
        # The store's own rows come first and keep their order, so the rest are the new ones.
        new = each_run_once([(store.out, store.rows), *offered], defaults)[len(store.rows) :]
        for command in _history([store.manifest, *(source.manifest for source in sources)]):
            store.record(command)
        for source in sources:
            store.fail(read_failures(source.out, source.rows, defaults))
            store.attach(source.attachments())
        store.add(new)
        store.save()
        if len(store.rows):
            write_summary(store.out, store.rows, estimation_of(store.manifest))
    repeats = sum(len(source.rows) for source in sources) - len(new)
    print(f"{flags.out}: {len(store.rows):,} runs. {len(new):,} were added, and {repeats:,} repeats left out.")
