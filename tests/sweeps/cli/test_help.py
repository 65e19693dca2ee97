import os
import subprocess
import sys
from pathlib import Path

import pytest

from sweeps.cli import completion
from sweeps.cli.arguments import Parser
from sweeps.cli.commands import COMMANDS


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_is_listed_and_explained(tipping, name):
    assert f"\n  {name} " in tipping("help").out
    assert f"tipping {name} " in tipping(f"help {name}").out


def test_a_key_is_explained_for_each_model_that_has_it(tipping):
    said = tipping("help memory").out
    assert all(each in said for each in ("default: 5; with model=tipping", "default: 12", "long, none, short"))
    assert "Did you mean 'N'?" in tipping("help agents", code=2).err


@pytest.mark.parametrize("shell", ["bash", "zsh", "fish"])
def test_a_shell_gets_its_script(tipping, shell):
    assert "_ARGCOMPLETE" in tipping(f"completion {shell}").out


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        completion._table()
        yield


@pytest.mark.parametrize(
    ("line", "offers"),
    [
        ("sw", "sweep"),
        ("help topo", "topology"),
        ("sweep m=0 -m topo", "topology="),
        ("sweep topology=lattice,sm", "lattice,smallworld"),
        ("sweep experiment=ttu", "ttu ttu_as_run"),
        ("sweep --config-dir mine experiment=d", "dense"),
        ("sweep torus=", "false true"),
        ("show path=mine/", "mine/experiment/"),
        ("solve --within 5 ray.w", "ray.workers="),
        ("fit mine --method c", "censored"),
        ("compare mine --by topo", "topology"),
        ("merge a --out b mi", "mine/"),
        ("sweep m=0 --config-d", "--config-dir"),
        ("plot mine --y ado", "adoption"),
        ("status mi", "mine/"),
    ],
)
def test_tab_completes_without_the_slow_imports(cache, root, line, offers):
    Path("mine/experiment").mkdir(parents=True)
    Path("mine/experiment/dense.yaml").touch()
    asked = {"_ARGCOMPLETE": "1", "COMP_LINE": f"tipping {line}", "COMP_POINT": str(len(line) + 8)}
    asked |= {"_ARGCOMPLETE_STDOUT_FILENAME": "offers", "_ARGCOMPLETE_COMP_WORDBREAKS": " =", "PYTHONPATH": str(root)}
    program = "import sys; sys.modules.update(numba=None, ray=None, hydra=None); import sweeps.cli; sweeps.cli.main()"
    subprocess.run([sys.executable, "-c", program], env=os.environ | asked, check=True)
    assert sorted(Path("offers").read_text().split()) == offers.split()


def test_a_new_command_is_completed_with_no_more_work(monkeypatch):
    def new(arguments):
        parser = Parser("new", "", arguments)
        parser.add_argument("--shape", choices=["round"])
        parser.read()

    monkeypatch.setitem(COMMANDS, "new", new)
    *_, flag = completion._declared()["commands"]["new"]
    assert (flag["names"], flag["choices"]) == (["--shape"], ["round"])
