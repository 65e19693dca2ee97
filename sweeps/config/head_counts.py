"""`influencers=`: a count of people in place of their share. It becomes that share, for each size of network."""

import itertools
from collections.abc import Iterator
from typing import Any

from sweeps.config.compose import Composed
from sweeps.config.keys import PEOPLE, count_keys
from sweeps.planning.points import DESIGN, designed_keys
from sweeps.store.manifest import Axes
from tipping_core.declaration import Declaration
from tipping_core.errors import InputError, warn
from tipping_core.networks.keys import NAMED
from tipping_core.values import clean


def with_shares(axes: Axes, config: Composed, model: Declaration) -> Iterator[Axes]:
    """Yield a grid for each size, with shares in place of counts. Its networks must have been resolved."""
    share, key, rows = model.threshold.parameter, PEOPLE, axes.get(DESIGN, [{}])
    if not count_keys(model) or not _is_counted(axes, config, key, share):
        yield axes
    elif axes.get("placement") == [NAMED]:
        if "placement" not in config.given or config.axis("placement") == [NAMED]:
            raise InputError(f"{key}: who names the people, and so counts them. Leave {key} out.")
        yield axes
    else:
        if "rounded" in axes.get("placement", ()):
            warn(f"placement=rounded loses some of these {key}. points.csv has the numbers really placed.")
        counts = [] if key in rows[0] else [count_keys(model)[key].checked(each) for each in axes[key]]
        for sized in _by_size(axes, model):
            if key in rows[0]:
                yield _in_rows(sized, model, [row[key] for row in rows])
            elif {"topology", str(model.threshold.among)} & rows[0].keys():
                yield from (_in_rows(sized, model, [count] * len(rows)) for count in counts)
            else:
                yield sized | {share: [_share(model, count, sized, {}) for count in counts]}


def _is_counted(axes: Axes, config: Composed, key: str, share: str) -> bool:
    """Tell whether the count holds. What is typed or designed wins over what a file says."""
    asked = {*config.typed, *designed_keys(axes)}
    if axes.get(key) == [None] or (share in asked and key not in asked):
        return False
    if share in (asked if key in asked else config.given):
        raise InputError(f"{key}: it takes the place of {share}, so give only one of them.")
    if config.values["precision"] is not None and config.values["threshold.parameter"] in (None, share):
        raise InputError(f"{key}: a search chooses their number itself. Leave {key} out.")
    return True


def _by_size(axes: Axes, model: Declaration) -> Iterator[Axes]:
    """Split a grid so that each part has at most one file, and one size of drawn network."""
    size = model.by_column[str(model.threshold.among)]
    choices = {"graph": axes["graph"]} if axes["graph"] else {}
    if size.key in axes and axes.get("topology") != ["file"]:
        choices[size.key] = list(map(size.checked, axes[size.key]))
    for values in itertools.product(*choices.values()):
        yield axes | {key: [value] for key, value in zip(choices, values, strict=True)}


def _in_rows(axes: Axes, model: Declaration, counts: list[int]) -> Axes:
    share = model.threshold.parameter
    rows = [
        dict((share, None) if key == PEOPLE else (key, value) for key, value in row.items())
        | {share: _share(model, count, axes, row)}
        for row, count in zip(axes[DESIGN], counts, strict=True)
    ]
    return {key: values for key, values in axes.items() if key != share} | {DESIGN: rows}


def _share(model: Declaration, count: int, axes: Axes, row: dict[str, Any]) -> float:
    point = {key: values[0] for key, values in axes.items() if values} | row
    size = point["graph"][1] if point["topology"] == "file" and "graph" in point else point[str(model.threshold.among)]
    if count > size:
        raise InputError(f"{PEOPLE}={count}: there are only {size:,} agents.")
    return clean(count / size)
