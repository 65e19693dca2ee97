"""The SLURM recipe, under a real SLURM."""

import os
import re
import time
from contextlib import chdir
from pathlib import Path

import polars as pl
import pytest
import slurm_testbed
import testbed

from sweeps import sweep

JOB = "model._target_=mine.run trials=2000"
MODEL = """
import os, time

def run(parameters, rng):
    if os.path.exists(os.environ.get("DAWDLE_WHILE", "")):
        time.sleep(0.5)
    return {"x": rng.random()}
"""
"""Unlike a built-in model, it need not be compiled in every job."""

pytestmark = pytest.mark.skipif(
    not os.environ.get("CI") and not (slurm_testbed.installed() and testbed.allowed()),
    reason="a SLURM of our own needs root, iproute2, slurmctld, slurmd, slurm-client and munge",
)


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    folder = tmp_path_factory.mktemp("slurm")
    with chdir(folder):
        slurm = slurm_testbed.Slurm(folder, shared=tmp_path_factory.getbasetemp())
        try:
            slurm.start()
            yield slurm
        finally:
            slurm.close()


@pytest.fixture
def slurm(started, until):
    until(lambda: started.run("sinfo --noheader --states=idle --format=%D") == "2")
    yield started
    started.run("scancel --me")


@pytest.fixture
def ending(until):
    # Asking SLURM without a pause would take a core from the job.
    return lambda job: until(lambda: time.sleep(0.3) or job.ending(), 240)


@pytest.fixture
def slow():
    """The environment of a job whose workers dawdle until the file `slow` is removed."""
    Path("mine.py").write_text(MODEL)
    Path("slow").touch()
    return {"DAWDLE_WHILE": str(Path("slow").resolve())}


def stand_in(program, script):
    path = Path("bin", program)
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/usr/bin/env bash\n{script}\n")
    path.chmod(0o755)


def has_runs(out):
    return any(Path(out, "runs").glob("*.parquet"))


def test_a_job_uses_both_nodes_and_resumes_after_a_requeue(slurm, slow, until, ending, stored):
    job = slurm.submit("--nodes=2", f"{JOB} out=out", **slow)
    until(lambda: has_runs("out") and all(node.processes("SweepWorker.work") for node in slurm.nodes))
    assert job["MinMemoryNode"] == "0", "which asks for all of it"

    job.warn_of_time_limit()
    until(lambda: job["JobState"] == "PENDING")
    assert 0 < len(stored("out")) < 2000
    Path("slow").unlink()
    assert ending(job) == "COMPLETED", job.log
    assert job["Restarts"] == "1"
    assert stored("out").equals(sweep([*JOB.split(), "ray=off", "out=off"]).sort(pl.all()))
    assert "Traceback" not in job.log
    assert until(lambda: not slurm.leftovers(), 10)


def test_two_jobs_share_a_node_and_one_outlives_the_other(slurm, slow, until, ending):
    options = "--nodes=1 --nodelist=c1 --exclusive=user --mem=1000"
    first, second = (slurm.submit(options, f"{JOB} out={out}", **slow) for out in "ab")
    until(lambda: has_runs("a") and has_runs("b"))
    node = slurm.nodes[0]
    rays = {process.pid for process, command in node.commands().items() if "/ray start" in command}
    agents = (
        process for process, command in node.commands().items() if re.search("runtime_?env.?agent", command, re.I)
    )
    groups = {os.getpgid(agent.pid) for agent in agents}
    assert len(groups) == 2 and groups <= rays, "which lets a job end all of its own Ray, and no other"
    assert any("/raylet" in line for line in slurm.leftovers()), "so the check at the end can fail"
    slurm.run(f"scancel {first.number}")
    assert ending(first) == "CANCELLED"
    Path("slow").unlink()
    assert ending(second) == "COMPLETED", second.log
    assert "nodes" not in "".join(line for line in second.log.splitlines() if line.startswith("warning:"))
    assert until(lambda: not slurm.leftovers(), 10)


def test_a_job_that_gets_nowhere_names_its_missing_node_and_is_not_requeued(slurm, until, ending):
    stand_in("ray", f'[ "$SLURMD_NODENAME" = c1 ] && exec {testbed.RAY} "$@"')
    Path("stuck.py").write_text(
        "import pathlib, time\ndef run(parameters, rng):\n"
        f"    pathlib.Path({str(Path('begun').resolve())!r}).touch()\n    time.sleep(3600)"
    )
    job = slurm.submit("--nodes=2", "model._target_=stuck.run")
    until(Path("begun").exists)
    job.warn_of_time_limit()
    assert ending(job) == "FAILED", job.log
    assert job["Restarts"] == "0"
    assert "Only 1 of the job's 2 nodes" in job.log
    assert "not requeued" in job.log
