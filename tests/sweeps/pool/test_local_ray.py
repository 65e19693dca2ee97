"""Sweeps on a real local Ray."""

import signal
import socket
from contextlib import suppress
from ipaddress import ip_address
from pathlib import Path

import psutil
import pytest
from testbed import named

from sweeps.store.reading import read_store

SMALL = "-m topology=lattice,smallworld m=0,0.05 trials=3"
LONG = "-m f=0.02,0.2,0.4 m=0.5 trials=500"


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    from sweeps import sweep

    out = tmp_path_factory.mktemp("undisturbed")
    sweep([*LONG.split(), "ray=off", f"out={out}"])
    return out


@pytest.fixture
def under_way(launch, until):
    """Start a sweep that has saved some runs, and needs minutes for the rest unless `slow` is removed."""

    def start(line):
        Path("slow").touch()
        sweep = launch(f"{LONG} {line}", script="tests/dawdling.py", DAWDLE_WHILE=str(Path("slow").resolve()))
        until(lambda: list(Path("out/runs").glob("*.parquet")))
        return sweep

    return start


@pytest.mark.parametrize("workers", [1, 2])
def test_any_number_of_workers_gives_the_same_rows(tipping, launch, stored, workers):
    Path("analysis.py").write_text("raise SystemExit('the user has a module of this name')")
    tipping(f"sweep {SMALL} ray=off out=off")
    sweep = launch(f"{SMALL} ray.workers={workers} out=pool")
    assert sweep.wait() == 0, sweep.stderr.read()
    assert stored("pool").equals(stored("off"))


def test_local_ray_talks_on_loopback_alone(launch):
    """Every HTTP request, a metadata probe included, would come to this proxy."""
    with socket.create_server(("127.0.0.1", 0)) as proxy:
        address = f"http://127.0.0.1:{proxy.getsockname()[1]}"
        proxies = dict.fromkeys(["http_proxy", "https_proxy", "HTTP_PROXY", "HTTPS_PROXY"], address)
        sweep = launch(f"{SMALL} out=out", **proxies, no_proxy="127.0.0.1,localhost", NO_PROXY="127.0.0.1,localhost")
        addresses = set()
        while sweep.poll() is None:
            with suppress(psutil.Error):
                for process in sweep, *sweep.children(recursive=True):
                    addresses |= {
                        end.ip for each in process.net_connections() for end in (each.laddr, each.raddr) if end
                    }
            with suppress(psutil.TimeoutExpired):
                sweep.wait(0.2)
        assert sweep.returncode == 0
        proxy.setblocking(False)
        with pytest.raises(BlockingIOError):
            proxy.accept()
    assert addresses
    assert all(ip_address(address.removeprefix("::ffff:")).is_loopback for address in addresses), addresses


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_ended_sweep_leaves_no_process_and_resumes(tipping, under_way, stored, until, undisturbed, ending):
    sweep = under_way("out=out ray.workers=1")
    family = sweep.children(recursive=True)
    sweep.send_signal(ending)
    assert sweep.wait() != 0
    until(lambda: all(map(has_ended, family)), seconds=60)
    assert "Traceback" not in sweep.stderr.read()
    kept = len(read_store(Path("out")).index)
    assert 0 < kept < 1500
    assert f": {1500 - kept:,} computed now" in tipping(f"sweep {LONG} out=out ray=off").out
    assert stored("out").equals(stored(undisturbed))


def test_killed_actors_are_replaced(under_way, stored, undisturbed):
    sweep = under_way("out=out ray.workers=2")
    actors = named(sweep, "SweepWorker")
    assert actors
    for actor in actors:
        actor.kill()
    Path("slow").unlink()
    assert sweep.wait() == 0, sweep.stderr.read()
    assert stored("out").equals(stored(undisturbed))
