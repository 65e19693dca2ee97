"""`design=`: paired values, from files as spreadsheets save them and from frames."""

from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.stats import qmc

import sweeps
from sweeps.config.invocation import Invocation
from sweeps.config.request import read_request

PLAIN = "m,M,torus\n0.05,2,true\n0.125,1200,false\n"
SAME = {
    "plain": PLAIN,
    "columns' names": PLAIN.replace("m,M", "Mobility,memory"),
    "semicolons and decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'm,M,torus\n"0,05",2,TRUE\n"0,125",1200,FALSE\n',
    "tabs in UTF-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "excel": f"sep=,\r\nMy design,,\r\n,,\r\n{PLAIN},,\r\n".encode("utf-8-sig"),
    "row names": ",m,M,torus\n0,0.05,2,True\n1,0.125,1200,False\n",
    "percentages": "m,M,torus\n5%,2,true\n12.5%,1.2e3,false\n",
}


def planned(content, **keys):
    Path("design.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_request(Invocation({"design": "design.csv", "f": 0.1, **keys})).points


@pytest.mark.parametrize("form", SAME)
def test_each_row_is_one_point(form):
    assert planned(SAME[form]).select("mobility", "memory", "torus").rows() == [(0.05, 2, True), (0.125, 1200, False)]


def test_rows_are_crossed_with_what_else_is_swept_and_may_choose_the_network():
    points = planned("topology,k,m\nlattice,,0\nsmallworld,6,0.5\n", N=[25, 36])
    assert sorted(points.select("topology", "k", "mobility", "N").rows()) == [
        (*row, size) for row in [("lattice", None, 0), ("smallworld", 6, 0.5)] for size in (25, 36)
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("m,M\n0.1,2\n7,2\n", "line 3: m=7"),
        ("m,M\n0,1,2\n", "line 2: this has 3 cells"),
        ('m,M\n0.1,"1,200"\n', "line 2: M is 1,200, which may be"),
        ("m;M\n0,1;1.200\n", "line 2: M is 1.200, which may be"),
        ("m,M\n0.1,2\nfast,2\n", "line 3: m is 'fast'"),
        ("m,stepz\n0.1,2\n", "Did you mean 'steps'"),
        ("m,f\n0.1,0.2\n", "f is given twice"),
        ("0.1,2\n0.2,3\n", "a line of names"),
    ],
)
def test_a_faulty_design_is_named(content, message):
    with pytest.raises(ValueError, match=f"design.csv.*{message}"):
        planned(content)


@pytest.mark.parametrize("frame", [pl.DataFrame, pd.DataFrame])
def test_a_sampled_design_gets_a_report_that_suits_it(tipping, frame):
    def run(parameters, rng):
        return {"adoption": parameters["f"] - parameters["b"] / 2 + rng.normal(0, 0.05)}

    sample = qmc.LatinHypercube(3, rng=0).random(100)
    results = sweeps.study(
        model=run, design=frame(dict(zip("fbc", sample.T, strict=True))), trials=2, ray="off", out="out"
    )
    assert np.sort(results.points["c"]) == pytest.approx(np.sort(sample[:, 2]))
    assert results.thresholds.is_empty()
    assert not Path("out/thresholds.csv").exists()
    page = results.report().read_text()
    assert all(text in page for text in ("rises with f", "falls with b"))
    assert "with c (" not in page
    assert ": 200 done, 0 missing" in tipping("status out").out
