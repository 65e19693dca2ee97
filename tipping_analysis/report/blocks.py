"""What an answer is made of: text, tables and figures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import polars as pl

from tipping_analysis.tables import Formats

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
    def visible(self) -> pl.DataFrame:
        return self.frame if self.shown is None else self.shown


@dataclass(frozen=True)
class Figure:
    """A figure is drawn only when it is shown, or saved as NAME.png and NAME.pdf."""

    name: str
    caption: str
    draw: Callable[[], "style.Figure"]


Block = str | Table | Figure
