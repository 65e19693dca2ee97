"""The index, the plan and the cache, against plain sets of runs."""

import shutil
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sweeps
from sweeps.planning.run_order import RunOrder
from sweeps.store import encoding, index
from sweeps.store.index import Index, spans_in
from sweeps.store.manifest import Manifest
from sweeps.store.run_files import RunFile, write_run_file
from sweeps.store.store import Store
from sweeps.workflows.steps import summary
from tipping_core.models.tipping import DECLARATION

SMALL = {"f": [0.1, 0.2, 0.4], "m": [0, 0.1], "trials": 5, "ray": "off", "out": "out"}
POINTS = st.tuples(st.integers(0, 2), st.integers(0, 3), st.just(0))


@given(
    st.lists(st.sets(st.tuples(POINTS, st.integers(0, 7)), min_size=1), max_size=3),
    st.dictionaries(POINTS, st.integers(1, 9), min_size=1),
    st.integers(1, 20),
)
def test_what_is_missing_is_each_wanted_run_that_no_file_has(files, wanted, size):
    columns, known = ["N", "memory", "seed"], Index(DECLARATION)
    for number, runs in enumerate(files):
        rows = pl.DataFrame([(*point, trial) for point, trial in runs], [*columns, "trial"], orient="row")
        known.include([RunFile(Path(str(number)), "", rows.schema, None)], [spans_in(rows, 0)])
    missing = Store(Path(), Manifest.of(DECLARATION), known, {}).missing(
        pl.DataFrame([(*point, trials) for point, trials in wanted.items()], [*columns, "trials"], orient="row")
    )
    missing = RunOrder(missing, ["memory"])
    planned = [row for start in range(0, len(missing), size) for row in missing[start : start + size].runs().rows()]
    stored = set().union(*files)
    assert sorted(planned) == sorted(
        (*point, trial) for point in wanted for trial in range(wanted[point]) if (point, trial) not in stored
    )
    assert len(known) == len(stored)
    worlds = [(size, trial) for size, _, _, trial in planned]
    assert sum(one != other for one, other in zip(worlds, [None, *worlds], strict=False)) == len(set(worlds))


def files(out="out"):
    return [Path(out, name).read_text() for name in ("points.csv", "thresholds.csv")]


@pytest.mark.parametrize("estimator", ["crossing", "logistic"])
def test_only_what_has_changed_is_estimated_again(monkeypatch, estimator):
    sweeps.study(**SMALL, estimator=estimator)
    estimated, real = [], summary.estimate_thresholds
    monkeypatch.setattr(
        summary, "estimate_thresholds", lambda rows, *more: estimated.extend(rows.rows["mobility"]) or real(rows, *more)
    )
    sweeps.study(**SMALL | {"m": 0.1, "trials": 6}, estimator=estimator)
    assert estimated == [0.1]
    before = files()
    shutil.rmtree("out/.cache")
    sweeps.study(**SMALL, estimator=estimator)
    assert files() == before


@pytest.mark.parametrize(
    "change", ["edited runs", "lost runs", "damaged cache", "another store's cache", "estimator", "level"]
)
def test_the_cache_never_gives_a_stale_answer(change):
    runs, keys = sweeps.study(**SMALL).runs, SMALL | {"trials": 1}
    (file,) = Path("out/runs").iterdir()
    if change.endswith("runs"):
        changed = (
            runs.with_columns(pl.col("adoption") ** 0.9)
            if change == "edited runs"
            else runs.filter(pl.col("trial") != 3)
        )
        write_run_file(file, changed, encoding.Stamp.of(DECLARATION))
    elif change == "damaged cache":
        for path in Path("out/.cache").iterdir():
            path.write_bytes(path.read_bytes().replace(b"\1", b"\2", 1))
    elif change == "another store's cache":
        sweeps.study(**SMALL | {"seed": 1, "out": "other"})
        shutil.copytree("other/.cache", "out/.cache", dirs_exist_ok=True)
    else:
        keys |= {"estimator": "logistic"} if change == "estimator" else {"threshold": {"level": 0.6}}
    shutil.copytree("out", "plain", ignore=shutil.ignore_patterns(".cache"))
    for out in "out", "plain":
        sweeps.study(**keys | {"out": out})
    assert files() == files("plain")


def test_files_that_workers_encode_hold_the_same_runs(monkeypatch, stored):
    whole = sweeps.study(**SMALL | {"out": "whole", "holdouts": [0, 0.1]})
    monkeypatch.setattr(encoding, "FEW_ROWS", 4)
    monkeypatch.setattr("sweeps.execution.scheduler.LARGEST_BATCH", 7)
    monkeypatch.setattr(index, "ROWS_A_PART", 8)
    sweeps.study(**SMALL)
    assert sweeps.study(**SMALL, holdouts=[0, 0.1]).runs.equals(whole.runs)
    assert len(list(Path("out/runs").iterdir())) > 5
    assert stored("out").equals(stored("whole"))
    assert files() == files("whole")
