"""One look for every figure: sized for a journal's columns, in colours that colour-blind readers can tell."""

import io
import math
import textwrap
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.figure
from matplotlib.axes import Axes

from tipping_analysis.files import write_whole

COLUMN, PAGE = 3.4, 7.0
"""Widths in inches."""

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#777777")
"""Okabe and Ito's palette. Series also differ in their markers."""
MARKERS = "osD^vPX*"

_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "figure.labelsize": 8,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 3.5,
    "figure.constrained_layout.h_pad": 0.07,
    "figure.constrained_layout.w_pad": 0.06,
    "savefig.dpi": 300,
    "pdf.fonttype": 42,
}


class Figure(matplotlib.figure.Figure):
    """A notebook shows a plain one only if pyplot has been set up."""

    def _repr_png_(self) -> bytes:
        png = io.BytesIO()
        with journal_style():
            self.savefig(png, format="png", dpi=130)
        return png.getvalue()


def journal_style() -> AbstractContextManager[Any]:
    """Figures must be both drawn and saved inside this."""
    return mpl.rc_context(_STYLE)


def literal(text: str, width: int = 60) -> str:
    """Users' text, wrapped, and kept from being read as mathematics."""
    return textwrap.fill(text, width).replace("$", r"\$")


def series(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}


def panels(count: int, across: int = 3, height: float = 2.1, **sharing: Any) -> tuple[Figure, list[Axes]]:
    across = 2 if count == 4 and across == 3 else min(count, across)
    down = math.ceil(count / across)
    size = (COLUMN, 2.6) if count == 1 else (PAGE, height * down + 0.3)
    figure = Figure(figsize=size, layout="constrained")
    axes = list(figure.subplots(down, across, squeeze=False, **sharing).flat)
    for spare in range(count, len(axes)):
        axes[spare].remove()
        axes[spare - across].tick_params(labelbottom=True)
    return figure, axes[:count]


def save(figure: Figure, folder: Path, name: str) -> None:
    """Write NAME.png and NAME.pdf."""
    folder.mkdir(parents=True, exist_ok=True)
    png, pdf = io.BytesIO(), io.BytesIO()
    # Laid out once: left on, the engine would draw the figure twice for each format.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)
    figure.savefig(png, format="png", pil_kwargs={"compress_level": 3})
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    write_whole(folder / f"{name}.png", png.getvalue())
    write_whole(folder / f"{name}.pdf", pdf.getvalue())
