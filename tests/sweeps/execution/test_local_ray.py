"""Sweeps on a real local Ray."""

import contextlib
import os
import signal
import socket
import threading
from contextlib import suppress
from ipaddress import ip_address
from pathlib import Path

import psutil
import pytest
import testbed
from testbed import named

from sweeps.config.invocation import Invocation
from sweeps.config.request import read_ray
from sweeps.execution.ray_pool import RayPool
from sweeps.store.store import Store

connections = getattr(psutil.Process, "net_connections", None) or psutil.Process.connections  # before psutil 6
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
                    addresses |= {end.ip for each in connections(process) for end in (each.laddr, each.raddr) if end}
            with suppress(psutil.TimeoutExpired):
                sweep.wait(0.2)
        assert sweep.returncode == 0
        proxy.setblocking(False)
        with pytest.raises(BlockingIOError):
            proxy.accept()
    assert addresses
    assert all(ip_address(address.removeprefix("::ffff:")).is_loopback for address in addresses), addresses


@pytest.mark.skipif(
    not os.environ.get("CI") and not testbed.allowed(), reason="network namespaces need root and iproute2"
)
def test_local_ray_tries_no_other_address_on_a_host_that_has_a_network(launch):
    """The host has no route out, and the system counts every attempt to use one, a look-up of a name included."""

    def attempts():
        names, counts = (line.split() for line in host.run("grep ^Ip: /proc/net/snmp").splitlines())
        return int(counts[names.index("OutNoRoutes")])

    host = testbed.Host(1)
    try:
        host.run("! (: >/dev/tcp/10.77.0.2/1) 2>/dev/null")
        assert attempts() == 1
        Path("hosts").write_text(f"127.0.0.1 localhost\n{host.address} host\n")
        host.run(f"hostname host; mount --bind {Path('hosts').resolve()} /etc/hosts")
        host.run(f"ip link add hub type bridge; ip addr add {host.address}/24 dev hub; ip link set hub up")
        sweep = launch(f"{SMALL} out=out", host.enter(Path.cwd()))
        listening = set()
        while sweep.poll() is None:
            listening |= {line.split()[3].rpartition(":")[0] for line in host.run("ss -Hltn; sleep 0.2").splitlines()}
        assert sweep.returncode == 0, sweep.stderr.read()
        assert listening
        assert listening <= {"127.0.0.1", "[::1]", "[::ffff:127.0.0.1]"}
        assert attempts() == 1
    finally:
        host.kill()


@pytest.mark.parametrize("change", ["del ray._private.node.Node.start_api_server", "ray.__version__ = '2.999.0'"])
def test_a_ray_that_cannot_be_guarded_is_not_started(launch, root, change):
    # Were the refusal to fail, this Ray could still not start.
    Path("changed.py").write_text(
        f"import runpy, ray, ray._private.node\n{change}\nray.init = None\n"
        f"runpy.run_path({str(root / 'sweeps/run.py')!r}, run_name='__main__')"
    )
    sweep = launch(f"{SMALL} out=out", script=Path("changed.py").resolve())
    assert sweep.wait() == 2
    assert "cannot be kept from reaching beyond this machine" in sweep.stderr.read()


def test_a_long_tmpdir_does_no_harm_and_workers_use_a_token(launch, stored):
    folder = Path("scratch-of-one-job-" * 3).resolve()
    folder.mkdir()
    Path("mine.py").write_text(
        "import os\ndef run(parameters, rng):\n    return {'token': int(os.environ.get('RAY_AUTH_MODE') == 'token')}"
    )
    sweep = launch("model._target_=mine.run trials=1 ray.workers=1 out=out", TMPDIR=str(folder))
    _, message = sweep.communicate()
    assert sweep.returncode == 0, message
    assert stored("out")["token"].item() == testbed.HAS_TOKENS
    assert ("no token authentication" in message) != testbed.HAS_TOKENS


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_ended_sweep_leaves_no_process_and_resumes(tipping, under_way, stored, until, undisturbed, ending):
    sweep = under_way("out=out ray.workers=1")
    family = sweep.children(recursive=True)
    sweep.send_signal(ending)
    assert sweep.wait() == (-ending if ending == signal.SIGKILL else 128 + ending)
    until(lambda: all(map(has_ended, family)), seconds=60)
    message = sweep.stderr.read()
    assert "Traceback" not in message
    assert "SIGTERM" not in message
    kept = len(Store.open(Path("out")))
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


def test_a_pool_that_is_closed_while_ray_starts_never_calls_it(monkeypatch):
    """The work may end first. Ray is then shut down as soon as it is up, and a call would end the process."""
    may_start, packed = threading.Event(), []

    @contextlib.contextmanager
    def slow_ray(_):
        yield may_start.wait()

    monkeypatch.setattr("sweeps.execution.sessions.local_ray", slow_ray)
    monkeypatch.setattr("sweeps.execution.ray_pool.release", lambda *_: None)
    monkeypatch.setattr("sweeps.execution.ray_pool.pack", packed.append)
    monkeypatch.setattr("sweeps.execution.sessions._kept", [])
    pool = RayPool(None, read_ray(Invocation({"ray": "auto"})))
    pool.close()
    may_start.set()
    pool._session.close()
    assert (pool._keeper.result(10), packed) == (None, [])
