"""A table as text for a page, and how it is cut to the page's width."""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from typing import NamedTuple

_MOST_NOTES = 20


class Sheet(NamedTuple):
    """A sheet is a table as columns of text, with its notes."""

    columns: list[list[str]]
    """Each begins with its heading."""
    numeric: list[bool]
    notes: Sequence[str] = ()

    @property
    def headings(self) -> list[str]:
        return [column[0] for column in self.columns]

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*self.columns, strict=True))[1:]

    def only(self, places: Sequence[int]) -> "Sheet":
        return Sheet([self.columns[at] for at in places], [self.numeric[at] for at in places])

    def parts(self, width: Callable[[list[str], bool], float], room: float) -> list["Sheet"]:
        """Split a sheet that does not fit into some columns at a time, each part led by what tells the rows apart."""
        widths = list(map(width, self.columns, self.numeric))
        if sum(widths) <= room:
            return [self]
        count, places = len(self.rows), range(len(self.columns))
        lead = next((at + 1 for at in places if len(set(self.only(places[: at + 1]).rows)) == count), len(places))
        if lead == len(places) or sum(widths[:lead]) + max(widths[lead:]) > room:
            numbers = ["row", *map(str, range(1, count + 1))]
            numbered = Sheet([numbers, *self.columns], [True, *self.numeric])
            return numbered._cut(1, [width(numbers, True), *widths], room)
        return self._cut(lead, widths, room)

    def _cut(self, lead: int, widths: list[float], room: float) -> list["Sheet"]:
        """Cut the sheet into the fewest parts, of about one width, so that no column is left by itself."""
        attempts = [_grouped(lead, widths, room * percent / 100) for percent in range(50, 101, 2)]
        return [self.only(group) for group in min(attempts, key=len)]


def _grouped(lead: int, widths: list[float], room: float) -> list[list[int]]:
    groups = [list(range(lead + 1))]
    for at in range(lead + 1, len(widths)):
        if sum(widths[each] for each in (*groups[-1], at)) > room:
            groups.append(list(range(lead)))
        groups[-1].append(at)
    return groups


def numbered_notes(whys: Iterable[str | None]) -> tuple[list[str], list[str]]:
    """Return each row's marks, and the notes to which they point, from a column `why`."""
    own = [why.split("; ") if why else [] for why in whys]
    numbers = {note: number for number, note in enumerate(dict.fromkeys(chain(*own)), 1)}
    lines = [f"[{number}] {note}" for note, number in numbers.items() if number <= _MOST_NOTES]
    if len(numbers) > _MOST_NOTES:
        lines.append(f"… and {len(numbers) - _MOST_NOTES:,} more notes, in the column “why”.")
    return [" ".join(f"[{numbers[note]}]" for note in notes) for notes in own], lines
