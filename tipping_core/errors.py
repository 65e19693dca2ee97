"""How users are told of trouble: errors that are shown without a traceback, and warnings."""

import re
import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence

PACKAGES = "tipping_core", "tipping_analysis", "sweeps"


class InputError(ValueError):
    """The user can mend this. The message names the key, or the file and line."""


class SweepError(RuntimeError):
    """The input was sound, but the work could not be finished. What was stored stays stored."""


class SweepWarning(UserWarning):
    """There is a reason to doubt a result, or something that was asked for has no effect."""


# Python would show a repeat only once, though it may concern another result. The user's own filters come first.
warnings.simplefilter("always", SweepWarning, append=True)


def warn(message: str) -> None:
    """Issue a SweepWarning, at the line of the user's code that called us."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith((*PACKAGES, "contextlib", "functools")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SweepWarning, stacklevel=level)


def _letters(word: str) -> str:
    return re.sub(r"[\s._-]", "", word).lower()


def _slips(word: str, other: str) -> int:
    """Count the letters to add, drop, change, or swap with the next, to make one word of the other."""
    rows = [list(range(len(other) + 1))]
    for i, letter in enumerate(word):
        row = [i + 1]
        for j, theirs in enumerate(other):
            row.append(min(row[j] + 1, rows[i][j + 1] + 1, rows[i][j] + (letter != theirs)))
            if i and j and (word[i - 1], letter) == (theirs, other[j - 1]):
                row[-1] = min(row[-1], rows[i - 1][j - 1] + 1)
        rows.append(row)
    return rows[-1][-1]


def _distance(word: str, other: str) -> float | None:
    """Return None for words that are not alike. Short words and numbers differ by little, and yet are not."""
    if word == other:
        return 0
    if len(word) < 3 or len(other) < 3 or word.isdigit():
        return None
    allowed = 1 if min(len(word), len(other)) < 7 else 2
    if abs(len(word) - len(other)) <= allowed and (slips := _slips(word, other)) <= allowed:
        return slips
    return 2.5 if other.startswith(word) or (len(other) > 3 and word.startswith(other)) else None


def nearest(word: str, known: Iterable[str], synonyms: Mapping[str, Sequence[str]] | None = None) -> list[str]:
    """Return the few known words that this one most likely stands for, or none. They may have `synonyms`."""
    letters, others = _letters(word), synonyms or {}
    found = [
        (distance, choice)
        for choice in known
        for name in (choice, *others.get(choice, ()))
        if (distance := _distance(letters, _letters(name))) is not None
    ]
    least = min((distance for distance, _ in found), default=None)
    best = list(dict.fromkeys(choice for distance, choice in found if distance == least))
    return best if len(best) <= 3 else []


def did_you_mean(words: Sequence[str]) -> str:
    return f"Did you mean {' or '.join(map(repr, words))}?" if words else ""


def suggestion(
    word: str, known: Iterable[str], most: int | None = None, synonyms: Mapping[str, Sequence[str]] | None = None
) -> str:
    """A sentence that names the nearest known words, or else `most` of them, or all."""
    choices = list(known)
    listing = f"Choose from: {', '.join(choices[:most])}{'…' if most and len(choices) > most else '.'}"
    return did_you_mean(nearest(word, choices, synonyms)) or listing
