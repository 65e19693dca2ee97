"""Making stored runs again in a fresh process, and comparing. This serves any model."""

import time
from collections.abc import Collection, Iterator
from contextlib import nullcontext
from dataclasses import dataclass

import polars as pl
import psutil

from sweeps.execution.executor import Executor, Finished
from sweeps.execution.progress import progress
from sweeps.execution.scheduler import Failure
from sweeps.planning.sample import ListedRuns
from sweeps.store.checks import Checks
from sweeps.store.store import Store
from tipping_analysis.columns import locate, outputs, parameters, run_label
from tipping_analysis.sameness import are_same
from tipping_analysis.words import listed
from tipping_core.declaration import Declaration

SAMPLE = 100
ERROR = "error"
"""Whether a run raises is compared as if it were an output. No real one can have this name."""
OUTSIDE = (
    "a data file, an environment variable, a library, a program that it starts, or a parameter that has gained a "
    "fraction, and so passes 2 as 2.0"
)
INSIDE = (
    "state that one run leaves for the next, as in a module or a class; a generator that is not seeded from `rng`; "
    "the clock; the order of a set, under ray=off; a file that workers share; a global that numba compiled in"
)
_DIFFERENCES = {"position": pl.Int64, "run": pl.String, "output": pl.String, "stored": pl.String, "again": pl.String}
LEAST_SECONDS = 0.3
"""Runs get this long, however much of the time went on the start of their process."""


@dataclass(frozen=True)
class Repeats:
    """This is what came of making some runs again."""

    runs: int
    compared: frozenset[str]
    differences: pl.DataFrame
    """A row for each run and output that differs, with both values as text."""

    @property
    def differing(self) -> int:
        return self.differences["position"].n_unique()

    @property
    def checks(self) -> Checks:
        unsteady = frozenset(self.differences["output"])
        return Checks(self.runs, self.compared - unsteady, unsteady)

    def among(self, names: Collection[str]) -> "Repeats":
        """Keep to these outputs."""
        kept = self.differences.filter(pl.col("output").is_in(list(names)))
        return Repeats(self.runs, self.compared.intersection(names), kept)

    def __str__(self) -> str:
        """Say which outputs differ, with an example. Some must."""
        first = self.differences.row(0, named=True)
        change = (
            "now fails with" if first["output"] == ERROR else f"gave {first['output']} = {first['stored']}, and now"
        )
        return (
            f"{self.differing:,} of {self.runs:,} runs that were made again in a fresh process differ in "
            f"{named(self.checks.unsteady)}. The run {first['run']} {change} {first['again']}."
        )


def named(names: Collection[str]) -> str:
    return listed("whether they fail" if name == ERROR else name for name in sorted(names))


def stored_rows(store: Store, runs: pl.DataFrame) -> pl.DataFrame:
    """Return those of these runs that are stored, with their outputs, in the same order."""
    points = runs.group_by(parameters(runs)).agg((pl.max("trial") + 1).alias("trials"))
    parts = [part.filter(locate(part, runs).is_not_null()) for part in store.scan(points)]
    return (rows := pl.concat(parts))[locate(rows, runs).arg_sort()] if parts else pl.DataFrame()


def within(
    executor: Executor, tasks: ListedRuns, seconds: float, patience: float
) -> Iterator[Finished | Failure | None]:
    """Yield what is done in so many seconds. For the first run, wait longer: its own `patience`, once it has begun."""
    began = time.monotonic()
    # On a busy machine, even a cheap model is slow to start.
    patience *= max(1, psutil.getloadavg()[0] / (psutil.cpu_count() or 1))
    deadline, started_at, count = began + 2 * patience, None, 0
    for event in executor.run(tasks):
        now = time.monotonic()
        if started_at is None and executor.workers:
            started_at, deadline = now, now + patience
        yield event
        if started_at is not None and event and (done := event.done.count if isinstance(event, Finished) else 1):
            deadline = deadline if count else max(began + seconds, now + LEAST_SECONDS)
            count += done
        if now > deadline and not event:
            return


def _text(value: object) -> str:
    text = "null" if value is None else str(value.to_list() if isinstance(value, pl.Series) else value)
    return text if len(text) <= 60 else f"{text[:28]} … {text[-28:]}"


def compared(
    stored: pl.DataFrame, events: Iterator[Finished | Failure | None], model: Declaration, is_shown: bool = False
) -> Repeats:
    """Compare stored rows with what the executor makes of them, as far as that gets."""
    made, found, count = dict[int, pl.DataFrame](), list[tuple[int, str, str, str]](), 0
    with progress(len(stored), quietly=True) if is_shown else nullcontext() as show:
        for event in events:
            if isinstance(event, Finished) and event.done.count:
                made[event.start] = event.done.result.runs.frame()
                count += event.done.count
            elif isinstance(event, Failure) and not event.is_timeout:
                found.append((event.position, ERROR, "none", event.error.strip().splitlines()[-1]))
                count += 1
            elif show:
                show(count, 1, None)
    places = [start + row for start, runs in made.items() for row in range(len(runs))]
    names, declared = set[str](), {each.name: each for each in model.outputs}
    if made:
        before, again = stored[places], pl.concat(made.values(), how="diagonal_relaxed")
        for name in dict.fromkeys([*outputs(before), *outputs(again)]):
            old, new = (each.get_column(name, default=pl.Series([None] * len(places))) for each in (before, again))
            differs = ~are_same(old, new)
            if name in declared:
                # Runs lack an output that is newer than they are, or that their sweep had no use for.
                if name not in before or name not in again:
                    continue
                if declared[name].kind != "time" or declared[name].needs:
                    differs &= old.is_not_null()
            names.add(name)
            found += [(places[row], name, _text(old[row]), _text(new[row])) for row in differs.arg_true()]
    rows = [(at, run_label(stored.row(at, named=True), model), *rest) for at, *rest in sorted(found)]
    return Repeats(count, frozenset([*names, ERROR] if count else []), pl.DataFrame(rows, _DIFFERENCES, orient="row"))


def tasks_of(stored: pl.DataFrame) -> ListedRuns:
    return ListedRuns(stored.drop(outputs(stored)))
