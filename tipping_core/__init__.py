"""This package holds the models: their declarations, their networks, and each one's compiled loop and plain twin."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tipping_core.models.tipping.simulation import simulate

__all__ = ["simulate"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command line starts without numba.
    if name == "simulate":
        from tipping_core.models.tipping.simulation import simulate

        return simulate
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
