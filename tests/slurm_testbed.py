"""A real SLURM on the test bed's hosts: a controller and two nodes, each node with a /tmp of its own.

It is set up as awkward sites are. SLURM's names for the nodes are not their hosts' names, processes are tracked
by parentage alone, and TMPDIR is long.
"""

import os
import re
import shlex
import shutil
import sys
from pathlib import Path

from testbed import ROOT, Cluster

RECIPE = ROOT / "scripts/cluster/sweep.sbatch"
LONG_TMPDIR = "/tmp/" + "scratch-of-one-job-" * 3
_SETTINGS = """
ClusterName=testbed
SlurmctldHost=control
SlurmUser=root
AuthInfo=socket={folder}/munge,cred_expire=5
StateSaveLocation={folder}
SlurmctldPidFile={folder}/control.pid
SlurmdPidFile=/tmp/slurmd.pid
SlurmdSpoolDir=/tmp/slurmd
SlurmdParameters=config_overrides
SchedulerType=sched/builtin
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=100
ProctrackType=proctrack/linuxproc
NodeName=c[1-2] NodeHostname=host[1-2] CPUs=2 RealMemory=4000
PartitionName=main Nodes=c[1-2] Default=YES
"""


def installed():
    return all(map(shutil.which, ["slurmctld", "slurmd", "sbatch", "munged"]))


class Slurm:
    """`folder` and the checkout are the file system that the hosts share."""

    def __init__(self, folder, shared):
        self.folder, self._shared = folder, shared
        self._cluster = Cluster()
        self.nodes = []

    def start(self):
        folder, control = self.folder, self._cluster.head
        self.nodes = [self._cluster.add_host(shared=[ROOT, self._shared]) for _ in range(2)]
        names = dict(zip(["control", "host1", "host2"], self._cluster.hosts, strict=True))
        (folder / "slurm.conf").write_text(_SETTINGS.format(folder=folder))
        (folder / "hosts").write_text(
            "127.0.0.1 localhost\n" + "".join(f"{host.address} {name}\n" for name, host in names.items())
        )
        (folder / "key").write_bytes(os.urandom(64))
        (folder / "key").chmod(0o600)
        for name, host in names.items():
            host.run(f"hostname {name}; mount --bind {folder}/hosts /etc/hosts")
        files = f"--key-file={folder}/key --socket={folder}/munge --pid-file={folder}/munge.pid"
        control.run(f"munged --force {files} --seed-file={folder}/seed --log-file={folder}/munge.log")
        self.run(f"slurmctld -c -L {folder}/control.log")
        for number, node in enumerate(self.nodes, start=1):
            node.run(f"mkdir /tmp/slurmd {LONG_TMPDIR}")
            self.run(f"slurmd -N c{number} -L {folder}/c{number}.log", node)

    def run(self, line, host=None, **environment):
        line = f"cd {shlex.quote(str(Path.cwd()))}; {line}"
        return (host or self._cluster.head).run(line, SLURM_CONF=str(self.folder / "slurm.conf"), **environment).strip()

    def submit(self, options, keys, **environment):
        """Only what is named reaches the job. Programs in ./bin stand in for the environment's."""
        path = os.pathsep.join([str(Path("bin").resolve()), str(Path(sys.executable).parent), os.environ["PATH"]])
        environment |= {"PATH": path, "TMPDIR": LONG_TMPDIR}
        exported = ",".join([*environment, *({"HOME", "PYTHONPATH"} & set(os.environ)), "SLURM_CONF"])
        return Job(self, self.run(f"sbatch --parsable --export={exported} {options} {RECIPE} {keys}", **environment))

    def leftovers(self):
        """Ray's processes and folders on the nodes."""
        return [
            line
            for node in self.nodes
            for line in [*node.commands().values(), *node.run("ls /tmp").splitlines()]
            if re.search(r"/ray/|/ray start|^ray::|^ray-", line)
        ]

    def close(self):
        self._cluster.close()


class Job:
    def __init__(self, slurm, number):
        self._slurm, self.number = slurm, number

    def __getitem__(self, field):
        return re.search(rf"\b{field}=(\S*)", self._slurm.run(f"scontrol show job {self.number}"))[1]

    @property
    def log(self):
        return Path(f"slurm-{self.number}.out").read_text()

    def ending(self):
        """How the job ended, or None while it has not."""
        state = self["JobState"]
        return None if state in ("PENDING", "RUNNING", "COMPLETING") else state

    def warn_of_time_limit(self):
        self._slurm.run(f"scancel --batch --signal=USR1 {self.number}")
