"""The errors of a sweep, beyond plain bad input."""

from tipping_core.errors import InputError


class SweepError(RuntimeError):
    """The input was sound, but the work could not be finished. What was stored stays stored."""


class RunError(Exception):
    """Raised by a model for one run, with a message that is already all that the user should see."""


class SweepsItself(InputError):
    """A sweep began while a user's model was being imported."""
