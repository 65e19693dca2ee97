"""Tables as they are set on a page."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from tipping_analysis.tables import sheet, verbatim, write_latex
from tipping_core.models.tipping import DECLARATION


def random_table(rng):
    def text(most):
        return "".join(rng.choice(list("MWmil abcdefg_%&-ρ019"), rng.integers(1, most)))

    count = rng.integers(1, 60)
    columns = [
        [text(90) for _ in range(count)] if rng.random() < 0.3 else rng.normal(0, 10.0 ** rng.integers(-6, 9), count)
        for _ in range(rng.integers(1, 14))
    ]
    return pl.DataFrame({f"{text(40)}{number}": column for number, column in enumerate(columns)})


def test_latex_is_escaped():
    write_latex(Path("table.tex"), pl.DataFrame({"rho": [1 / 3], "a_b": ["50% & \\x"]}), {})
    write_latex(Path("fit.tex"), pl.DataFrame({"value": [-0.00103650216], "f_star": [0.1]}), {})
    assert "value & $f^*$" in Path("fit.tex").read_text()
    assert "$-$0.0010365 & 0.1000" in Path("fit.tex").read_text()
    assert "0.333 & 50\\% \\& \\textbackslash{}x \\\\" in Path("table.tex").read_text()


def test_a_page_gets_words_intervals_and_notes():
    frame = pl.DataFrame(
        {"topology": ["smallworld"], "f_star": [0.2], "f_star_low": [0.1], "f_star_high": [0.3], "why": ["a; b"]}
    )
    page = sheet(frame, verbatim(["topology"], DECLARATION))
    assert page.headings == ["topology", "f* (95% interval)", "note"]
    assert (page.rows, page.notes) == ([("small world", "0.2000 (0.1000 to 0.3000)", "[1] [2]")], ["[1] a", "[2] b"])


def test_parameters_are_never_taken_for_an_interval():
    frame = pl.DataFrame({"dose": [2], "dose_low": [1], "dose_high": [3]})
    assert sheet(frame, verbatim(frame.columns, DECLARATION)).rows == [("2", "1", "3")]


@pytest.mark.parametrize("seed", range(20))
def test_the_parts_of_a_wide_table_fit_and_lose_nothing(seed):
    whole = sheet(random_table(np.random.default_rng(seed)), {})
    parts = whole.parts(lambda column, _: 10, 35)
    assert all(len(part.columns) <= 3 for part in parts)
    assert all(any(column in part.columns for part in parts) for column in whole.columns)
    assert len(parts) == 1 or all(len(set(part.rows)) == len(whole.rows) for part in parts)


@pytest.mark.skipif(not shutil.which("pdflatex") and not os.environ.get("CI"), reason="no pdflatex on PATH")
def test_any_table_fits_an_article():
    for seed in range(12):
        write_latex(Path(f"{seed}.tex"), random_table(np.random.default_rng(seed)), {})
    body = "\n".join(rf"\input{{{seed}}}" for seed in range(12))
    Path("all.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    )
    log = subprocess.run(["pdflatex", "-halt-on-error", "all"], capture_output=True, check=True).stdout
    assert b"Overfull" not in log
