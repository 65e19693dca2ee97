"""One look for every figure: sized for a journal's columns, in colours that colour-blind readers can tell."""

import io
import math
import re
import struct
import textwrap
import zlib
from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.figure
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from tipping_analysis.files import write_whole
from tipping_analysis.report.figures.font import families

COLUMN, PAGE = 3.4, 7.0
"""Widths in inches."""

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#777777")
"""Okabe and Ito's palette. Series also differ in their markers."""
MARKERS = "osD^vPX*"

_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    # Left to itself, a title measures every tick label each time it is drawn.
    "axes.titley": 1.0,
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
    return mpl.rc_context(_STYLE | {"font.family": families()})


def literal(text: str, width: int = 60) -> str:
    """Wrap users' text at its commas where possible, and keep it from being read as mathematics."""
    lines: list[str] = []
    for phrase in re.split(r"(?<=,) ", text):
        if lines and len(lines[-1]) + len(phrase) < width:
            lines[-1] += f" {phrase}"
        else:
            lines += textwrap.wrap(phrase, width)
    return "\n".join(lines).replace("$", r"\$")


def series(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}


def title_width(count: int) -> int:
    """Return a title's width in letters, for so many `panels`."""
    return 42 if count in (1, 2, 4) else 30


def level_ticks(axis: Axis, names: Sequence[str], most: int = 8) -> None:
    """Set the ticks for levels that are drawn at 0, 1, 2 and so on."""
    ticks = range(0, len(names), -(-len(names) // most))
    axis.set_ticks(ticks, [literal(names[tick], 18) for tick in ticks])


class _RoundNumbers(LogLocator):
    """This ticks powers of ten, adding 2 and 5 times those, or steps between, where there would be too few."""

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        low, high = sorted([vmin, vmax])
        if low > 0 and high < 5 * low:
            return MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, high)
        self.set_params(subs=[1] if low <= 0 or high > 100 * low else [1, 2, 5])
        return super().tick_values(vmin, vmax)


def log_scale(axis: Axis) -> None:
    """Make an axis logarithmic, with every tick written as a plain number."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})  # type: ignore[attr-defined]
    axis.set_major_locator(_RoundNumbers())
    axis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    axis.set_minor_locator(NullLocator())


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


def legend_below(figure: Figure, handles: Sequence[Any], labels: Sequence[str]) -> None:
    """Put the legend below, where it hides nothing. The figure grows to hold it."""
    longest = max(len(line) for label in labels for line in label.split("\n"))
    across = max(1, min(len(labels), int(figure.get_figwidth() / (0.55 + 0.055 * longest))))
    lines = math.ceil(len(labels) / across) * max(label.count("\n") + 1 for label in labels)
    figure.set_figheight(figure.get_figheight() + 0.15 * lines)
    figure.legend(handles, labels, loc="outside lower center", ncols=across)


def legend_beside(figure: Figure) -> None:
    """Put the legend beside the panels. The figure grows to hold it."""
    labels = [text.get_text() for text in figure.legend(loc="outside right center").get_texts()]
    needed = 0.3 + sum(0.06 + 0.125 * (label.count("\n") + 1) for label in labels)
    figure.set_figheight(max(figure.get_figheight(), needed))


def _png(pixels: np.ndarray, dpi: float) -> bytes:
    """Encode RGBA pixels with no filter. Pillow tries each filter on each row, which gains nothing on flat colours."""
    (height, width, _), per_metre = pixels.shape, round(dpi / 0.0254)
    chunks = [
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 6, 0, 0, 0),
        b"pHYs" + struct.pack(">IIB", per_metre, per_metre, 1),
        b"IDAT" + zlib.compress(np.pad(pixels.reshape(height, -1), ((0, 0), (1, 0))).data, 3),
        b"IEND",
    ]
    framed = (struct.pack(">I", len(each) - 4) + each + struct.pack(">I", zlib.crc32(each)) for each in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def save(figure: Figure, folder: Path, name: str) -> None:
    """Write NAME.png and NAME.pdf."""
    folder.mkdir(parents=True, exist_ok=True)
    # Laid out once, on the PNG's own canvas: left on, the engine would draw the figure twice for each format.
    figure.set_dpi(_STYLE["savefig.dpi"])
    canvas, pdf = FigureCanvasAgg(figure), io.BytesIO()
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)
    canvas.draw()
    png = _png(np.asarray(canvas.buffer_rgba()), figure.dpi)
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    write_whole(folder / f"{name}.png", png)
    write_whole(folder / f"{name}.pdf", pdf.getvalue())
