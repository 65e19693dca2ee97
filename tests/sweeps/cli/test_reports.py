"""`fit`, `report`, `show` and `reproduce`, as a user runs them."""

import os
import re
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import polars as pl
import pytest
from browsers import chromium
from PIL import Image

import sweeps

SWEEP = "sweep -m ray=off topology=lattice,smallworld m=0,0.05 trials=2"


_FAULTS = """async () => {
    const all = selector => [...document.querySelectorAll(selector)];
    for (const table of all("details:not([open])")) {
        await new Promise(done => { table.ontoggle = done; table.open = true; });
    }
    const cut = all(".scroll").filter(box => box.scrollWidth > box.clientWidth);
    const caption = box => box.closest("figure").querySelector("code").innerText;
    return {
        overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
        clipped: cut.filter(box => innerWidth > 1000 || box.previousElementSibling.hidden).map(caption),
        // Figures are saved at 300 dots an inch. Below 85 pixels an inch, their smallest type is under 8 pixels.
        illegible: all("img").filter(image => !(image.width / image.naturalWidth * 300 >= 85)).map(caption),
        unlinked: all("a").map(link => link.hash.slice(1)).filter(name => !document.getElementById(name)),
        unlisted: all("h2").length - all("nav a").length,
    };
}"""


@contextmanager
def in_a_browser(path):
    """The page, once it has been found sound on a desk and on a phone. There a box may scroll, if it says so."""
    address, requests, errors = Path(path).resolve().as_uri(), [], []
    with chromium() as browser:
        page = browser.new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", errors.append)
        for width in 1280, 390:
            page.set_viewport_size({"width": width, "height": 800})
            page.goto(address)
            assert {name: fault for name, fault in page.evaluate(_FAULTS).items() if fault} == {}, width
        assert errors == []
        assert {url for url in requests if not url.startswith("data:")} == {address}
        yield page


def test_files_that_a_later_report_does_not_write_are_named_and_kept(tipping):
    tipping("sweep ray=off m=0 trials=2 out=x")
    assert "not from this report" not in tipping("report x").err
    Path("x/figures/earlier.pdf").write_text("mine")
    assert "may show earlier runs: figures/earlier.pdf.\n" in tipping("report x").err
    assert Path("x/figures/earlier.pdf").read_text() == "mine"


def test_a_figure_that_is_no_longer_drawn_leaves_unless_it_was_edited(tipping):
    tipping("sweep ray=off f=0.2 m=0,0.1,0.5 trials=2 out=x -m")
    tipping("report x")
    edited = Path("x/figures/outputs.pdf")
    os.utime(edited, (0, edited.stat().st_mtime + 3600))
    tipping("sweep ray=off f=0.05,0.4 m=0,0.1,0.5 trials=2 out=x -m")
    assert "earlier runs: figures/outputs.pdf.\n" in tipping("report x").err
    assert edited.exists()
    assert not Path("x/figures/outputs.png").exists()


def test_the_report_works_offline_on_a_desk_and_on_a_phone(tipping):
    tipping(f"{SWEEP} out=<b>x")
    tipping("report <b>x")
    with in_a_browser("<b>x/report.html") as page:
        assert page.inner_text("h1").startswith("<b>x")
        assert page.locator("b").count() == 0
        assert page.locator("img").count() > 2
        text = page.inner_text("main").partition("We simulated")[0]
    assert all(f"{f_star:.4f}" in text for f_star in pl.read_csv("<b>x/thresholds.csv")["f_star"])
    assert "Mobility 0.05 needs" in text
    assert not re.search(r"\w=\w", re.sub(r"Try .*", "", text))
    assert Path("<b>x/figures/phase_diagram.pdf").exists()
    assert [line.split()[0] for line in Path("<b>x/tables/ttu_models.tex").read_text().splitlines()[5:7]] == [
        "1",
        r"\bottomrule",
    ]


def test_a_users_long_names_and_many_outputs_fit_the_page():
    def run(parameters, rng):
        return {f"{'W' * 30}_{number}": rng.normal(1e5) for number in range(5)}

    parameters = {"a_very_long_name_" * 3: ["<i>" + "M" * 70, "b"], **{f"key_{n}": [0.123456789, 2] for n in range(2)}}
    with in_a_browser(sweeps.study(model=run, parameters=parameters, trials=2, ray="off", out="out").report()) as page:
        assert page.locator("i").count() == 0
        assert page.locator("table").count() > 1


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
    assert all(words in page for words in ("quick version", "changed by trials=1", "follows the text"))
    assert "trials at each point: ttu 1, sensitivity 1, extended 1, topology 1, claims 20" in page
    drawn = {path: path.stat().st_mtime_ns for path in Path("paper/figures").iterdir()}
    Path("paper/figures/laws.pdf").write_text("spoilt")
    assert tipping(line).out.splitlines()[:-1] == printed.splitlines()[:-1]
    assert {path.stem for path, time in drawn.items() if path.stat().st_mtime_ns != time} == {"laws"}
    assert ": 0 computed now" in tipping("sweep experiment=ttu trials=1 out=paper/ttu").out
    with in_a_browser("paper/report.html") as shown:
        assert sum("We simulated" in text for text in shown.locator(".methods").all_inner_texts()) == 4


def test_reproduce_as_run_takes_the_authors_schedule_grids_and_models(tipping):
    printed = tipping("reproduce --quick --as-run ray=off trials=1").out
    assert "Every model begins with “1 +”" in printed
    times, curves = (pl.read_csv(f"results/reproduce-as-run-quick/{name}/points.csv") for name in ("ttu", "extended"))
    assert set(times["schedule"]) == set(curves["schedule"]) == {"ordered"}
    assert len(times) == 7128
    ends = curves.group_by("topology", "memory", "steps").agg(pl.max("f"), pl.len())
    assert set(ends["len"]) == {50}
    assert {0.1} < set(ends["f"]) <= {0.1, 0.2, 0.5}
