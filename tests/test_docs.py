import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import polars as pl
from nbclient import NotebookClient

from sweeps.config.invocation import Invocation
from sweeps.config.request import read_request


def followed(page):
    """Run a tutorial, check that it prints what it shows, and return its messages."""
    script = "".join(re.findall(r"```sh\n(.*?)```", page.read_text(), re.DOTALL))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(["bash", "-ec", script], env=os.environ | {"PATH": path}, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr.decode()
    for shown in re.findall(r"```text\n(.*?)```", page.read_text(), re.DOTALL):
        assert shown in re.sub(r" +\n", "\n", done.stdout.decode())
    return done.stderr.decode()


def test_the_village_tutorial_runs_without_a_warning(root):
    shutil.copytree(root / "examples/village", "examples/village")
    warnings = re.findall("warning.*", followed(root / "docs/village.md"))
    assert [each for each in warnings if "has no token authentication" not in each] == []


def test_the_tutorial_runs_and_its_answer_is_true(root):
    assert ": 77 nodes, 254 edges" in followed(root / "docs/tutorial.md")
    best, second, *_ = pl.read_csv("results/novel/thresholds.csv").filter(mobility=0).sort("f_star").rows(named=True)
    assert best["placement"] == "degree"
    assert best["f_star_high"] < second["f_star_low"]
    assert Path("results/novel/figures/thresholds.png").exists()
    assert Path("results/show/show.html").exists()
    assert pl.read_csv("results/recruit/confirmed/points.csv").select("influencers_mean", "finished").row(0) == (17, 1)


def test_the_reference_pages_are_up_to_date(root):
    for page, write in runpy.run_path(str(root / "scripts/write_reference.py"))["PAGES"].items():
        assert (root / page).read_text() == write(), "run scripts/write_reference.py"


def test_the_quickstart_runs_in_a_kernel_and_resumes_in_another(root):
    def outputs():
        notebook = NotebookClient(nbformat.read(root / "docs/quickstart.ipynb", 4), timeout=300).execute()
        return [output for cell in notebook.cells for output in cell.get("outputs", [])]

    first = outputs()
    club, frame, riot = (each.data["text/html"] for each in first if each.output_type == "execute_result")
    assert all(part in club for part in ("<td>4 of 34</td>", "<img"))
    assert "influencers" in frame
    assert "<th>spread*</th>" in riot
    assert not any("runs," in each.get("text", "") for each in first), "progress must not pile up as lines"
    assert not any(each.output_type == "display_data" for each in outputs()), "nothing is left to compute"


def test_each_command_of_the_gallery_is_a_valid_experiment(root, monkeypatch):
    monkeypatch.chdir(root)
    names = re.findall(r"tipping sweep experiment=(\w+)", (root / "docs/gallery.md").read_text())
    assert names == list(runpy.run_path(str(root / "scripts/write_gallery.py"))["QUESTIONS"])
    for name in names:
        request = read_request(Invocation({"experiment": name}))
        assert len(request.points) > 1
        assert not request.warnings
