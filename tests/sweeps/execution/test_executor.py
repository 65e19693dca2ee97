"""The executor with real workers: runs that raise, crash, hang, print, and start threads or processes."""

import os
import time
from concurrent.futures import Future
from pathlib import Path
from threading import Event

import pytest

import sweeps
from sweeps.adapters.built_in import BuiltInModel
from sweeps.execution import auto, ray_pool
from sweeps.execution.calls import Calls
from sweeps.execution.desk import Desk
from sweeps.execution.ray_session import allotted_cpus
from tipping_core.errors import SweepError

SMALL = "sweep -m ray=off out=out f=0.1,0.2,0.4 m=0,0.1 trials=3"
MINE = "sweep -m model._target_=mine.run trials=1 out=out"


def test_a_worker_hands_back_what_it_has_no_time_for():
    done = Desk(Calls()).work([(time.sleep, [0.2])] + [(abs, [-1])] * 9, seconds=0.19)
    assert done.count + done.piece == 1


def test_a_worker_answers_in_the_middle_of_a_slow_task_and_begins_no_other():
    release, begun, desk = Event(), [], Desk(Calls())
    first = desk.work([(abs, [-1]), (abs, [-2]), (release.wait, []), (begun.append, [3])], seconds=0.3)
    assert (first.result, first.piece, first.running_for > 0) == ([1, 2], 1, True)
    release.set()
    last = desk.work(None, 0)
    assert (last.result, last.running_for, begun) == ([True], None, [])


@pytest.mark.parametrize("ray", ["off", "processes", "local"])
def test_each_back_end_runs_any_model_once_on_one_thread(launch, stored, ray):
    """A model may also use signals, and processes of its own."""
    Path("mine.py").write_text(
        "import multiprocessing, signal, time, numba, polars, threadpoolctl\n"
        "def square(x):\n    return x * x\n"
        "def run(p, rng):\n"
        f"    if {ray != 'off'} and p['n'] == 30:\n        signal.signal(signal.SIGALRM, print)\n"
        "    print(p['n'], file=open('begun', 'a'))\n"
        "    time.sleep(1.5 * (p['n'] == 10))\n"
        "    with multiprocessing.get_context('fork').Pool(1) as pool:\n        x = pool.apply(square, [p['n']])\n"
        "    blas = max(each['num_threads'] for each in threadpoolctl.threadpool_info())\n"
        "    return {'x': x, 'threads': max(blas, numba.get_num_threads()), 'polars': polars.thread_pool_size()}\n"
    )
    sweep = launch(f"{MINE.removeprefix('sweep')} +model.n=range(0,40) ray={ray} verify=off", OPENBLAS_NUM_THREADS="2")
    assert sweep.wait() == 0, sweep.stderr.read()
    assert sorted(map(int, Path("begun").read_text().split())) == list(range(40))
    runs = stored("out")
    assert (runs["x"] == runs["n"] ** 2).all()
    assert (runs["threads"] == 1).all()
    assert ray == "off" or (runs["polars"] == 1).all()


def test_a_passed_function_whose_processes_cannot_import_it_is_told_why():
    def run(p, rng):
        import multiprocessing

        with multiprocessing.get_context("fork").Pool(1) as pool:
            return {"x": pool.apply(lambda: 1)}

    with pytest.raises(RuntimeError, match="starts processes of its own"):
        sweeps.study(model=run, ray="off")


def test_a_run_that_gets_its_worker_killed_is_named_with_the_cause(tipping, monkeypatch):
    monkeypatch.setattr("sweeps.execution.scheduler.MOST_CRASHES", 1)
    Path("mine.py").write_text("import os\ndef run(p, rng):\n    return {'x': p['n'] or os.kill(os.getpid(), 9)}")
    assert "lack of memory" in tipping(f"{MINE} +model.n=0,1,2 ray=processes on_error=continue", code=1).err
    assert "n=0 seed=0 trial=0: It lost its worker 1 times. The last one was killed" in tipping("status out").out


@pytest.mark.parametrize(
    ("message", "said", "counts"),
    [
        ("The actor died because its node has died.\n\tthe actor's node was preempted: spot", "preempted", False),
        ("The actor died because its node has died. Node Id: 5", "with its node", False),
        ("Task was killed due to the node running low on memory.", "lack of memory", True),
        ("The actor is dead because its worker process has died.", "abruptly", True),
    ],
)
def test_rays_losses_are_told_apart(message, said, counts):
    loss = ray_pool.loss_of(RuntimeError(message))
    assert (said in str(loss), loss.may_be_the_task) == (True, counts)


@pytest.mark.parametrize(("ray", "place"), [("processes", "tipping-"), ("local", "plasma")])
def test_a_large_array_is_shared_and_not_copied(launch, ray, place):
    Path("sharing.py").write_text(
        "import operator, numpy as np\n"
        "from sweeps.execution.executor import Executor, RaySettings\nfrom sweeps.execution.calls import Calls\n"
        "array = np.ones(2**20)\n"
        "def where(array=array):\n"
        "    maps = [line.split() for line in open('/proc/self/maps')]\n"
        "    *_, own = (each for each in maps if int(each[0].split('-')[0], 16) <= array.ctypes.data)\n"
        "    return array.flags.writeable, int(array.sum()), own[5:]\n"
        f"with Executor(Calls((where,)), RaySettings({ray!r}, 1)) as executor:\n"
        "    print(*executor.results([(operator.call, [])]))\n"
    )
    printed, errors = launch("", script=Path("sharing.py").resolve()).communicate()
    assert f"True, {2**20}" in printed, errors
    assert place in printed


@pytest.mark.parametrize(
    ("seconds", "done", "left", "cpus", "start", "expected"),
    [
        (0.5, 1000, 100_000, 2, 4, True),
        (0.5, 1000, 10_000, 2, 4, False),
        (0.5, 1000, 10_000, 2, 0.5, True),
        (0.5, 1000, 10_000, 16, 4, True),
        (0.5, 1000, 10**8, 1, 4, False),
        (1.0, 0, 10**6, 8, 4, False),
        (3.0, 0, 10, 8, 4, True),
    ],
)
def test_auto_brings_in_workers_when_they_save_more_than_their_start(seconds, done, left, cpus, start, expected):
    assert auto.is_worth_it(seconds, done, left, cpus, start) == expected


def test_auto_goes_on_in_local_processes_if_ray_cannot_start(monkeypatch):
    class Broken:
        def __init__(self, settings):
            self.settings, self.started, self.close, self.callers = settings, Future(), list, []
            self.started.set_exception(SweepError("Ray did not start (a made-up fault)."))

    monkeypatch.setattr(ray_pool, "open_session", Broken)
    with pytest.warns(sweeps.SweepWarning, match="goes on in local processes.*made-up fault"):
        runs = sweeps.study(model=lambda p, rng: {"pid": __import__("os").getpid()}, trials=3).runs
    assert len(runs) == 3
    assert os.getpid() not in runs["pid"].to_list()


def test_a_ray_that_the_user_started_is_neither_mistaken_nor_waited_for(launch):
    Path("theirs.py").write_text(
        "import pytest, sweeps\nfrom sweeps.execution import ray_pool, ray_session\nray_pool._TAKEN_SECONDS = 0\n"
        "with ray_session.local_ray(1):\n"
        "    import ray\n"
        "    hog = ray.remote(num_cpus=1)(type('Hog', (), {'ping': lambda self: 1})).remote()\n"
        "    ray.get(hog.ping.remote())\n"
        "    with pytest.raises(ValueError, match='already joined the Ray at'):\n"
        "        sweeps.study(f=0.2, ray={'mode': 'cluster', 'address': '127.0.0.1:1'})\n"
        "    with pytest.raises(RuntimeError, match='hold all 1 of'):\n"
        "        sweeps.study(f=0.2, ray='local')\n"
    )
    script = launch("", script=Path("theirs.py").resolve())
    assert script.wait(120) == 0, script.stderr.read()


@pytest.fixture
def faulty(monkeypatch):
    """One run raises, and takes down the piece that holds it."""
    sound = BuiltInModel.run

    def run(self, batch):
        for world in batch.partition_by("f", "trial"):
            if len(world.filter(f=0.2, mobility=0.1, trial=1)):
                raise ZeroDivisionError("a made-up fault")
            yield from sound(self, world)

    monkeypatch.setattr(BuiltInModel, "run", run)
    return lambda: monkeypatch.setattr(BuiltInModel, "run", sound)


def test_a_failing_run_stops_the_sweep_by_default(tipping, faulty):
    message = tipping(SMALL, code=1).err
    assert "f=0.2 m=0.1 M=5 steps=200 seed=0 trial=1 failed" in message
    assert "a made-up fault" in message
    assert "of which 1 failed" in tipping("status out").out


def test_on_error_continue_finishes_the_rest_and_a_rerun_retries(tipping, faulty):
    assert ": 1 run failed" in tipping(f"{SMALL} on_error=continue", code=1).err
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
