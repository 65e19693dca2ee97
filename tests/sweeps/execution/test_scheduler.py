"""The scheduler and the driver, with runs that raise and workers that misbehave."""

import time
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path
from threading import Event

import polars as pl
import pytest

from sweeps.adapters.built_in import BuiltInModel
from sweeps.execution import scheduler
from sweeps.execution.ray_session import allotted_cpus
from sweeps.execution.scheduler import Failed, Finished, Scheduler
from sweeps.execution.worker import Done, in_background, work
from sweeps.planning.run_order import RunOrder
from sweeps.store.encoding import Packed
from sweeps.store.store import Spans
from tipping_core.declaration import Declaration

MODEL = Declaration("test", 0)
SMALL = "sweep -m ray=off out=out f=0.1,0.2,0.4 m=0,0.1 trials=3"


class Scripted:
    """A worker that answers with the given function of the batch."""

    is_retired = False

    def __init__(self, answer):
        self.answer, self.trials = answer, []

    def submit(self, batch, seconds):
        self.trials += batch.trial.tolist()
        return Future() if self.answer is None else in_background(lambda: self.answer(batch))


class Respawning:
    waiting_for = None

    def __init__(self, *workers):
        self.new = list(workers)

    def ready(self, wanted):
        new, self.new = self.new, []
        return new

    def lost(self, worker):
        self.new.append(worker)

    def replace(self, worker):
        self.new.append(Scripted(worker.answer))


def echo(batch, most=None):
    rows = batch.runs().head(most or len(batch)).with_columns(echo="trial")
    return Done(Packed(rows, rows.schema, None), len(rows), 0.001)


def runs_to_make(count):
    return RunOrder(
        Spans(pl.DataFrame({"seed": [0]}), pl.Series([0]), pl.DataFrame({"row": 0, "start": 0, "stop": count}))
    )


def run_all(*workers, runs=200, **options):
    missing = runs_to_make(runs)
    events = list(Scheduler(Respawning(*workers), **options).run(missing))
    rows = pl.concat([event.done.runs.rows for event in events if isinstance(event, Finished)])
    assert rows["trial"].equals(rows["echo"], check_names=False)
    return sorted(rows["trial"]), [event for event in events if isinstance(event, Failed)]


def test_a_hung_or_slow_worker_does_not_hold_up_the_end(monkeypatch):
    monkeypatch.setattr(scheduler, "PATIENCE", 0.01)
    hung, slow = Scripted(None), Scripted(lambda batch: time.sleep(0.1) or echo(batch))
    assert run_all(Scripted(echo), hung, slow) == (list(range(200)), [])
    assert hung.trials


@pytest.mark.parametrize("workers", [1, 2, 5])
def test_runs_that_hang_are_cornered_and_all_others_finish_first(monkeypatch, workers):
    monkeypatch.setattr(scheduler, "PATIENCE", 0.1)
    finished, release = set(), Event()

    def hang_at_50_and_150(batch):
        if {50, 150} & set(batch.trial):
            release.wait(60)
        return echo(batch)

    plan = Scheduler(Respawning(*(Scripted(hang_at_50_and_150) for _ in range(workers))), may_hang=True)
    for event in plan.run(runs_to_make(200)):
        if isinstance(event, Finished):
            assert release.is_set() or not {50, 150} & set(event.done.runs.rows["trial"])
            finished |= set(event.done.runs.rows["trial"])
        if len(finished) == 198 and plan.slow_runs():
            assert plan.slow_runs()[0]["trial"][0] in (50, 150)
            release.set()
    assert len(finished) == 200


def test_a_worker_that_has_grown_is_replaced():
    class Leaking(Scripted):
        def submit(self, batch, seconds):
            self.trials += [0]
            assert len(self.trials) <= 4
            return in_background(lambda: replace(echo(batch, 5), memory=len(self.trials) * 2**28))

    pool = Respawning(Leaking(None))
    pool.replace = lambda worker: pool.new.append(Leaking(None))
    assert sum(event.done.count for event in Scheduler(pool).run(runs_to_make(200)) if event) == 200


def test_runs_that_a_worker_hands_back_are_shared_out():
    workers = [Scripted(lambda batch: echo(batch, 3)) for _ in range(2)]
    assert run_all(*workers) == (list(range(200)), [])
    assert all(worker.trials for worker in workers)


def test_a_worker_stops_when_its_time_is_up():
    class Endless:
        outputs, declaration = staticmethod(pl.DataFrame), MODEL
        file_hashes = dict

        def run(self, batch):
            while True:
                yield {"x": 1}

    assert work(Endless(), runs_to_make(9).batch(0, 9), seconds=-1).count == 1


def test_a_run_that_kills_its_worker_is_cornered():
    def crash_at_77(batch):
        if 77 in batch.trial:
            raise MemoryError
        return echo(batch)

    finished, (failed,) = run_all(Scripted(crash_at_77), Scripted(crash_at_77))
    assert finished == [trial for trial in range(200) if trial != 77]
    assert failed.run["trial"].to_list() == [77]


@pytest.fixture
def faulty(monkeypatch):
    """One run raises, and takes down the piece that holds it."""
    sound = BuiltInModel.run

    def run(self, batch):
        if len(batch.filter(f=0.2, mobility=0.1, trial=1)):
            raise ZeroDivisionError("a made-up fault")
        return sound(self, batch)

    monkeypatch.setattr(BuiltInModel, "run", run)
    return lambda: monkeypatch.setattr(BuiltInModel, "run", sound)


def test_a_failing_run_stops_the_sweep_by_default(tipping, faulty):
    message = tipping(SMALL, code=1).err
    assert "f=0.2 m=0.1 M=5 steps=200 seed=0 trial=1 failed" in message
    assert "a made-up fault" in message
    assert "of which 1 failed" in tipping("status out").out


def test_on_error_continue_finishes_the_rest_and_a_rerun_retries(tipping, faulty):
    assert ": 1 runs failed" in tipping(f"{SMALL} on_error=continue", code=1).err
    status = tipping("status out").out
    assert ": 17 done, 1 missing, of which 1 failed" in status
    assert "trial=1: ZeroDivisionError: a made-up fault" in status
    faulty()
    assert ": 1 computed now" in tipping(SMALL).out
    assert not Path("out/failures.parquet").exists()


def test_a_local_sweep_keeps_to_the_cpus_it_was_given(monkeypatch):
    monkeypatch.setattr("ray._private.utils.get_num_cpus", lambda: 64)
    monkeypatch.setattr("os.sched_getaffinity", lambda pid: range(16))
    assert allotted_cpus() == 16
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "4")
    assert allotted_cpus() == 4
    monkeypatch.setattr("ray._private.utils.get_num_cpus", lambda: 2)
    assert allotted_cpus() == 2
