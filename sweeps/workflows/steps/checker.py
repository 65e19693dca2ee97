"""The key `verify`: a sweep's own check that stored runs repeat, before it builds on them and after it adds to them."""

import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from copy import copy

import polars as pl

from sweeps.config.request import Request
from sweeps.execution.executor import Executor, Finished
from sweeps.execution.pool import RaySettings
from sweeps.execution.runs import Runs
from sweeps.execution.scheduler import Failure
from sweeps.planning.sample import sample
from sweeps.store.checks import Checks
from sweeps.store.store import Spans, Store
from sweeps.workflows.steps.repeats import (
    INSIDE,
    LEAST_SECONDS,
    OUTSIDE,
    SAMPLE,
    Repeats,
    compared,
    named,
    stored_rows,
    tasks_of,
    within,
)
from tipping_analysis.columns import outputs
from tipping_core.errors import InputError, SweepError, warn

SECONDS, SHARE = 2.0, 0.02
"""verify=auto may take this long, or this share of the sweep's time if that is more."""


def sample_size(request: Request) -> int:
    """Return the most runs that each of a request's checks makes again."""
    if request.verify == "auto":
        return SAMPLE if request.model.has_users_code else 0
    return 0 if request.verify == "off" else int(request.verify)


class Checker:
    """A checker has one process of its own, which starts while the sweep does. Call `before`, and then `after`."""

    def __init__(self, request: Request) -> None:
        self._request, self._size, self._held = request, sample_size(request), ExitStack()
        self._began, self._spent = time.monotonic(), 0.0
        self._known, self._is_checked, self._obstacle = Checks(), False, ""
        self.has_drawn: list[bool] = []
        """For each batch: whether its runs were seen to draw from a generator that follows the trial."""

    def __enter__(self) -> "Checker":
        return self

    def __exit__(self, *error: object) -> None:
        self._held.close()

    def before(self, store: Store) -> None:
        """Refuse a store whose runs have repeated, and no longer do."""
        if not self._size:
            return
        request, self._known = self._request, store.checks
        held = request.points[:0] if store.is_empty else store.points()
        held = request.model.supplies.able_to_run(held, request.model.declaration)
        model = copy(request.model).ready_for(pl.concat([held, request.points], how="diagonal_relaxed"))
        self._executor = self._held.enter_context(Executor(Runs(model), RaySettings("processes", 1), request.timeout))
        self._executor.start()
        if not len(held):
            return
        asked = store.present(request.points)
        # A search asks for its points only as it goes.
        reused = asked if len(asked) and not request.goal else store.present(held)
        is_adding = request.goal is not None or len(asked) < request.points["trials"].sum()
        found = self._repeat(store, [reused], 0.5 if is_adding else 1)
        if found and (changed := found.among(self._known.steady)).differing:
            raise InputError(
                f"out={request.out}: its runs repeated before, and now do not, so the model has changed. {changed} "
                f"The likely cause is {OUTSIDE}. Runs of the two cannot be mixed: "
                "choose another out, or undo the change."
            )
        self._keep(store, found, f"Either the model has changed since, as by {OUTSIDE}, or it depends on: {INSIDE}.")

    def after(self, store: Store, new: Sequence[Spans], run_seconds: float) -> None:
        """Check the runs that the sweep has made, which took so long on average."""
        if not self._size or store.is_empty:
            return
        if new:
            self._known = self._known.joined(Checks(run_seconds=round(run_seconds, 1)))
            self._keep(store, self._repeat(store, new[::-1], 1), f"Likely causes: {INSIDE}.")
        if self._obstacle and not self._is_checked:
            warn(f"Nothing was checked: {self._obstacle}")

    def _repeat(self, store: Store, groups: Sequence[Spans], share: float) -> Repeats | None:
        """Spend up to this share of the time that is left. Leave out the outputs that are known not to repeat."""
        began, known, is_timed = time.monotonic(), self._known, self._request.verify == "auto"
        budget = max(SECONDS, SHARE * (began - self._began))
        too_slow = f"a run takes over the {budget:.0f} s that verify=auto has. `tipping verify` has no such limit."
        if known.unsteady and known.unsteady.issuperset(outputs(pl.DataFrame(schema=store.schema))):
            self._obstacle = f"the runs are known not to repeat in {named(known.unsteady)}."
            return None
        if is_timed and known.run_seconds > (max(budget - self._spent, LEAST_SECONDS) if self._spent else budget):
            self._obstacle = too_slow
            return None
        if not len(stored := stored_rows(store, sample(groups, self._size))):
            return None
        seconds = share * (budget - self._spent) - (time.monotonic() - began)
        tasks = tasks_of(stored)
        events = within(self._executor, tasks, seconds, budget) if is_timed else self._executor.run(tasks)
        try:
            found = compared(stored, self._noting_draws(events), store.model)
        except SweepError as error:
            self._obstacle = str(error)
            return None
        finally:
            self._spent += time.monotonic() - began
        self._is_checked, self._obstacle = self._is_checked or found.runs > 0, too_slow
        return found.among(found.compared - known.unsteady)

    def _noting_draws(self, events: Iterator[Finished | Failure | None]) -> Iterator[Finished | Failure | None]:
        for event in events:
            if isinstance(event, Finished) and event.done.count:
                self.has_drawn.append(event.done.result.has_drawn)
            yield event

    def _keep(self, store: Store, found: Repeats | None, causes: str) -> None:
        self._known = self._known.joined(found.checks) if found else self._known
        store.note_checks(self._known)
        if found and found.differing:
            warn(
                f"The runs do not repeat. {found} {causes} The runs are kept, the report says so, and later checks "
                f"leave out {named(found.checks.unsteady)}."
            )
