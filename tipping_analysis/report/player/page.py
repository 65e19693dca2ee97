"""Films as one file of HTML, with a slider for each key in which they differ."""

import base64
import json
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from jinja2.utils import htmlsafe_json_dumps

from tipping_analysis.report.figures.run import MOST_EDGES, MOST_NODES, cells_across
from tipping_analysis.report.figures.style import COLOURS
from tipping_analysis.report.player.film import MOST_FRAMES, MOST_PEOPLE, Film
from tipping_core.values import shown

MOST_SETTINGS, MOST_BYTES = 100, 5_000_000
FRAME_BYTES = 2_600_000
"""For all films together. Base 64 adds a third, and the rest is for networks, names and curves."""
_OWN_BYTES = 50_000
_COMPACT: dict[str, Any] = {"separators": (",", ":")}


@dataclass(frozen=True)
class Setting:
    """A setting is one position of the sliders, with its run."""

    values: Mapping[str, Any]
    """By key. A key that does not apply here is absent."""
    name: str
    film: Film
    positions: np.ndarray | None
    """As a Scene's."""
    labels: Sequence[str] | None


def _text(packed: bytes) -> str:
    return base64.b64encode(packed).decode()


def _network(setting: Setting) -> str:
    """Pack the nodes' places in a square of side 1,000, the ties, and the people's names."""
    if (graph := setting.film.graph) is None:
        return ""
    if setting.positions is None:
        places, ties = np.column_stack(np.divmod(np.arange(graph.size), cells_across(graph.size))[::-1]), []
    else:
        places, ties = setting.positions * (1, -1), graph.edges().T.tolist()
    low, high = places.min(axis=0), places.max(axis=0)
    x, y = (500 + 1000 * (places - (low + high) / 2) / ((high - low).max() or 1)).round(1).T.tolist()
    across = cells_across(graph.size) if setting.positions is None else None
    fields = {"x": x, "y": y, "ties": ties, "across": across, "names": setting.labels}
    return _text(zlib.compress(json.dumps(fields, **_COMPACT).encode()))


def _run(setting: Setting) -> dict[str, Any]:
    film = setting.film
    return {
        "name": setting.name,
        "values": {key: shown(value) for key, value in setting.values.items()},
        "legend": list(film.legend.items()),
        "steps": film.steps.tolist(),
        "frames": _text(film.frames),
        "curve": [list(film.curve), [round(value, 7) for value in film.curve.values()]],
    }


def _levels(settings: Sequence[Setting], key: str) -> list[str]:
    """Numbers rise along a slider. Other values stay in the order in which they were given."""
    values = [each.values[key] for each in settings if key in each.values]
    are_numbers = all(isinstance(value, int | float) for value in values)
    return list(dict.fromkeys(map(shown, sorted(values) if are_numbers else values)))


def _left_out(settings: Sequence[Setting], asked: int) -> list[str]:
    def among(some: Sequence[Any]) -> str:
        return f" in {len(some)} of {len(settings)} runs" if len(settings) > 1 else ""

    notes, drawn = [], [each for each in settings if each.film.graph is not None]
    if asked > len(settings):
        notes.append(
            f"The page leaves out the last {asked - len(settings):,} of {asked:,} settings, those after "
            f"{settings[-1].name}. It holds up to {MOST_SETTINGS}, and {MOST_BYTES / 1e6:g} MB."
        )
    if some := [each for each in settings if each.film.graph is None]:
        notes.append(f"The page leaves out the network{among(some)}. It draws up to {MOST_PEOPLE:,} people.")
    if some := [each for each in drawn if each.positions is None and not each.film.is_lattice]:
        notes.append(
            f"The page leaves out the ties{among(some)}, and draws nodes row by row. "
            f"It lays out up to {MOST_NODES:,} people and {MOST_EDGES:,} ties."
        )
    if films := [each.film for each in settings if len(each.film.steps) <= each.film.end]:
        least = min(films, key=lambda film: len(film.steps) / (film.end + 1))
        notes.append(
            f"The page leaves out some steps{among(films)}: {'the sparsest' if len(films) > 1 else 'it'} shows "
            f"{len(least.steps)} of {least.end + 1:,}. It holds up to {MOST_FRAMES} of a run, and fewer if the run is "
            f"very long or the page would pass {MOST_BYTES / 1e6:g} MB."
        )
    return notes


def player(settings: Sequence[Setting], labels: Mapping[str, str], asked: int) -> tuple[str, list[str]]:
    """Return the page, and sentences on what it leaves out of the `asked` settings. `labels` names each slider."""
    networks: dict[str, int] = {}
    runs: list[dict[str, Any]] = []
    size = _OWN_BYTES
    for setting in settings:
        network, run = _network(setting), _run(setting)
        size += len(htmlsafe_json_dumps(run, **_COMPACT)) + (0 if network in networks else len(network))
        if runs and size > MOST_BYTES:
            break
        runs.append(run | {"network": networks.setdefault(network, len(networks))})
    settings = settings[: len(runs)]
    sliders = [{"key": key, "label": label, "levels": _levels(settings, key)} for key, label in labels.items()]
    sliders, notes = [each for each in sliders if len(each["levels"]) > 1], _left_out(settings, asked)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    data = htmlsafe_json_dumps({"sliders": sliders, "networks": list(networks), "runs": runs}, **_COMPACT)
    return environment.get_template("page.html").render(data=data, sliders=sliders, notes=notes, ink=COLOURS[0]), notes
