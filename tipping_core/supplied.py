"""What a user supplies to a built-in model: networks, and functions that stand for one of its parts."""

from collections.abc import Mapping
from typing import Any

from tipping_core.declaration import Point

Supplied = Mapping[str, Any]
"""A View for each network's hash, and under `key=name` a part for each function. The parts are called so:

update: (point, the unit of the view's weights) → Chances
graph: (point, the name of the world's streams) → View
placement: (point, view, count, the name of the world's streams) → Nodes
"""


class Varies(BaseException):
    """A rule has read a parameter that differs among the runs of a world, so they must be made one by one."""


def part_at(point: Point, key: str, supplied: Supplied) -> Any:
    """Return the user's part for this key, or None if the point has a built-in one."""
    return supplied.get(f"{key}={point.get(key)}")
