"""`fit`, `report`, `show` and `reproduce`, as a user runs them."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest
from PIL import Image
from playwright.sync_api import sync_playwright

from tipping_analysis.tables import write_latex

SWEEP = "sweep -m ray=off topology=lattice,smallworld m=0,0.05 trials=2"


def test_the_report_works_offline_on_a_phone(tipping):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium and not os.environ.get("CI"):
        pytest.skip("no Chromium on PATH")
    tipping(f"{SWEEP} out=<b>x")
    tipping("report <b>x")
    address, requests = Path("<b>x/report.html").resolve().as_uri(), []
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
        browser = playwright.chromium.launch(executable_path=chromium, args=quiet)
        page = browser.new_page(viewport={"width": 360, "height": 700})
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        shown = page.evaluate("[...document.images].map(image => image.naturalWidth > 0 && image.width > 200)")
        assert len(shown) > 2
        assert all(shown)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert page.inner_text("h1").startswith("<b>x")
        assert page.locator("b").count() == 0
        titles, text = page.locator("h2").all_inner_texts(), page.inner_text("body")
    assert len([url for url in requests if not url.startswith("data:")]) == 1
    assert (titles[0], titles[-1]) == ("Findings", "How this was made")
    assert all(f"f* = {f_star:.4f}" in text for f_star in pl.read_csv("<b>x/thresholds.csv")["f_star"])


@pytest.mark.parametrize("keys", ["f=0.3 trials=1", "f=0,1 trials=1", "f=0.01,0.02 m=0 N=1", "m=0 M=0,1,2,3 seed=0,1"])
def test_any_sweep_gets_a_report_that_says_what_it_lacks(tipping, keys):
    tipping(f"sweep -m ray=off out=out trials=1 {keys}")
    tipping("report out")
    tipping("fit out --method censored")
    assert "What these runs cannot show" in Path("out/report.html").read_text()


@pytest.mark.parametrize("command", ["fit", "report", "status"])
def test_a_missing_empty_or_foreign_folder_is_named(tipping, command):
    assert "no such folder" in tipping(f"{command} out", code=2).err
    Path("out").mkdir()
    assert "empty" in tipping(f"{command} out", code=2).err
    Path("out/notes.txt").touch()
    assert "something other than" in tipping(f"{command} out", code=2).err


def test_an_unfinished_sweep_is_marked(tipping):
    tipping("sweep ray=off out=out trials=2")
    next(Path("out/runs").iterdir()).unlink()
    assert "no readable runs" in tipping("report out", code=2).err
    tipping("sweep ray=off out=out trials=1")
    tipping("report out")
    assert "unfinished: 50 runs are missing" in Path("out/report.html").read_text()


def test_what_the_means_and_fits_pass_over_is_said(tipping):
    tipping("sweep -m ray=off out=out trials=2 f=0.1,0.3,0.4,0.5 m=0,0.5 steps=20,50,2000")
    tipping("report out")
    assert pl.read_csv("out/thresholds.csv")["f_star"].has_nulls()
    assert all(words in Path("out/report.html").read_text() for words in ("A cross marks", "one trajectory"))
    assert pl.read_csv("out/tables/ttu_models.csv")["held_out_error"].is_null().all()


def test_compare_models_is_tipping_fit(tipping, root):
    tipping(f"{SWEEP} out=out")
    script = [sys.executable, root / "analysis/compare_models.py", "out"]
    printed = subprocess.run(script, capture_output=True, text=True, check=True).stdout
    assert printed == tipping("fit out").out
    assert "Model 2 is not identified: it needs at least 2 values of M" in printed
    assert pl.read_csv("out/ttu_models.csv")["parameters"].to_list() == [2, 3, 7, 13]


def test_show_replays_a_stored_row(tipping, stored):
    tipping("sweep ray=off out=out topology=smallworld placement=rounded f=0.3 m=0.4 M=2 seed=5 trials=4")
    row = stored("out").row(3, named=True)
    printed = tipping(["show", *(f"{column}={value}" for column, value in list(row.items())[:13])]).out
    assert f"influencers={row['influencers']} adoption=1 ttu={row['ttu']} switches={row['switches']}" in printed
    assert len(pl.read_csv("results/show/adoption.csv")) == row["ttu"] + 1
    assert Image.open("results/show/animation.gif").n_frames > 1
    assert "m: show draws one run" in tipping("show m=0,0.1", code=2).err


def test_reproduce_writes_every_figure_and_table_and_resumes(tipping):
    line = "reproduce --quick --claims --out paper ray=off trials=1"
    printed = tipping(line).out
    assert "Our 24 thresholds" in printed
    assert "AIC ranks the TTU models 4, 3, 2, 1" in printed
    figures = (
        "snapshots adoption_curves adoption_fits heatmaps mobility laws ttu ttu_by_network residuals survival claim_8"
        " collapse claim_9"
    )
    assert all(Path(f"paper/figures/{name}.{kind}").exists() for name in figures.split() for kind in ("png", "pdf"))
    assert len(list(Path("paper/tables").glob("*.csv"))) == len(list(Path("paper/tables").glob("*.tex"))) > 3
    verdicts = dict(pl.read_csv("paper/tables/claims.csv").select("claim", "verdict").rows())
    assert (list(verdicts), verdicts[5]) == (list(range(1, 10)), "fails")
    page = Path("paper/report.html").read_text()
    assert all(words in page for words in ("quick version", "changed by trials=1", "our inference"))
    drawn = {path: path.stat().st_mtime_ns for path in Path("paper/figures").iterdir()}
    Path("paper/figures/laws.pdf").write_text("spoilt")
    assert tipping(line).out.splitlines()[:-1] == printed.splitlines()[:-1]
    assert {path.stem for path, time in drawn.items() if path.stat().st_mtime_ns != time} == {"laws"}
    assert ": 0 computed now" in tipping("sweep experiment=ttu trials=1 out=paper/ttu").out


def test_latex_is_escaped():
    write_latex(Path("table.tex"), pl.DataFrame({"rho": [1 / 3], "a_b": ["50% & \\x"]}), {})
    write_latex(Path("fit.tex"), pl.DataFrame({"value": [-0.00103650216], "f_star": [0.1]}), {})
    assert "value & $f^*$" in Path("fit.tex").read_text()
    assert "$-$0.0010365 & 0.1000" in Path("fit.tex").read_text()
    assert "0.333 & 50\\% \\& \\textbackslash{}x \\\\" in Path("table.tex").read_text()
