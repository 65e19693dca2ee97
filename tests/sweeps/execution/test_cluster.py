"""Sweeps on a real cluster of several nodes, through faults."""

import os
import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import polars as pl
import psutil
import pytest
import testbed
from testbed import HEAD, TOKEN

from sweeps import sweep

JOB = "-m f=0.02,0.2,0.4 m=0.5 trials=1500"
OWN_JOB = "model._target_=mine.run trials=4500"
SLOW = {"DAWDLE_WHILE": "/"}
"""Such a node would need a quarter of an hour for the job."""
ON_CLUSTER = f"ray=cluster ray.address={HEAD} out=out"

pytestmark = pytest.mark.skipif(
    not os.environ.get("CI") and not testbed.allowed(), reason="network namespaces need root and iproute2"
)


@pytest.fixture
def cluster():
    cluster, folder = testbed.Cluster(), tempfile.mkdtemp(dir="/tmp")
    try:
        cluster.start_head(folder)
        yield cluster
    finally:
        cluster.close()
        shutil.rmtree(folder, ignore_errors=True)


@pytest.fixture
def drive(cluster, launch):
    return lambda line, **options: launch(line, cluster.head.enter(Path.cwd()), **TOKEN | options)


def saved_rows():
    return sum(len(pl.read_parquet(path.read_bytes())) for path in Path("out/runs").glob("*.parquet"))


def works(host):
    return host.processes("SweepWorker.work")


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    return sweep([*JOB.split(), "ray=off", f"out={tmp_path_factory.mktemp('undisturbed')}"]).sort(pl.all())


def test_a_sweep_outlives_whatever_befalls_its_nodes(cluster, drive, stored, until, undisturbed):
    first, second = cluster.add_node(**SLOW), cluster.add_node(**SLOW)
    first.run(f"test ! -e {testbed.ROOT}/sweeps -a ! -e {Path.cwd()}")
    driver = drive(f"{JOB} {ON_CLUSTER}", script="tests/dawdling.py")
    until(lambda: works(first) and works(second))

    actors = first.processes("SweepWorker") + second.processes("SweepWorker")
    for actor in actors:
        actor.kill()
    until(lambda: not any(actor.is_running() for actor in actors))
    until(lambda: works(first) and works(second))

    cluster.connect(first, up=False)
    before = saved_rows()
    until(lambda: saved_rows() != before)
    cluster.connect(first, up=True)

    # One node hangs and the other dies. Only the newcomer can finish, the hung node's batch included.
    until(lambda: works(second))[0].suspend()
    first.kill()
    assert driver.poll() is None
    cluster.add_node()
    assert driver.wait(180) == 0, driver.stderr.read()
    assert stored("out").equals(undisturbed)


@pytest.fixture
def under_way(cluster, drive, until):
    """A sweep that has saved some runs. Unlike a built-in model, its own need not be compiled on the node."""
    Path("mine.py").write_text(
        "import os, time\ndef run(parameters, rng):\n"
        "    time.sleep(0.2 * ('DAWDLE_WHILE' in os.environ))\n    return {'x': rng.random()}"
    )
    cluster.add_node(**SLOW)
    driver = drive(f"{OWN_JOB} {ON_CLUSTER}")
    until(saved_rows)
    return driver


def test_a_dead_head_stops_the_sweep_with_a_message(cluster, under_way, stored, tipping):
    driver = under_way
    for server in cluster.head.processes("gcs_server") + cluster.head.processes("raylet"):
        server.kill()
    assert driver.wait(60) == 1
    assert "the same command goes on" in driver.stderr.read()
    assert " 0 already stored" not in tipping(f"sweep {OWN_JOB} ray=off out=out").out
    tipping(f"sweep {OWN_JOB} ray=off out=undisturbed")
    assert stored("out").equals(stored("undisturbed"))


def test_what_keeps_a_sweep_off_the_cluster_is_named(cluster, drive):
    def refusal(line="", **environment):
        driver = drive(f"f=0.2 trials=1 {ON_CLUSTER} {line}", **environment)
        assert driver.wait(60) != 0
        message = driver.stderr.read()
        assert "Traceback" not in message
        assert not saved_rows()
        return message

    assert "nothing answers" in refusal("ray.address=10.77.0.1:1")
    assert "RAY_ADDRESS=ray://10.77.0.1:10001" in refusal("ray.address=auto", RAY_ADDRESS="ray://10.77.0.1:10001")
    assert "RAY_ADDRESS=10.77.0.1:1 " in refusal("ray.address=auto", RAY_ADDRESS="10.77.0.1:1")
    Path("other").mkdir()
    Path("other/sitecustomize.py").write_text("import ray\nray.__version__ = '2.0.0'")
    assert "Ray: 2.0.0" in refusal(PYTHONPATH=str(Path("other").resolve()))

    faked = "import ray._private.utils as u, ray\nu.compute_version_info = lambda: (ray.__version__, '3.99.0')"
    Path("other/sitecustomize.py").write_text(faked)
    assert "Python: 3.99.0" in refusal(PYTHONPATH=str(Path("other").resolve()))

    # A driver whose model differs from the code that its node runs.
    Path("other/sitecustomize.py").write_text(
        "import tipping_core.models.tipping as t\nvars(t.DECLARATION)['version'] = 99"
    )
    shutil.rmtree("out")
    cluster.add_node()
    assert "the driver has version 99" in refusal(PYTHONPATH=str(Path("other").resolve()))


def test_a_wrong_token_is_refused_or_the_lack_of_tokens_is_warned_of(cluster, drive):
    driver = drive(f"f=0.2 trials=1 {ON_CLUSTER}", RAY_AUTH_TOKEN="f" * 64)
    if testbed.HAS_TOKENS:
        assert driver.wait(60) == 2
        assert "token is missing or wrong" in driver.stderr.read()
    else:
        cluster.add_node()
        assert driver.wait(120) == 0
        assert "has no token authentication" in driver.stderr.read()


@pytest.mark.skipif(not testbed.HAS_TOKENS, reason="this Ray has no token authentication")
def test_workers_that_cannot_start_bring_up_the_clusters_authentication(cluster, drive):
    Path("fatal.py").write_text(
        "import os, runpy, sweeps.execution.ray_pool as pool\npool._MOST_FAILED_STARTS = 0\n"
        "class Dying(pool.SweepWorker):\n    def prepare(self):\n        os._exit(1)\n"
        f"pool.SweepWorker = Dying\nrunpy.run_path({str(testbed.ROOT / 'sweeps/run.py')!r}, run_name='__main__')"
    )
    cluster.add_node()
    driver = drive(f"f=0.2 trials=1 {ON_CLUSTER}", script=Path("fatal.py").resolve())
    _, message = driver.communicate(timeout=120)
    assert driver.returncode == 1, message
    assert "Workers cannot start" in message
    assert "Start its nodes with RAY_AUTH_MODE=token" in message


def test_demand_is_signalled_and_a_users_files_reach_the_node_that_joins(cluster, drive, until, stored):
    Path("network.txt").write_text("1 2\n2 3\n3 4\n")
    Path("mine.py").write_text("def run(parameters, rng):\n    return {'x': rng.random()}")
    jobs = ["model._target_=mine.run", "topology=file path=network.txt"]
    first = drive(f"{jobs[0]} {ON_CLUSTER} out=0")
    until(
        lambda: (
            "{'CPU': 1.0}: 1+ pending"
            in cluster.head.run(f"RAY_AUTH_MODE=token {testbed.RAY} status --address={HEAD} || true")
        ),
        40,
    )
    cluster.add_node()
    assert first.wait(120) == drive(f"{jobs[1]} {ON_CLUSTER} out=1").wait(120) == 0
    for number, job in enumerate(jobs):
        assert stored(number).equals(sweep([*job.split(), "ray=off", f"out=off{number}"]).sort(pl.all()))


def test_replays_and_recruiting_reach_a_node_that_has_none_of_the_code(cluster, drive, tipping):
    cluster.add_node()
    for line, file in ("curves f=0.2 trials=4", "curves.csv"), ("recruit N=16 m=0 --effort 0.1", "recruits.csv"):
        driver = drive(f"{line} {ON_CLUSTER}/{file}", script=Path(testbed.RAY).with_name("tipping"))
        assert driver.wait(120) == 0, driver.stderr.read()
        tipping(f"{line} ray=off out=off/{file}")
        assert Path("out", file, file).read_text() == Path("off", file, file).read_text()


def test_a_hung_head_stops_the_sweep_with_a_message(cluster, under_way):
    driver = under_way
    cluster.head.processes("gcs_server")[0].suspend()
    _, message = driver.communicate(timeout=120)
    assert driver.returncode == 1, message
    assert message.splitlines()[-1].startswith("error: Ray's head has not answered")


def test_sigterm_stops_a_sweep_with_one_line_however_long_that_takes(cluster, under_way):
    driver = under_way
    (sweep_process,) = driver.children()
    # Leaving a head that hangs takes longer than the 3 s after which Ray's own handler would abort.
    cluster.head.processes("gcs_server")[0].suspend()
    with suppress(psutil.NoSuchProcess):
        while driver.poll() is None:
            sweep_process.terminate()
            time.sleep(0.5)
    _, message = driver.communicate()
    assert driver.returncode == 143, message
    assert message.splitlines()[-1].startswith("Interrupted."), message
    assert "SIGTERM" not in message
