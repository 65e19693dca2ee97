"""checks.json: what was found when some of a store's runs were made again. Earlier releases ignore it."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from tipping_analysis.files import write_whole
from tipping_core.errors import warn

NAME = "checks.json"


@dataclass(frozen=True)
class Checks:
    """This is what all the checks of a store have found."""

    runs: int = 0
    """The most that one check made again."""
    steady: frozenset[str] = frozenset()
    """The outputs that have always repeated."""
    unsteady: frozenset[str] = frozenset()
    """Those that have not, and that later checks leave out."""
    run_seconds: float = 0
    """The mean time of a run, or 0 if that is not known."""

    def joined(self, other: "Checks") -> "Checks":
        """Add later findings, or another store's."""
        unsteady = self.unsteady | other.unsteady
        steady = (self.steady | other.steady) - unsteady
        return Checks(max(self.runs, other.runs), steady, unsteady, other.run_seconds or self.run_seconds)


def _names(names: Iterable[object]) -> frozenset[str]:
    return frozenset(map(str, names))


def read_checks(out: Path) -> Checks:
    try:
        found = json.loads((out / NAME).read_bytes())
        return Checks(
            int(found["runs"]), _names(found["steady"]), _names(found["unsteady"]), float(found["run_seconds"])
        )
    except FileNotFoundError:
        pass
    except (ValueError, KeyError, TypeError):
        warn(f"{out / NAME} is damaged, so what earlier checks found is not known.")
    return Checks()


def write_checks(out: Path, checks: Checks) -> None:
    write_whole(out / NAME, json.dumps(vars(checks), indent=1, default=sorted) + "\n")
