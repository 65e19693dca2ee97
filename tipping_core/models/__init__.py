"""Each built-in model is a folder here, whose package is a `BuiltIn`. Nothing else needs to know of it."""

import importlib
import pkgutil
from collections.abc import Collection, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Protocol, cast, runtime_checkable

from tipping_core.declaration import Declaration, Point
from tipping_core.supplied import Supplied

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from tipping_core.networks.cascade import Cascade
    from tipping_core.networks.view import View
    from tipping_core.replay import Course, Replay

DEFAULT = "tipping"


class BuiltIn(Protocol):
    """The package of every built-in model offers these names."""

    DECLARATION: Declaration

    def run(
        self, point: Point, varied: Mapping[str, "NDArray[Any]"], supplied: Supplied
    ) -> Iterator[Mapping[str, "NDArray[Any]"]]:
        """Make the runs of one world, and yield their outputs in order, in pieces that each take under a second.

        `point` has the `trial` too. `varied` has a value for each run, of the parameters that share a world.
        `supplied` has the user's networks and functions.
        """

    def warm(self, used: Collection[str]) -> None:
        """Compile, or load, what runs will need.

        `used` are the optional parameters that they depart from, and the parameters that vary within a world.
        """

    def replay(self, point: Point, supplied: Supplied) -> "Replay": ...

    def course(self, point: Point, steps: "NDArray[Any]", supplied: Supplied) -> "Course":
        """Make one run again, and give its state after each of `steps`. At the horizon, that is what `run` gave.

        The steps come in any order, and none is past the horizon. `Course.at` does most of the work.
        """


@runtime_checkable
class Cascading(Protocol):
    """A built-in model may offer this too, which lets a search for people do without most of its runs."""

    def cascade(self, point: Point, view: "View", supplied: Supplied) -> "Cascade": ...


def names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(__path__) if module.ispkg]


def load(name: str) -> BuiltIn:
    return cast(BuiltIn, importlib.import_module(f"{__name__}.{name}"))
