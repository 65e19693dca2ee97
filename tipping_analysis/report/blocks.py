"""What an answer is made of: text, tables and figures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import polars as pl

from tipping_analysis.tables import Formats, with_names

if TYPE_CHECKING:
    from tipping_analysis.report.figures import style


@dataclass(frozen=True)
class Table:
    """A table is saved whole as NAME.csv. A reader sees `shown`, if that is given, with the notes below it."""

    name: str
    caption: str
    frame: pl.DataFrame
    formats: Formats = field(default_factory=dict)
    shown: pl.DataFrame | None = None
    notes: Sequence[str] = ()
    has_latex: bool = False
    """Whether NAME.tex is saved too. In a report it always is."""

    @property
    def saved(self) -> pl.DataFrame:
        """This is its frame, with the names of any hashes."""
        model = next((each.parameter[0] for each in self.formats.values() if each.parameter), None)
        return with_names(self.frame, model) if model else self.frame

    @property
    def visible(self) -> pl.DataFrame:
        return self.frame if self.shown is None else self.shown


@dataclass(frozen=True)
class Figure:
    """A figure is drawn only when it is shown, or saved as NAME.png and NAME.pdf."""

    name: str
    caption: str
    draw: Callable[[], "style.Figure"]
    left_out: Sequence[str] = ()
    """Sentences on what there was no room for."""
    calls: Callable[[str], list[str]] | None = None
    """Given the results folder, it returns the lines that draw the figure again."""


Block = str | Table | Figure
