"""A Ray cluster on hosts of our own: namespaces on a bridge, with no route out and no shared disk."""

import os
import shlex
import subprocess
import sys
import time
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import psutil

ROOT = Path(__file__).resolve().parents[1]
HEAD = "10.77.0.1:6379"
TOKEN = {"RAY_AUTH_TOKEN": "0123456789abcdef" * 4, "RAY_USAGE_STATS_ENABLED": "0"}
RAY = str(Path(sys.executable).with_name("ray"))
START_NODE = ROOT / "scripts/cluster/start-node"
HAS_TOKENS = tuple(map(int, version("ray").split(".")[:2])) >= (2, 52)


def allowed():
    return (
        subprocess.run("unshare --net --mount --pid --fork ip link set lo up", shell=True, check=False).returncode == 0
    )


def commands(ancestor):
    """Each descendant's whole command, which `ps` would cut. Ray's processes come and go while they are listed."""
    found = {}
    for process in ancestor.children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            found[process] = process.cmdline()
    return found


def named(ancestor, name):
    """The descendants with this in their title."""
    return [process for process, words in commands(ancestor).items() if name in " ".join(words[:1])]


class Host:
    """Its first process holds its namespaces. When that is killed, the system ends all the others."""

    def __init__(self, number, hidden=(), shared=()):
        self.address = f"10.77.0.{number}"
        # The environment and what is shared are put back, since they may lie inside what is hidden.
        libraries = [path for path in os.environ.get("PYTHONPATH", "").split(os.pathsep) if Path(path, "ray").is_dir()]
        kept = list(enumerate(map(shlex.quote, map(str, [sys.prefix, *libraries, *shared])), start=10))
        script = "set -e; " + "".join(f"exec {fd}<{path}; " for fd, path in kept)
        script += "".join(
            f"mkdir -p {path}; mount -t tmpfs none {path}; " for path in map(shlex.quote, map(str, hidden))
        )
        script += "".join(f"mkdir -p {path}; mount -c --bind /proc/self/fd/{fd} {path}; " for fd, path in kept)
        script += "ip link set lo up; echo; while read -r _; do :; done"
        command = [
            "unshare",
            "--net",
            "--mount",
            "--uts",
            "--pid",
            "--fork",
            "--kill-child",
            "--mount-proc",
            "bash",
            "-c",
            script,
        ]
        self._holder = psutil.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd="/")
        assert self._holder.stdout.readline()
        self.first = self._holder.children()[0]

    def enter(self, cwd="/"):
        return ["nsenter", f"--target={self.first.pid}", "--net", "--mount", "--uts", "--pid", f"--wdns={cwd}"]

    def run(self, line, **environment):
        # Closed on purpose: Ray's servers would keep a pipe open.
        log = Path(f"host-{self.address}.log")
        with log.open("w") as output:
            command = [*self.enter(), "bash", "-ec", line]
            done = subprocess.run(
                command, env=os.environ | TOKEN | environment, stdout=output, stderr=output, check=False
            )
        assert done.returncode == 0, log.read_text()
        return log.read_text()

    def processes(self, name):
        return named(self.first, name)

    def commands(self):
        return {process: " ".join(words) for process, words in commands(self.first).items()}

    def kill(self):
        self._holder.kill()
        self._holder.wait()


class Cluster:
    """The head has no CPUs, so all work is done by nodes that see neither the checkout nor `out`."""

    def __init__(self):
        self.head = Host(1)
        self.hosts = [self.head]
        self.head.run("ip link add hub type bridge; ip addr add 10.77.0.1/24 dev hub; ip link set hub up")

    def start_head(self, folder):
        options = f"--num-cpus=0 --include-dashboard=false --object-store-memory=100000000 --temp-dir={folder}"
        # By the recipe, so that the tests show that it turns token authentication on.
        self.head.run(f"PATH={Path(RAY).parent}:$PATH {START_NODE} --node-ip-address={self.head.address} {options}")

    def add_host(self, shared=()):
        number = len(self.hosts) + 1
        host = Host(number, hidden=["/tmp", ROOT], shared=shared)
        self.hosts.append(host)
        ends = f"to{number} netns {self.head.first.pid} type veth peer name eth0 netns {host.first.pid}"
        subprocess.run(["unshare", "--net", "ip", "link", "add", *ends.split()], check=True)
        self.head.run(f"ip link set to{number} master hub up")
        host.run(f"ip addr add {host.address}/24 dev eth0; ip link set eth0 up")
        return host

    def add_node(self, **environment):
        host = self.add_host()
        options = "--num-cpus=1 --object-store-memory=100000000"
        environment |= {"RAY_AUTH_MODE": "token"}
        host.run(f"{RAY} start --address={HEAD} --node-ip-address={host.address} {options}", **environment)
        return host

    def connect(self, host, up):
        self.head.run(f"ip link set to{self.hosts.index(host) + 1} {'up' if up else 'down'}")

    def close(self):
        for host in self.hosts:
            if host.first.is_running():
                host.kill()
        time.sleep(0.1)
