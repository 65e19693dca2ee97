import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement

PROGRAM = """
import sys
sys.modules["ray"] = None  # as if it were not installed
from sweeps.cli import main
for keys in sys.argv[1:]:
    print("exit", main(["sweep", "f=0.2", "trials=4", "ray.workers=1", *keys.split()]))
"""


def test_without_ray_the_same_rows_are_made_and_that_is_said_once(tipping, stored):
    sweeps = ["out=first", "out=second ray=local", "out=third ray=cluster"]
    done = subprocess.run([sys.executable, "-c", PROGRAM, *sweeps], capture_output=True, text=True, check=True)
    assert [line for line in done.stdout.splitlines() if line.startswith("exit")] == ["exit 0", "exit 0", "exit 2"]
    assert done.stderr.count("warning: Ray is not installed, so the work is done in local processes.") == 1
    assert "error: ray=cluster: Ray is not installed." in done.stderr
    tipping("sweep f=0.2 trials=4 ray=off out=off")
    assert stored("first").equals(stored("off"))


@pytest.mark.parametrize(
    ("system", "machine", "python", "has_wheels"),
    [
        ("linux", "x86_64", "3.11", True),
        ("linux", "aarch64", "3.14", True),
        ("linux", "ppc64le", "3.12", False),
        ("darwin", "arm64", "3.14", True),
        ("darwin", "x86_64", "3.13", True),
        ("darwin", "x86_64", "3.14", False),
        ("win32", "AMD64", "3.12", True),
        ("win32", "ARM64", "3.14", False),
    ],
)
def test_ray_is_required_where_it_has_wheels(root, system, machine, python, has_wheels):
    needs = map(Requirement, tomllib.loads((root / "pyproject.toml").read_text())["project"]["dependencies"])
    (ray,) = (each for each in needs if each.name == "ray")
    place = {"sys_platform": system, "platform_machine": machine, "python_version": python}
    assert ray.marker.evaluate(place) == has_wheels
