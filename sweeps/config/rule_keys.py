"""A user's function may carry `keys`: those with which it means what it was made to mean."""

from collections.abc import Mapping, Sequence
from typing import Any

from sweeps.adapters.parts import Part
from sweeps.config.compose import Composed
from tipping_core.errors import InputError, suggestion
from tipping_core.networks.keys import OF_VIEW
from tipping_core.values import shown


def carried_keys(parts: Sequence[Part], configs: list[Composed]) -> tuple[dict[str, Any], list[str]]:
    """Return the defaults that these functions bring, and a warning for each key that is given otherwise."""
    defaults, warnings, model = dict[str, Any](), list[str](), configs[0].model
    for part in parts:
        with part.opened() as (function, _):
            keys = getattr(function, "keys", None)
        if not model or not isinstance(keys, Mapping):
            continue
        known = {each.key: each for each in model.parameters}
        for key, value in keys.items():
            if key not in known:
                raise InputError(
                    f"{part.label}: its keys have {key}, which is no parameter. {suggestion(str(key), known)}"
                )
            if known[key].part_of == OF_VIEW and not all(each.axis("topology") == ["file"] for each in configs):
                continue
            is_given = any(key in each.given for each in configs)
            used = (
                [own for each in configs for own in each.axis(key)] if is_given else [defaults.setdefault(key, value)]
            )
            if (others := [each for each in used if each != value]) and known[key].column != model.horizon:
                warnings.append(
                    f"{part.label} was made for {key}={shown(value)}. "
                    f"With {key}={shown(others[0])} it means something else."
                )
    usual = {each.key: each.default for each in model.parameters} if model else {}
    return {key: value for key, value in defaults.items() if value != usual[key]}, warnings
