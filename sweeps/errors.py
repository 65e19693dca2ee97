"""The error for a sweep whose input was sound, but which could not be finished."""


class SweepError(RuntimeError):
    """Shown without a traceback. What was stored stays stored, and the same command goes on from there."""
