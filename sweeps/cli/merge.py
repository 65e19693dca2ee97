"""`tipping merge A B --out C`."""

import argparse
from functools import partial, reduce
from itertools import combinations
from pathlib import Path

from sweeps.adapters.snapshot import kept_meaning
from sweeps.adapters.user import FOLDER
from sweeps.asked import estimation_of
from sweeps.store.failures import read_failures
from sweeps.store.index import together
from sweeps.store.manifest import NAME, Command, Manifest
from sweeps.store.model_files import read_used, with_used
from sweeps.store.opening import open_store
from sweeps.stored import Stored
from sweeps.summary import write_summary
from sweeps.terminal import warn
from tipping_core.errors import InputError


def _history(manifests: list[Manifest], out: Path) -> list[Command]:
    """The commands, in an order that gives each configuration the same estimator however the stores were listed."""
    commands = [command for manifest in manifests for command in manifest.commands]
    asked = [estimation_of(manifest, out, every=True).chosen for manifest in manifests]
    if disputed := {
        key for one, other in combinations(asked, 2) for key in one if other.get(key, one[key]) != one[key]
    }:
        warn(f"The stores ask for different estimators in {len(disputed):,} configurations. Those get crossing.")
        commands.sort(key=lambda command: command.settings.get("estimator") != "logistic")
    return commands


def _same_model(*stores: Stored) -> bool:
    one, other = (each.model for each in stores)
    if one.name != other.name or one.version == other.version:
        return one.name == other.name
    first, second = (kept_meaning(one.name, each.model.version, each.out / FOLDER) for each in stores)
    return first is not None and first == second


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser("tipping merge", description="Join stores, keeping each run once.")
    parser.add_argument("sources", nargs="+", type=Path, metavar="STORE", help="read, and left as they are")
    parser.add_argument("--out", type=Path, required=True, help="a new folder, or a store to add to")
    flags = parser.parse_args(arguments)
    sources = [Stored.read(source) for source in flags.sources]
    # Under whichever version of its comments `out` already has the model.
    first = Stored.read(flags.out) if (flags.out / NAME).is_file() else sources[0]
    for source in sources:
        if not _same_model(first, source):
            raise InputError(
                f"{first.out} holds {first.manifest.stamp}, and {source.out} {source.manifest.stamp}. "
                "Runs of the two cannot be mixed."
            )
        for fault in source.damage:
            warn(fault)
    offered = [source.index for source in sources]
    # A disagreement among these is refused before `out` is made.
    together([first.index, *offered] if first is not sources[0] else offered).check_agreement()
    used = reduce(partial(with_used, flags.out), (read_used(each.out) for each in (first, *sources)))
    with open_store(flags.out, first.model, warn) as store:
        store.note_used(used)
        added = store.merge(offered)
        for command in _history([store.manifest, *(source.manifest for source in sources)], store.out):
            store.record(command)
        for source in sources:
            store.fail(read_failures(source.out, source.index))
            store.attach(source.attachments())
        store.save()
        if store.index.files:
            write_summary(store)
    repeats = sum(len(source.index) for source in sources) - added
    print(f"{flags.out}: {len(store.index):,} runs. {added:,} were added, and {repeats:,} repeats left out.")
