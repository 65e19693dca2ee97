"""`tipping merge`: join stores, keeping each run once."""

from collections.abc import Sequence
from functools import partial, reduce
from itertools import combinations
from pathlib import Path

from sweeps.adapters.snapshot import kept_meaning
from sweeps.planning.history import estimation_of
from sweeps.store.manifest import NAME, Command
from sweeps.store.model_files import FOLDER, joined_hashes, read_hashes
from sweeps.store.store import Store
from sweeps.workflows.steps.summary import write_summary
from tipping_analysis.report.answer import Answer
from tipping_core.errors import InputError, warn
from tipping_core.values import counted


def _history(stores: list[Store]) -> list[Command]:
    """Order the commands so that each configuration gets the same estimator however the stores were listed."""
    commands = [command for store in stores for command in store.manifest.commands]
    asked = [estimation_of(store, every=True).chosen for store in stores]
    if disputed := {
        key for one, other in combinations(asked, 2) for key in one if other.get(key, one[key]) != one[key]
    }:
        where = counted(len(disputed), "configuration")
        warn(f"The stores ask for different estimators in {where}. There, crossing is used.")
        commands.sort(key=lambda command: command.settings.get("estimator") != "logistic")
    return commands


def _same_model(*stores: Store) -> bool:
    one, other = (each.model for each in stores)
    if one.name != other.name or one.version == other.version:
        return one.name == other.name
    first, second = (kept_meaning(one.name, each.model.version, each.out / FOLDER) for each in stores)
    return first is not None and first == second


def merge(folders: Sequence[Path], out: Path) -> Answer:
    """Add the runs of these stores to `out`, which may be new. The others are left as they are."""
    for folder in (folder for folder in folders if not folder.is_dir()):
        raise InputError(f"{folder}: there is no such folder to merge.")
    if not (sources := list(map(Store.open, folders))):
        raise InputError("merge: give the folders to join.")
    # Under whichever version of its comments `out` already has the model.
    first = Store.open(out) if (out / NAME).is_file() else sources[0]
    for source in sources:
        if not _same_model(first, source):
            raise InputError(
                f"{first.out} holds {first.manifest.stamp}, and {source.out} {source.manifest.stamp}. "
                "Runs of the two cannot be mixed."
            )
        for fault in source.damage:
            warn(fault)
    # A disagreement among these is refused before `out` is made.
    Store.check_agreement([first, *sources] if first is not sources[0] else sources)
    hashes = reduce(partial(joined_hashes, out), (read_hashes(each.out) for each in (first, *sources)))
    with Store.locked(out, first.manifest.model) as store:
        store.depend_on(hashes)
        added = store.merge(sources)
        for command in _history([store, *sources]):
            store.record(command)
        for source in sources:
            store.fail(source.failures())
            store.note_checks(source.checks)
            store.attach(source.attachments())
        store.save()
        if not store.is_empty:
            write_summary(store)
    repeats = sum(map(len, sources)) - added
    return Answer(
        blocks=[
            f"{out}: {counted(len(store), 'run')}. {counted(added, 'was', 'were')} added, and "
            f"{counted(repeats, 'repeat')} left out."
        ],
        out=out,
    )
