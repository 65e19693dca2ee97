"""`tipping plot`: any output or the threshold, against any parameter."""

import io
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes

from sweeps.workflows.steps.summary import Summary
from tipping_analysis.files import write_whole
from tipping_analysis.report.answer import Answer
from tipping_analysis.report.figures.style import journal_style
from tipping_analysis.report.opening import figure_of
from tipping_analysis.report.plots import Plot
from tipping_core.errors import InputError, warn

KINDS = (".png", ".pdf", ".svg", ".eps", ".jpg", ".tif", ".tiff")


def _names(role: str, given: Any) -> tuple[str, ...]:
    names = [] if given is None else given if isinstance(given, list | tuple) else [given]
    if not all(isinstance(each, str) for each in names):
        raise InputError(f"{role}={given!r}: give a name, or a list of names.")
    return tuple(dict.fromkeys(names))


def plot(summary: Summary, ax: Axes | None = None, **roles: str | Sequence[str] | None) -> Answer:
    """Return an answer with the figure, which is not yet drawn. The roles are those of a `Plot`."""
    if ax is not None and not isinstance(ax, Axes):
        raise InputError(f"ax: give one matplotlib Axes, not a {type(ax).__name__}.")
    asked = Plot(**{role: _names(role, given) for role, given in roles.items()})
    figure = replace(figure_of(summary.study(), asked, ax), name="plot")
    for note in figure.left_out:
        warn(note)
    return Answer(blocks=[figure.caption, figure], out=summary.out)


def check_target(to: Path | None) -> None:
    if to and to.suffix.lower() not in KINDS:
        raise InputError(f"--to {to}: the name must end in one of {', '.join(KINDS)}.")
    if to and not to.parent.is_dir():
        raise InputError(f"--to {to}: there is no folder {to.parent}.")


def written(answer: Answer, out: Path, to: Path | None) -> Answer:
    """Write the figure to a file, or else as plot.png and plot.pdf in the results folder."""
    if to is None:
        return answer.saved(out)
    content = io.BytesIO()
    with journal_style():
        answer.plot().savefig(content, format=to.suffix[1:].lower())
    write_whole(to, content.getvalue())
    return replace(answer, out=to.parent, files=[to.name])
