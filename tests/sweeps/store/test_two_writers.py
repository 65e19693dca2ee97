"""Two sweeps into one folder, on a disk whose locks do nothing."""

import json
import random
import shutil
from contextlib import ExitStack, nullcontext
from pathlib import Path

import polars as pl
import pytest

import sweeps
from sweeps.store import appender, encoding, rewrite
from sweeps.store.encoding import Packed
from sweeps.store.store import Store
from sweeps.workflows.steps import driver
from tipping_core.models.tipping import DECLARATION as TIPPING

SWEEP = "sweep -m ray=off N=25 steps=20 f=0.1,0.4"


@pytest.fixture(autouse=True)
def no_locks(monkeypatch):
    monkeypatch.setattr("sweeps.store.store.locked", lambda out: nullcontext(out.mkdir(exist_ok=True)))


@pytest.fixture
def rows(tipping, stored):
    """Return 40 runs, of which `out` holds the first two."""
    tipping(f"{SWEEP} trials=20 out=all")
    tipping(f"{SWEEP} trials=1 out=out")
    return stored("all").sort("trial", "f")


def save(store, rows):
    points = rows[:, : rows.columns.index("seed") + 1].with_columns(trials=pl.lit(1, pl.Int64))
    store.append(Packed.of(rows, store.missing(points).numbers, store.manifest.stamp))
    store.save()


def holds(rows):
    return rows.join(Store.open(Path("out")).read(), on=rows.columns, how="anti", nulls_equal=True).is_empty()


@pytest.mark.parametrize("seed", range(4))
def test_no_order_of_saves_and_rewrites_loses_a_run(rows, stored, monkeypatch, seed):
    rng = random.Random(seed)
    monkeypatch.setattr(encoding, "FEW_ROWS", 8)
    monkeypatch.setattr(appender, "MOST_SMALL_FILES", 2)
    with ExitStack() as held:
        writers = []
        for end in range(4, 41, 3):
            if len(writers) < 2 or rng.random() < 0.2:
                writers.append(held.enter_context(Store.locked(Path("out"), TIPPING)))
            save(rng.choice(writers), rows[end - rng.choice([3, 4]) : end])
            if rng.random() < 0.3:
                rng.choice(writers).save(settle=True)
            assert holds(rows[:end])
        rng.choice(writers).save(settle=True)
    assert stored("out").equals(stored("all"))


@pytest.mark.parametrize("others", ["m=0.1 trials=3", "trials=5", "holdouts=0.1 trials=3"])
def test_a_sweep_in_the_middle_of_another_leaves_what_the_two_would_in_turn(tipping, stored, monkeypatch, others):
    for keys in "trials=1 out=out", "trials=1 out=turns", f"{others} out=turns", "trials=4 out=turns":
        tipping(f"{SWEEP} {keys}")
    take_in = driver.Driver._take_in

    def interrupted(*arguments):
        monkeypatch.setattr(driver.Driver, "_take_in", take_in)
        sweeps.sweep(f"{SWEEP} {others} out=out".split()[2:])
        take_in(*arguments)

    monkeypatch.setattr(driver.Driver, "_take_in", interrupted)
    assert tipping(f"{SWEEP} trials=4 out=out").err.count("locks may do nothing") == 1
    assert stored("out").equals(stored("turns"))
    assert Path("out/points.csv").read_bytes() == Path("turns/points.csv").read_bytes()
    assert len(json.loads(Path("out/manifest.json").read_bytes())["commands"]) == 3


@pytest.mark.parametrize("module", [appender, rewrite], ids=["replacing a file", "rewriting all"])
def test_runs_that_are_saved_at_the_worst_moment_are_kept(rows, stored, monkeypatch, module):
    with Store.locked(Path("out"), TIPPING) as one, Store.locked(Path("out"), TIPPING) as other:

        def overtaken(*arguments, write=module.write_run_file):
            monkeypatch.setattr(module, "write_run_file", write)
            save(other, rows[20:])
            return write(*arguments)

        monkeypatch.setattr(module, "write_run_file", overtaken)
        save(one, rows[2:20])
        if module is rewrite:
            one.merge([])
        one.save(settle=True)
    assert stored("out").equals(stored("all"))


def test_a_reader_sees_no_row_that_came_after_it_opened(rows, tipping):
    reader = Store.open(Path("out"))
    tipping(f"{SWEEP} trials=3 out=out")
    assert len(reader.read()) == len(reader) == 2


def test_what_a_kill_leaves_of_a_claim_or_a_draft_is_no_obstacle(rows, tipping, stored):
    (file,) = Path("out/runs").iterdir()
    Path(f"out/.cache/{file.name}.claim").touch()
    shutil.copytree("out/runs", "out/.runs.next.0123abcd")
    for trials in 5, 10, 20:
        tipping(f"{SWEEP} trials={trials} out=out")
    assert stored("out").equals(stored("all"))
    assert len(list(Path("out/runs").iterdir())) == 2
    assert not list(Path("out").glob(".runs*"))
