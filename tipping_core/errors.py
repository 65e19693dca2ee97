"""The one kind of error that users are shown without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Something that the user can mend. The message names the key, or the file and line."""


def suggestion(word: str, known: Iterable[str], most: int | None = None) -> str:
    """A sentence that names the nearest known word, or else `most` of them, or all."""
    choices = list(known)
    same_letters = [choice for choice in choices if choice.lower() == word.lower()]
    nearest = same_letters or get_close_matches(word, choices, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(choices[:most])}{'…' if most and len(choices) > most else '.'}"
