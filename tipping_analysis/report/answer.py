"""The one form in which results are presented. A terminal, a notebook, files and a report can each show any Answer."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

import polars as pl

from tipping_analysis.files import make_folder, remove, write_whole
from tipping_analysis.report.blocks import Block, Figure, Table
from tipping_analysis.report.terminal import as_text
from tipping_analysis.tables import write_csv, write_latex

if TYPE_CHECKING:
    from tipping_analysis.report.figures import style


@dataclass(repr=False)
class Answer:
    """This is what a command found. It prints as the command does, and a notebook shows its figures too.

    Attributes:
        out: The folder that it wrote to.
        files: The names of its files there.
    """

    title: str = ""
    blocks: list[Block] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    """Sentences for the top of a report's page."""
    lacks: list[str] = field(default_factory=list)
    """What could not be shown, and what that would take."""
    methods: list[str] = field(default_factory=list)
    """Paragraphs for a paper, which a report gathers at its end."""
    extras: list[Table] = field(default_factory=list)
    """Tables that are saved, and not shown."""
    out: Path = Path()
    files: list[str] = field(default_factory=list)
    pages: dict[str, str] = field(default_factory=dict)
    """Whole documents of HTML, by the names of their files. A notebook shows them first."""

    @property
    def tables(self) -> dict[str, pl.DataFrame]:
        """These are its polars frames, by the names of their CSV files, such as "solution"."""
        return {each.name: each.saved for each in (*self.blocks, *self.extras) if isinstance(each, Table) and each.name}

    def plot(self) -> "style.Figure":
        """Draw its first figure, and return that as matplotlib's."""
        from tipping_analysis.report.figures.style import journal_style

        with journal_style():
            for figure in (each for each in self.blocks if isinstance(each, Figure)):
                return figure.draw()
        raise ValueError("This answer has no figure.")

    def saved(self, out: Path, replacing: Iterable[str] = ()) -> Self:
        """Write its tables and figures into a folder, and return it with their names.

        `replacing` names files of an earlier answer, which would be taken for part of this one if they stayed.
        """
        make_folder(out)
        for name in replacing:
            remove(out / name)
        files = [name for block in (*self.blocks, *self.extras) for name in _save(block, out)]
        for name, page in self.pages.items():
            write_whole(out / name, page)
        return replace(self, out=out, files=[*self.pages, *files, *self.files])

    def _shown(self) -> list[Block]:
        files = f"Files in {self.out}: {', '.join(self.files)}" if self.files else ""
        return list(filter(None, [*self.blocks, "\n".join([*self.findings, *self.lacks]), files]))

    def __repr__(self) -> str:
        return as_text(self._shown(), self.out)

    def _repr_html_(self) -> str:
        from tipping_analysis.report.notebook import as_html

        return as_html(self._shown(), self.pages)


def _save(block: Block, out: Path) -> list[str]:
    if isinstance(block, str) or not block.name:
        return []
    if isinstance(block, Figure):
        from tipping_analysis.report.figures.style import journal_style, save

        with journal_style():
            save(block.draw(), out, block.name)
        return [f"{block.name}.png", f"{block.name}.pdf"]
    write_csv(out / f"{block.name}.csv", block.saved)
    if block.has_latex:
        write_latex(out / f"{block.name}.tex", block.visible, block.formats)
    return [f"{block.name}.{kind}" for kind in ["csv", "tex"][: 1 + block.has_latex]]
