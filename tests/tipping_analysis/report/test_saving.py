"""The files of a figure."""

import io

import numpy as np
import pytest
from PIL import Image

from tipping_analysis.report.figures import style


def test_a_png_has_the_pixels_that_matplotlib_would_write(tmp_path):
    with style.journal_style():
        figure, (ax,) = style.panels(1)
        ax.scatter(*np.random.default_rng(0).random((2, 50)), alpha=0.5)
        style.save(figure, tmp_path, "dots")
        figure.savefig(theirs := io.BytesIO(), format="png")
    with Image.open(tmp_path / "dots.png") as ours, Image.open(theirs) as plain:
        assert np.array_equal(ours, plain)
        assert ours.info["dpi"] == pytest.approx(plain.info["dpi"])
