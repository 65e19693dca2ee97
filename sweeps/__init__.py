"""Sweep a model over its parameters, store every run, and estimate its thresholds."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tipping_core.errors import SweepWarning

if TYPE_CHECKING:
    from sweeps.api.functions import (
        Answer,
        Results,
        calibrate,
        fit,
        load,
        merge,
        recruit,
        reproduce,
        resume,
        show,
        solve,
        status,
        study,
        sweep,
    )

__version__ = "0.2.0"
__all__ = [
    "Answer",
    "Results",
    "SweepWarning",
    "calibrate",
    "fit",
    "load",
    "merge",
    "recruit",
    "reproduce",
    "resume",
    "show",
    "solve",
    "status",
    "study",
    "sweep",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command line starts without polars.
    if name in __all__:
        return getattr(import_module("sweeps.api.functions"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
