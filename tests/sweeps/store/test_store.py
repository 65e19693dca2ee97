"""A store, through damage, kills, a full disk, merging and time."""

import errno
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

from sweeps import sweep
from sweeps.store import appender, encoding, rewrite
from sweeps.store.encoding import Damaged, Stamp
from sweeps.store.run_files import check_run_file, write_run_file
from tipping_core.models.tipping import DECLARATION as TIPPING

SMALL = "sweep -m ray=off out=out f=0.1,0.2,0.4 m=0,0.1 trials=3"


def run_files(out="out"):
    return sorted(Path(out, "runs").glob("*.parquet"))


def snapshot(out):
    return {path: path.read_bytes() for path in Path(out).rglob("*") if path.is_file()}


@pytest.fixture
def whole(tipping, stored):
    tipping(SMALL)
    return stored("out")


@pytest.mark.parametrize("damage", ["emptied", "truncated", "garbled", "foreign"])
def test_a_damaged_file_is_set_aside_and_computed_again(tipping, stored, whole, damage):
    (file,) = run_files()
    content = file.read_bytes()
    if damage == "foreign":
        pl.DataFrame({"x": [1]}).write_parquet(file)
    else:
        file.write_bytes(
            {"emptied": b"", "truncated": content[:-99], "garbled": content[:70] + b"??" + content[72:]}[damage]
        )
    damaged = file.read_bytes()
    assert ": 0 done, 18 missing" in tipping("status out").out
    assert f"{file.name} is damaged" in tipping(SMALL).err
    assert stored("out").equals(whole)
    assert [path.read_bytes() for path in Path("out/damaged").iterdir()] == [damaged]


def test_no_flipped_bit_goes_unnoticed(whole):
    content = run_files()[0].read_bytes()
    for position in range(len(content)):
        Path("flipped").write_bytes(content[:position] + bytes([content[position] ^ 1]) + content[position + 1 :])
        with pytest.raises(Damaged):
            check_run_file(Path("flipped"))


@pytest.mark.parametrize("text", [None, "", '{"format_version": 1, "mod', "[]", '{"format_version": "1"}', "\0\0"])
def test_a_damaged_manifest_is_rebuilt_and_no_run_is_lost(tipping, whole, text):
    Path("out/manifest.json").unlink()
    if text is not None:
        Path("out/manifest.json").write_text(text)
    output = tipping(SMALL)
    assert "manifest.json is damaged" in output.err
    assert ": 0 computed now" in output.out
    assert json.loads(Path("out/manifest.json").read_text())["model"] == "tipping"


@pytest.mark.parametrize("axes", [{}, {"topology": ["lattice"]}, {"f": 5}])
def test_a_manifest_with_a_damaged_plan_still_gives_a_status(tipping, whole, axes):
    manifest = json.loads(Path("out/manifest.json").read_text())
    manifest["commands"][0]["config"][0]["axes"] = axes
    Path("out/manifest.json").write_text(json.dumps(manifest))
    output = tipping("status out")
    assert ": 18 done" in output.out
    assert "manifest.json" in output.err


@pytest.mark.parametrize("command", [SMALL, "status out", "report out", "fit out", "merge out --out other"])
def test_a_newer_format_is_refused_and_untouched(tipping, whole, command):
    Path("out/manifest.json").write_text('{"format_version": 2}')
    before = snapshot(".")
    assert "has format 2" in tipping(command, code=2).err
    assert snapshot(".") == before


def test_the_lock_of_a_dead_process_is_no_obstacle(tipping, whole):
    dies = "import filelock, os; lock = filelock.FileLock('out/.tipping.lock'); lock.acquire(); os.kill(os.getpid(), 9)"
    assert subprocess.run([sys.executable, "-c", dies], check=False).returncode == -9
    assert ": 6 computed now" in tipping(f"{SMALL} trials=4").out


def test_a_full_disk_stops_the_sweep_and_loses_nothing(tipping, stored, whole, monkeypatch):
    def full(descriptor):
        if Path(f"/proc/self/fd/{descriptor}").resolve().parent.name == "runs":
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as disk:
        disk.setattr(os, "fsync", full)
        assert "No space left" in tipping(f"{SMALL} trials=5", code=1).err
    assert stored("out").equals(whole)
    assert len(list(Path("out/runs").iterdir())) == 1
    assert ": 12 computed now" in tipping(f"{SMALL} trials=5").out


@pytest.mark.parametrize("names", ["abcdef", "fedcba", "cafbed"])
def test_many_saves_leave_few_files_whatever_order_their_names_have(tipping, stored, monkeypatch, names):
    unused = iter(f"20260101T000000-{letter}000000{number}.parquet" for number in range(9, 0, -1) for letter in names)
    monkeypatch.setattr(appender, "new_name", lambda: next(unused))
    monkeypatch.setattr(encoding, "FEW_ROWS", 20)
    for trials in range(1, 9):
        tipping(f"{SMALL} trials={trials}")
    assert sorted(len(pl.read_parquet(file)) for file in run_files()) == [24, 24]
    assert not stored("out").is_duplicated().any()


@pytest.mark.parametrize("ending", [None, 1, 2])
def test_small_and_repeated_files_are_merged_whenever_that_is_cut_short(tipping, stored, whole, monkeypatch, ending):
    for number, row in enumerate(whole.iter_slices(1)):
        write_run_file(Path(f"out/runs/{number}.parquet"), row, Stamp.of(TIPPING))
    if ending:
        # What a kill leaves before the first rename, and between the two.
        shutil.copytree("out/runs", "out/.runs.next")
        if ending == 2:
            Path("out/runs").rename("out/.runs.old")
    assert ": 18 done" in tipping("status out").out
    assert ": 0 computed now" in tipping(SMALL).out
    assert len(run_files()) == 1
    assert stored("out").equals(whole)
    assert not list(Path("out").glob(".runs*"))


def test_a_linked_runs_folder_stays_linked_through_a_migration(tipping, stored, whole):
    Path("out/runs").rename("scratch")
    Path("out/runs").symlink_to("../scratch")
    tipping(f"{SMALL} holdouts=0.1")
    assert Path("out/runs").is_symlink()
    assert len(pl.read_parquet("scratch/*.parquet")) == 36
    assert sorted(path.name for path in Path().iterdir()) == ["out", "scratch"]


def test_another_programs_file_is_named(tipping, stored, whole):
    whole.head(2).with_columns(pl.col("switches") + 1).write_parquet("out/runs/mine.parquet")
    assert "mine.parquet: two rows of one run disagree" in tipping(SMALL, code=2).err
    whole.head(2).write_parquet("out/runs/mine.parquet")
    assert "mine.parquet was written by another program" in tipping(SMALL).err
    assert stored("out").equals(whole)
    (kept,) = Path("out/merged").iterdir()
    assert pl.read_parquet(kept).equals(whole.head(2))


@pytest.mark.parametrize("cut_short", [False, True])
def test_a_migration_loses_nothing_that_we_did_not_write(tipping, stored, whole, monkeypatch, cut_short):
    theirs = ["runs/backup/mine.parquet", "runs/.hidden.parquet", "runs/old.parquet/part", "runs/notes.txt"]
    theirs += ["runs/.draft.partial", ".draft.partial"]
    for name in theirs:
        Path("out", name).parent.mkdir(exist_ok=True)
        Path("out", name).write_text(name)
    Path("out/runs/link").symlink_to("nowhere")
    if cut_short:
        with monkeypatch.context() as kill:
            kill.setattr(rewrite, "settle_rewrite", lambda out: Path("out/.runs.old").exists() and sys.exit())
            with pytest.raises(SystemExit):
                tipping(f"{SMALL} holdouts=0.1")
    tipping(f"{SMALL} holdouts=0.1")
    assert [Path("out", name).read_text() for name in theirs] == theirs
    assert Path("out/runs/link").readlink() == Path("nowhere")
    assert ": 36 done, 0 missing" in tipping("status out").out


def test_kills_at_random_moments(root):
    done = subprocess.run(
        [sys.executable, root / "scripts/kill_test.py", "--kills=4"], capture_output=True, check=False
    )
    assert done.returncode == 0, done.stderr.decode()


def test_merge_keeps_each_run_once(tipping, stored, whole):
    tipping(f"{SMALL} m=0.1,0.2 out=other")
    assert ": 27 runs. 27 were added, and 9 repeats" in tipping("merge out other --out both").out
    assert ". 0 were added" in tipping("merge other --out both").out
    assert ": 27 done, 0 missing" in tipping("status both").out
    tipping(f"{SMALL} m=0,0.1,0.2")
    assert stored("both").equals(stored("out"))


def test_merge_refuses_rows_that_disagree(tipping, whole):
    shutil.copytree("out", "other")
    write_run_file(run_files("other")[0], whole.head(1).with_columns(pl.col("switches") + 1), Stamp.of(TIPPING))
    assert "disagree" in tipping("merge out other --out both", code=2).err
    assert not Path("both").exists()
    before = snapshot("out")
    assert "disagree" in tipping("merge other --out out", code=2).err
    assert snapshot("out") == before


def test_a_store_of_format_1_opens_whole_and_its_runs_still_come_out_the_same(tipping, stored, root):
    """Never regenerate this store: it stands for users' data."""
    shutil.copytree(root / "tests/stores/format-1", "old")
    rows = stored("old")
    assert ": 96 done, 0 missing" in tipping("status old").out
    command = json.loads(Path("old/manifest.json").read_text())["commands"][0]["command"].split()[2:]
    assert sweep([*command, "out=new"]).sort(pl.all()).equals(rows)
    assert ": 48 computed now, 96 already" in tipping(["sweep", *command, "trials=3", "out=old"]).out
    assert stored("old").filter(pl.col("trial") < 2).equals(rows)
