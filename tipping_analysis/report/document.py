"""Answers as the sections of one HTML page, with their figures and tables beside it."""

import base64
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import jinja2

from tipping_analysis.files import remove, write_whole
from tipping_analysis.report.answer import Answer
from tipping_analysis.report.blocks import Block, Figure
from tipping_analysis.tables import sheet
from tipping_core.errors import warn

_MOST_ROWS = 60
_FILES = "figures/[!.]*.png", "figures/[!.]*.pdf", "tables/[!.]*.csv", "tables/[!.]*.tex"
_LISTED = r"<code>((?:figures|tables)/[^<]+)(\.\w+), (\.\w+)</code>"
"""This is how a page names the files of a figure or a table."""
_COPYING = 60
"""A copy of a folder may give its files times that are so many seconds apart."""
_LACKING = "Glyph .* missing from"
_DESK, _LONGEST_WORD = 104, 20
"""In the letters of a table."""


@dataclass(frozen=True)
class Report:
    """A report is a page of rendered answers, with what must be said before them and how they were made."""

    title: str
    cautions: Sequence[str]
    sections: Sequence["Rendered"]
    commands: Sequence[Mapping[str, Any]]
    """As in a manifest: each with its `command`, `started`, `packages` and `git_commit`."""
    opening: "Rendered | None" = None
    """The figure and the sentences that stand before all other findings."""


Rendered = dict[str, Any]
"""A section whose figures and tables have been written: plain data for the page, and the names of its `files`."""


def _letters(column: list[str], is_numeric: bool) -> float:
    """Return the least width that a browser can give it: it wraps all but numbers, and breaks long words."""
    heading, *body = column
    words = [word for text in ([heading] if is_numeric else column) for word in text.split()]
    longest = min(max(map(len, words), default=0), _LONGEST_WORD)
    return max([1.1 * longest, *(0.9 * len(text) for text in body if is_numeric)]) + 2


def _as_typed(out: Path) -> str:
    return (out.relative_to(Path.cwd()) if out.is_relative_to(Path.cwd()) else out).as_posix()


def _written(block: Block, out: Path) -> dict[str, Any]:
    """Write a block's own files, and return what the page needs of it."""
    if isinstance(block, str):
        return {"text": block, "files": []}
    if isinstance(block, Figure):
        # Imported here, since a page whose figures are all drawn already needs no matplotlib.
        from tipping_analysis.report.figures.style import COLUMN, journal_style, save

        with journal_style(), warnings.catch_warnings(record=True) as caught:
            warnings.filterwarnings("always", _LACKING)
            figure = block.draw()
            save(figure, out / "figures", block.name)
        others = [each for each in caught if not re.match(_LACKING, str(each.message))]
        for each in others:
            warnings.warn(each.message, stacklevel=1)
        boxes = " Letters that the figure's font lacks show as boxes." if len(others) < len(caught) else ""
        files = [f"figures/{block.name}.{kind}" for kind in ("png", "pdf")]
        return {
            "figure": block.name,
            "caption": " ".join([block.caption, *block.left_out]) + boxes,
            "calls": block.calls(_as_typed(out)) if block.calls else [],
            "width": round(figure.get_figwidth() * 125),
            "is_wide": bool(figure.get_figwidth() > COLUMN),
            "files": files,
        }
    (out / "tables").mkdir(exist_ok=True)
    Answer(blocks=[replace(block, has_latex=True)]).saved(out / "tables")
    frame = block.visible
    start = sheet(frame.head(_MOST_ROWS), block.formats)
    return {
        "table": block.name,
        "caption": block.caption,
        "parts": [[part.headings, part.numeric, part.rows] for part in start.parts(_letters, _DESK)],
        "notes": [*start.notes, *block.notes],
        "shown": len(start.rows),
        "length": len(frame),
        "files": [f"tables/{block.name}.{kind}" for kind in ("csv", "tex")],
    }


def render(section: Answer, out: Path) -> Rendered:
    blocks = [_written(block, out) for block in section.blocks]
    files = [name for block in blocks for name in block["files"]]
    return {
        "title": section.title,
        "blocks": blocks,
        "findings": section.findings,
        "lacks": section.lacks,
        "methods": section.methods,
        "files": files,
    }


def _cleared(report: Report, out: Path) -> list[str]:
    """Remove the figures and tables that only the earlier page had. Return the other files that this one lacks.

    Those may be the user's own, as is one that was changed after that page was written.
    """
    sections, page = filter(None, [report.opening, *report.sections]), out / "report.html"
    found = {f"{path.parent.name}/{path.name}" for kinds in _FILES for path in out.glob(kinds)}
    found -= {name for section in sections for name in section["files"]}
    if found and page.is_file():
        listed = re.findall(_LISTED, page.read_text(encoding="utf-8", errors="replace"))
        for name in found & {f"{stem}{kind}" for stem, *kinds in listed for kind in kinds}:
            if (out / name).stat().st_mtime <= page.stat().st_mtime + _COPYING:
                remove(out / name)
                found.remove(name)
    return sorted(found)


def write_report(report: Report, out: Path) -> Path:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    template = environment.from_string(Path(__file__).with_name("page.html").read_text(encoding="utf-8"))
    sections = [section for section in report.sections if section["blocks"]]
    lacks = [lack for section in report.sections for lack in section["lacks"]]
    ending = [*(["What these runs cannot show"] if lacks else []), "Methods", "How this was made"]
    page = template.render(
        report=report,
        sections=sections,
        lacks=lacks,
        methods=[paragraph for section in report.sections for paragraph in section["methods"]],
        contents=["Findings", *(section["title"] for section in sections), *ending],
        anchor=lambda title: re.sub(r"\W+", "-", title.lower()),
        is_long=lambda text: any(len(word) > _LONGEST_WORD for word in text.split()),
        image=lambda name: base64.b64encode((out / "figures" / f"{name}.png").read_bytes()).decode(),
    )
    others = _cleared(report, out)
    write_whole(out / "report.html", page)
    if others:
        warn(f"These files in {out} are not from this report, and may show earlier runs: {', '.join(others)}.")
    return out / "report.html"
