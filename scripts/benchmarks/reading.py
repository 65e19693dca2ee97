"""CPU time and peak memory of reading large network files, each in a fresh process with 4 GB of address space."""

import gzip
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from sweeps.readers.network_files import read_network
from sweeps.readers.source import Hints

NODES, EDGES, CAP = 1_000_000, 10_000_000, 4 * 10**9


def files(folder: Path) -> Iterator[Path]:
    for name, line in {"one-edge-repeated": b"1 2\n", "blank-lines": b"\n", "comments": b"# a\n"}.items():
        (path := folder / f"{name}.gz").write_bytes(gzip.compress(b"1 2\n" + line * (99 * 2**20 // len(line)), 1))
        yield path
    random = np.random.default_rng(0)
    edges = pl.DataFrame(random.integers(1, NODES + 1, (EDGES, 2)), ["source", "target"])
    edges.write_csv(path := folder / "numbers.txt", separator=" ", include_header=False)
    yield path
    (pajek := folder / "numbers.net").write_bytes(f"*Vertices {NODES}\n*Arcs\n".encode() + path.read_bytes())
    yield pajek
    named = edges.select(pl.format("user {}", name).alias(name) for name in edges.columns)
    named.with_columns(weight=random.integers(1, 100, EDGES)).write_csv(path := folder / "names-and-weights.csv")
    yield path


def measure(path: Path) -> None:
    resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))
    start = time.process_time()
    network = read_network(path, Hints())
    seconds = time.process_time() - start
    # getrusage would count the memory of the process that started this one.
    peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024
    print(f"{path.name:24} {len(network.ties):>11,} ties {seconds:5.1f} CPU s {peak / 1e9:5.2f} GB", flush=True)


if __name__ == "__main__":
    if sys.argv[1:]:
        measure(Path(sys.argv[1]))
    else:
        with tempfile.TemporaryDirectory() as folder:
            for path in files(Path(folder)):
                subprocess.run([sys.executable, __file__, path], check=False)
