"""What differs on Windows. `scripts/on-windows` runs this file there, and most of it runs on any system."""

import hashlib
import io
import os
import re
import runpy
import signal
import threading
from contextlib import redirect_stdout
from pathlib import Path
from signal import signal as set_handler

import psutil
import pytest

from sweeps.config.overrides import parse
from sweeps.execution import auto
from sweeps.store.store import Store
from tipping_analysis.files import write_whole
from tipping_core import system
from tipping_core.errors import PACKAGES
from tipping_core.models.tipping import DECLARATION as TIPPING

FIRST = "sweep -m topology=lattice,smallworld m=0,0.05"
ROWS_ON_LINUX = "69987ed7ca30025f0c48986e418f882ab991ca92ba66a87202b6666147d48c07"
SMALL = "sweep -m ray=off m=0,0.05 f=0.1,0.4 trials=2"
MINE = "sweep -m model._target_=mine.run trials=1 out=out"
not_on_windows = pytest.mark.skipif(system.IS_WINDOWS, reason="the same on any system, and slow under wine")
on_windows = pytest.mark.skipif(not system.IS_WINDOWS, reason="needs Windows, or scripts/on-windows")


def test_the_readmes_sweep_survives_ctrl_c_and_gives_the_rows_of_linux(tipping, stored, monkeypatch):
    def interrupted(*arguments, append=Store.append):
        append(*arguments)
        # A test that is run in the background may begin with Ctrl-C ignored.
        handler = set_handler(signal.SIGINT, signal.default_int_handler)
        try:
            signal.raise_signal(signal.SIGINT)
        finally:
            set_handler(signal.SIGINT, handler)

    auto._say_once.cache_clear()
    before = set(psutil.Process().children())
    with monkeypatch.context() as keyboard:
        keyboard.setattr(Store, "append", interrupted)
        said = tipping(f"{FIRST} ray={'local' if system.IS_WINDOWS else 'processes'} ray.workers=1 out=out", 130).err
    assert said.count("local processes") == system.IS_WINDOWS
    assert not [child for child in set(psutil.Process().children()) - before if "python" in child.name()]
    assert 0 < (saved := len(stored("out"))) < 4000
    assert f" {saved:,} already stored" in tipping("resume out ray=off").out
    assert hashlib.sha256(stored("out").write_csv().encode()).hexdigest() == ROWS_ON_LINUX


@on_windows
def test_a_report(tipping):
    tipping(f"{SMALL} out=Łódź")
    tipping("report Łódź")
    assert "<svg" in (page := Path("Łódź/report.html").read_text("utf-8")) or "<img" in page
    assert list(Path("Łódź/figures").glob("*.pdf"))


def test_a_cp1252_console_gets_a_readable_table(tipping):
    with redirect_stdout(io.TextIOWrapper(screen := io.BytesIO(), "cp1252", write_through=True)):
        tipping(f"{SMALL} out=Łódź")
        assert b"-" * 20 in screen.getvalue()
        assert "\\u0141ód\\u017a" in screen.getvalue().decode("cp1252")


@not_on_windows
def test_no_text_is_read_or_written_in_the_locales_encoding(root):
    unnamed = re.compile(r"""read_text\(\)|\.write_text\((?!.*utf-8)|text=True|\.open\((\)|"[rwa]\+?"\))""")
    files = [file for package in PACKAGES for file in (root / package).rglob("*.py")]
    assert files
    assert not [file for file in files if unnamed.search(file.read_text("utf-8"))]


@not_on_windows
def test_without_a_proved_guard_ray_is_not_started_and_that_is_said_once(tipping, stored, monkeypatch):
    monkeypatch.setattr(auto, "IS_RAY_GUARDED", False)
    monkeypatch.setattr(auto, "is_ray_running", lambda: False)
    monkeypatch.setattr(auto.RayPool, "__init__", lambda *_: pytest.fail("Ray was asked for"))
    auto._say_once.cache_clear()
    Path("mine.py").write_text("import os\ndef run(p, rng):\n    return {'x': os.getpid()}")
    said = "".join(tipping(f"{MINE} +model.n={n} ray={ray}").err for n, ray in enumerate(["local", "auto"]))
    assert said.count("local processes") == 1
    assert len(set(stored("out")["x"]) - {os.getpid()}) == 2


@on_windows
def test_a_run_that_hangs_is_ended_and_what_it_printed_is_kept(tipping, stored):
    Path("mine.py").write_text(
        "import time\ndef run(p, rng):\n    print('\\u03c1')\n    time.sleep(600 * p['n'])\n    return {'x': 1}"
    )
    assert "1 run failed" in tipping(f"{MINE} +model.n=0,1 ray=processes ray.workers=1 timeout=8", code=1).err
    assert stored("out")["n"].to_list() == [0]
    assert "ρ" in Path("out/model.log").read_text("utf-8")


@on_windows
def test_a_second_sweep_is_kept_out(tipping):
    with Store.locked(Path("out"), TIPPING):
        assert "it is busy" in tipping(f"{SMALL} out=out", code=2).err
        assert "A sweep is running" in tipping("status out").out


@on_windows
def test_a_file_that_is_held_for_a_moment_is_waited_for(monkeypatch):
    monkeypatch.setattr(system, "HELD_SECONDS", 60)
    write_whole(path := Path("points.csv"), "old")
    threading.Timer(0.5, path.open("rb").close).start()
    write_whole(path, "new")
    assert path.read_bytes() == b"new"


@on_windows
def test_a_file_that_stays_open_is_named_and_no_run_is_lost(tipping, stored, monkeypatch):
    tipping(f"{SMALL} out=out")
    (file,) = Path("out/runs").iterdir()
    with file.open("rb"), Path("out/points.csv").open("rb"), monkeypatch.context() as hurry:
        hurry.setattr(system, "HELD_SECONDS", 1)
        assert "points.csv is read-only, or open in another" in tipping(f"{SMALL} trials=3 out=out", code=1).err
    assert ": 0 computed now, 12 already" in tipping(f"{SMALL} trials=3 out=out").out
    assert len(stored("out")) == 12


@on_windows
def test_a_long_path_and_a_change_of_columns(tipping):
    out = Path(*["long" * 20] * 4)
    tipping(f"{SMALL} out={out}")
    tipping(f"{SMALL} out={out} topology=smallworld m=0")
    assert ": 12 done, 0 missing" in tipping(f"status {out}").out


@on_windows
def test_paths_are_taken_as_typed():
    for name in r"\\server\share\new", r"C:\data\(old)", r"C:\data\[1]", "C:\\my data\\":
        assert parse(f"out={name}").value() == name
    long = "x" * 200
    assert str(system.user_path(rf"\\server\share\{long}")) == rf"\\?\UNC\server\share\{long}"
    assert str(system.user_path(f"C:/a/../{long}")) == rf"\\?\C:\{long}"


def test_words_are_quoted_for_powershell(monkeypatch):
    monkeypatch.setattr(system, "IS_WINDOWS", True)
    line = system.command_line(["tipping", "-m", r"out=C:\a", "m=0,0.05", "who=[O'Neil,$x]"])
    assert line == r"tipping -m out=C:\a m=0,0.05 'who=[O''Neil,$x]'"


@not_on_windows
def test_the_twin_of_confirm_sh_needs_no_shell(tipping, stored):
    Path("ties.csv").write_text("source,target\n" + "".join(f"Łu's %PATH% & co,{n}\n" for n in "abcd"), "utf-8")
    tipping("recruit path=ties.csv m=0 trials=1 ray=off out=r")
    with pytest.raises(SystemExit, match=r"^0$"):
        runpy.run_path("r/confirm.py")
    assert stored("r/confirmed").select("influencers", "adoption").row(0) == (1, 1)
