import os
import re
import subprocess
import sys
from pathlib import Path

import polars as pl


def test_the_tutorial_runs_and_its_answer_is_true(root):
    script = "".join(re.findall(r"```sh\n(.*?)```", (root / "docs/tutorial.md").read_text(), re.DOTALL))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(["bash", "-ec", script], env=os.environ | {"PATH": path}, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr.decode()
    assert b": 34 nodes, 78 edges" in done.stderr
    shown = re.search(r"```text\n(.*?)```", (root / "docs/tutorial.md").read_text(), re.DOTALL)[1]
    assert shown in re.sub(r" +\n", "\n", done.stdout.decode())
    best, second, *_ = pl.read_csv("results/club/thresholds.csv").filter(mobility=0).sort("f_star").rows(named=True)
    assert best["placement"] == "degree"
    assert best["f_star_high"] < second["f_star_low"]
    assert Path("results/club/figures/thresholds.png").exists()
    assert Path("results/show/animation.gif").exists()
