"""Each module here has a `MECHANISM`, and is found without being listed anywhere."""

import importlib
import pkgutil
from typing import Any

from tipping_core.declaration import Point
from tipping_core.models.tipping.mechanism import Mechanism

MECHANISMS: list[Mechanism] = sorted(
    (importlib.import_module(f"{__name__}.{module.name}").MECHANISM for module in pkgutil.iter_modules(__path__)),
    key=lambda mechanism: mechanism.order,
)
DEFAULTS = {key: default for mechanism in MECHANISMS for key, default in mechanism.defaults.items()}


def rules_at(point: Point) -> dict[str, Any]:
    """Return the mechanisms' parameters that apply at a point, and depart from the paper's model."""
    return {key: point[key] for key, default in DEFAULTS.items() if point.get(key) not in (None, default)}
