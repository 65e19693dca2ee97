"""Tables as LaTeX that fits the page of a plain `article`, and needs only the booktabs package.

Widths are in points, and are reckoned from upper bounds on those of Computer Modern's letters.
"""

import re
import textwrap
from functools import partial

from tipping_analysis.sheets import Sheet

_ROOM, _GAP, _LONGEST_TEXT, _MOST_LINES = 345, 8, 135, 34
_SIZES = {r"\normalsize": 1, r"\small": 0.925, r"\footnotesize": 0.85}
"""With the width of their letters, against the normal size."""
_LETTERS = {
    **dict.fromkeys(" .,:;'!il[]fj", 3.4),
    **dict.fromkeys("()rst-", 4),
    **dict.fromkeys("0123456789aceogz*/_", 5),
    **dict.fromkeys("bdhknpquvxy", 5.6),
    **dict.fromkeys("MW—…", 10.3),
}
_OTHER_LETTER = 8.4

_GREEK = {"α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "ε": "epsilon", "θ": "theta", "κ": "kappa"}
_GREEK |= {"λ": "lambda", "μ": "mu", "π": "pi", "ρ": "rho", "σ": "sigma", "τ": "tau", "φ": "phi", "Δ": "Delta"}
_SIGNS = {"·": "cdot", "≤": "leq", "≥": "geq", "×": "times", "±": "pm", "→": "to", "√": "surd"}
_ESCAPES = str.maketrans(
    {symbol: f"\\{symbol}" for symbol in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "\n": " "}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"}
    | {symbol: f"$\\{name}$" for symbol, name in (_GREEK | _SIGNS).items()}
    | {"²": "$^2$", "−": "$-$"}
)


def _escaped(text: str) -> str:
    return re.sub(r"(?<![^ (])-(?=\d)", "−", text).translate(_ESCAPES).replace("f{*}", "$f^*$")


def _length(text: str) -> float:
    """A hyphen may become a minus sign, which is twice as long."""
    return sum(_LETTERS.get(letter, _OTHER_LETTER) for letter in text) + 4 * text.count("-")


def _lines(text: str, room: float) -> list[str]:
    """Break text into as few lines as fit. Only a word that would not fit any column is broken."""
    letters, whole = len(text), text.replace("95% ", "95%\N{NO-BREAK SPACE}")
    while True:
        breaking = max(map(_length, whole.split(" "))) > max(room, _LONGEST_TEXT)
        lines = textwrap.wrap(whole, max(letters, 1), break_long_words=breaking) or [""]
        limit = max(room, _LONGEST_TEXT) if breaking else room
        if letters <= 1 or max(map(_length, lines)) <= limit:
            return [line.replace("\N{NO-BREAK SPACE}", " ") for line in lines]
        letters -= 1


def _wrapped(column: list[str], is_numeric: bool) -> list[list[str]]:
    """Return each cell's lines. A heading is kept to the width of what stands below it, as far as its words allow."""
    heading, *body = column
    known = {text: [text] if is_numeric else _lines(text, _LONGEST_TEXT) for text in set(body)}
    widest = max((_length(line) for lines in known.values() for line in lines), default=0)
    return [_lines(heading, max(widest, 45)), *(known[text] for text in body)]


def _width(column: list[str], is_numeric: bool, size: float) -> float:
    return size * max(map(_length, {line for cell in _wrapped(column, is_numeric) for line in cell})) + _GAP


def _row(cells: tuple[list[str], ...], sides: list[str], edge: str) -> str:
    """The lines of its cells are aligned at this edge, t or b."""

    def stacked(lines: list[str], side: str) -> str:
        text = r"\\".join(map(_escaped, lines))
        return rf"\begin{{tabular}}[{edge}]{{@{{}}{side}@{{}}}}{text}\end{{tabular}}" if len(lines) > 1 else text

    return " & ".join(map(stacked, cells, sides)) + r" \\"


def _pages(part: Sheet) -> list[str]:
    """A tabular cannot break across pages, so a long one is given as several."""
    sides = ["r" if is_numeric else "l" for is_numeric in part.numeric]
    head, *body = zip(*map(_wrapped, part.columns, part.numeric), strict=True)
    pages, used = [list[str]()], 0
    for cells in body:
        if (used := used + max(map(len, cells))) > _MOST_LINES and pages[-1]:
            pages.append([])
            used = max(map(len, cells))
        pages[-1].append(_row(cells, sides, "t"))
    top = [rf"\noindent\begin{{tabular}}{{{''.join(sides)}}}", r"\toprule", _row(head, sides, "b"), r"\midrule"]
    return ["\n".join([*top, *rows, r"\bottomrule", r"\end{tabular}"]) for rows in pages]


def tabulars(sheet: Sheet) -> str:
    """Set a table in the largest type at which it fits, or if it fits at none, in parts, one below the other."""
    widths = [_width(*each, 1) - _GAP for each in zip(sheet.columns, sheet.numeric, strict=True)]
    fitting = (name for name, size in _SIZES.items() if size * sum(widths) + _GAP * len(widths) <= _ROOM)
    parts = [sheet] if (name := next(fitting, None)) else sheet.parts(partial(_width, size=min(_SIZES.values())), _ROOM)
    body = "\n\\par\\medskip\n".join(page for part in parts for page in _pages(part))
    notes = [rf"\par\smallskip\noindent {_escaped(note)}" for note in sheet.notes]
    start = rf"\begingroup{name or [*_SIZES][-1]}\setlength{{\tabcolsep}}{{{_GAP // 2}pt}}"
    return "\n".join([start + (r"\raggedright" if notes else ""), body, *notes, r"\par\endgroup", ""])
