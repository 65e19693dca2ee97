"""What can go wrong in a user's code."""

from tipping_core.errors import InputError


class RunError(Exception):
    """A model raises this for one run, with a message that is already all that the user should see."""


class SweepsItself(InputError):
    """A sweep began while a user's model was being imported."""
