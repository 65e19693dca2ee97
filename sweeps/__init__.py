"""From a configuration to stored runs: the planner, the actor pool, the store and the command line."""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars as pl

__all__ = ["sweep"]


def sweep(overrides: Sequence[str] = ()) -> "pl.DataFrame":
    """Run what is missing of a sweep, and return all the runs that it asks for, one row each.

    The arguments are those of `tipping sweep`; several values need no -m. Bad input raises ValueError.

    >>> runs = sweep(["m=0,0.05", "out=results/mobility"])  # doctest: +SKIP
    """
    _check_analysis_is_ours()
    from sweeps.app import sweep_quietly
    from tipping_core.errors import InputError

    arguments = [overrides] if isinstance(overrides, str) else list(overrides)
    if isinstance(overrides, Mapping) or not all(isinstance(argument, str) for argument in arguments):
        raise InputError('overrides: give a list of strings, such as ["m=0,0.05", "trials=5"].')
    return sweep_quietly(arguments)


def _check_analysis_is_ours() -> None:
    found = find_spec("analysis")
    ours = Path(__file__).resolve().parent.parent / "analysis"
    if found and found.origin and Path(found.origin).resolve().parent != ours:
        raise ImportError(
            f"{found.origin} hides the package 'analysis' of tipping-sweeps. "
            "Rename it, or use the `tipping` command, which it does not disturb."
        )
