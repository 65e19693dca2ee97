"""The error for a sweep whose input was sound, but which could not be finished."""


class SweepError(RuntimeError):
    """Shown without a traceback. What was stored stays stored, and the same command goes on from there."""


class RunError(Exception):
    """Raised by a model for one run, with a message that is already all that the user should see."""
