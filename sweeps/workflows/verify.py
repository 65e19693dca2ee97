"""`tipping verify`: make some of a store's runs again, and compare. It writes nothing."""

from dataclasses import dataclass
from pathlib import Path

from sweeps.adapters.stored_model import stored_model
from sweeps.execution.executor import Executor
from sweeps.execution.pool import RaySettings
from sweeps.execution.runs import Runs
from sweeps.planning.points import MAX_RUNS
from sweeps.planning.sample import sample
from sweeps.store.store import Store
from sweeps.workflows.steps.repeats import ERROR, INSIDE, OUTSIDE, SAMPLE, compared, named, stored_rows, tasks_of
from tipping_analysis.report.answer import Answer
from tipping_analysis.report.blocks import Block, Table
from tipping_core.errors import InputError, warn
from tipping_core.values import Whole

_MOST_SHOWN = 20


@dataclass(repr=False)
class Verdict(Answer):
    """This answer also counts the runs that were made again, and those of them that differ."""

    checked: int = 0
    differing: int = 0


def verify(out: Path, size: int | None = None) -> Verdict:
    """Check so many runs, with the store's own copy of the model."""
    size, store = Whole(1, MAX_RUNS).check("sample", SAMPLE if size is None else size), Store.open(out)
    if store.is_empty:
        raise InputError(f"out={out}: it holds no readable runs yet. `tipping status` tells what to run.")
    for fault in store.damage:
        warn(fault)
    model = stored_model(store, points := store.points())
    stored = stored_rows(store, sample([store.present(points)], size))
    with Executor(Runs(model), RaySettings("processes")) as executor:
        found = compared(stored, executor.run(tasks_of(stored)), store.model, is_shown=True)
    blocks = list[Block]()
    # A store with no steady output must not pass for want of anything to compare.
    if (unsteady := store.checks.unsteady - {ERROR}) and found.compared - unsteady - {ERROR}:
        found = found.among(found.compared - unsteady)
        blocks.append(f"Left out, as the sweep found that runs do not repeat there: {named(unsteady)}.")
    table = found.differences.drop("position")
    if found.differing:
        causes = (
            f"Likely causes: a change in {OUTSIDE}; {INSIDE}."
            if model.has_users_code
            else "Other code made those runs, or they were edited."
        )
        blocks = [f"{out}: {found}", Table("differences", "", table, {}, table.head(_MOST_SHOWN)), causes, *blocks]
    else:
        said = f"{out}: {found.runs:,} of {len(store):,} runs were made again, and gave the same"
        blocks.insert(0, f"{said} {named(found.compared - {ERROR})}.")
    extras = [] if found.differing else [Table("differences", "", table, {})]
    return Verdict(blocks=blocks, extras=extras, out=out, checked=found.runs, differing=found.differing)
