import os
import subprocess
import sys
import time
from pathlib import Path

import polars as pl
import psutil
import pytest
from hypothesis import settings

from sweeps.cli import main
from sweeps.execution import sessions
from tipping_analysis.report.figures import style

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parents[1]
# Ray gives its workers a low priority, at which other tests would starve them.
os.environ["RAY_worker_niceness"] = "0"  # noqa: SIM112
if sys.platform != "linux":
    # These need network namespaces, SLURM, a local Ray or flock.
    collect_ignore_glob = [f"*test_{name}.py" for name in ("cluster", "slurm", "local_ray", "locking")]


def pytest_collection_modifyitems(items):
    """The cluster's file takes minutes. Begun last, it would leave the other process idle."""
    items.sort(key=lambda item: item.path.name != "test_cluster.py")


@pytest.fixture(autouse=True)
def coarse_figures(request, monkeypatch):
    """Drawing at 300 dpi is slow, and only the tests of the finished page need it."""
    if request.path.name != "test_reports.py":
        monkeypatch.setitem(style._STYLE, "savefig.dpi", 50)


@pytest.fixture(autouse=True)
def no_automatic_check(request, monkeypatch):
    """It starts a process for each sweep of a user's model. Sweeps that tests launch as programs keep it."""
    if request.path.name not in ("test_verify.py", "test_sample_stores.py"):
        monkeypatch.setattr("sweeps.workflows.steps.checker.SAMPLE", 0)


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True, scope="module")
def no_ray_is_left():
    """On a busy machine ray=auto starts one, and keeps it. Its environment would reach the next file's programs."""
    yield
    sessions._close_kept()


@pytest.fixture
def root():
    return ROOT


@pytest.fixture
def tipping(capsys, monkeypatch):
    """Run a command line in this process. It must exit with `code`; its output is returned."""
    monkeypatch.setattr("signal.signal", lambda *_: None)

    def run(line, code=0):
        exited = main(line.split() if isinstance(line, str) else line)
        output = capsys.readouterr()
        assert exited == code, output.err
        return output

    return run


@pytest.fixture
def stored():
    """Read a store as the docs tell users to, in a fixed order."""
    return lambda out: pl.read_parquet(f"{out}/runs/*.parquet").sort(pl.all())


@pytest.fixture
def until():
    def wait(condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not (result := condition()):
            assert time.monotonic() < deadline, "the condition never came true"
            time.sleep(0.05)
        return result

    return wait


@pytest.fixture
def launch():
    """Start a sweep's script. Whatever is left of it is killed when the test ends."""
    started = []

    def start(line, prefix=(), script="sweeps/run.py", **environment):
        command = [*prefix, sys.executable, str(ROOT / script), *line.split()]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(psutil.Popen(command, env=os.environ | environment, start_new_session=True, **pipes))
        return started[-1]

    yield start
    for process in started:
        if process.poll() is None:
            for each in [*process.children(recursive=True), process]:
                each.kill()
            process.wait()


pytest.register_assert_rewrite("model_checks", "slurm_testbed", "testbed")
