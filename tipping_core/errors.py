"""How users are told of trouble: errors that are shown without a traceback, and warnings."""

import sys
import warnings
from collections.abc import Iterable
from difflib import get_close_matches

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


def suggestion(word: str, known: Iterable[str], most: int | None = None) -> str:
    """A sentence that names the nearest known word, or else `most` of them, or all."""
    choices = list(known)
    same_letters = [choice for choice in choices if choice.lower() == word.lower()]
    nearest = same_letters or get_close_matches(word, choices, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(choices[:most])}{'…' if most and len(choices) > most else '.'}"
