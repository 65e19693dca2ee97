"""Hydra's override grammar, turned into lists of plain values."""

import math
import os
import re
from contextlib import suppress
from decimal import Decimal
from functools import cache
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser, create_functions
from hydra.core.override_parser.types import (
    ChoiceSweep,
    Glob,
    Override,
    ParsedElementType,
    Quote,
    QuotedString,
    RangeSweep,
)
from hydra.errors import HydraException

from sweeps.adapters.free_values import whole
from tipping_core.errors import InputError
from tipping_core.system import user_path
from tipping_core.values import clean, shown

MAX_VALUES = 100_000

_FILES = {"path", "nodes", "design", "files"}
PATHS = _FILES | {"out"}
NAMES = PATHS | {"graph", "network", "weights", "layers", "layer", "move_layer", "by", "who", "resistance_from"}
NAMES |= {"update", "placement", "threshold.parameter", "threshold.output"}
"""These keys take names or paths, which are text whatever they hold: 007 is not 7, and ${seed} is no reference."""
_HYDRAS = re.compile(r"""(^\[?|,)\s*['"]|\\[ ,=:()\[\]{}]|^(range|logrange|choice|sort|shuffle|str)\(.*\)$""")
"""This finds a quoted name, an escaped character or a function, all of which ask for Hydra's grammar."""


def _logrange(start: int | float, stop: int | float, count: int) -> ChoiceSweep:
    """Return so many values from start to stop, both included, in equal ratios. They are whole if both ends are."""
    if not (0 < start < math.inf and 0 < stop < math.inf and 2 <= count <= MAX_VALUES):
        raise ValueError(f"both ends must be above 0, and the count from 2 to {MAX_VALUES:,}")
    values = [clean(start * (stop / start) ** (step / (count - 1))) for step in range(count)]
    is_whole = isinstance(start, int) and isinstance(stop, int)
    return ChoiceSweep(list=list(dict.fromkeys(map(round, values) if is_whole else values)))


def _unquoted(value: Any) -> Any:
    if isinstance(value, dict):
        return {_unquoted(name): _unquoted(inner) for name, inner in value.items()}
    return (
        list(map(_unquoted, value))
        if isinstance(value, list)
        else value.text
        if isinstance(value, QuotedString)
        else value
    )


def _whole(value: ParsedElementType) -> str:
    return whole(_unquoted(value))


@cache
def _parser() -> OverridesParser:
    """Return Hydra's parser, but for `sort`, which moves a range's values as it turns it. Order does not matter."""
    functions = create_functions()
    hydras = functions.functions["sort"]

    def sort(*arguments: Any, **options: Any) -> Any:
        ranges = [each for each in (*arguments, options.get("sweep")) if isinstance(each, RangeSweep)]
        return ranges[0] if ranges and len(arguments) <= 1 else hydras(*arguments, **options)

    functions.functions["sort"] = sort
    functions.register("logrange", _logrange)
    functions.register("whole", _whole)
    return OverridesParser(functions)


def _quoted(name: str) -> str:
    return QuotedString(name, Quote.single).with_quotes()


def _exists(name: str) -> bool:
    with suppress(OSError, RuntimeError):
        return user_path(name).exists()
    return False


def _names_quoted(key: str, value: str) -> str:
    """Put each name in quotes, as Hydra's grammar has no place for the accents and brackets of ordinary names."""
    is_list = value.startswith("[") and value.endswith("]")
    names = [name.strip() for name in (value[1:-1] if is_list else value).split(",")]
    if value in ("null", "[]") or (key == "who" and value.startswith("[[") and value.endswith("]]")):
        return value
    if key in _FILES and _exists(value) and not all(map(_exists, names)):
        return _quoted(value)
    # Where a backslash parts folders, it escapes nothing in a path.
    if _HYDRAS.search(value.replace(os.sep, "/") if key in PATHS else value):
        with suppress(HydraException, RecursionError):
            _parser().parse_overrides([f"{key}={value}"])
            return value
    if key == "out":
        # It is never swept, so its commas and brackets can only be part of the name.
        return _quoted(value.strip())
    listed = ",".join(name if name == "null" and key != "who" else _quoted(name) for name in names)
    return f"[{listed}]" if is_list else listed


def parse(text: str) -> Override:
    key, equals, value = text.partition("=")
    if not equals and not text.startswith("~"):
        raise InputError(f"{text}: write key=value, with no spaces around the = or after a comma.")
    is_name = key.lstrip("+") in NAMES
    try:
        return _parser().parse_overrides([f"{key}={_names_quoted(key.lstrip('+'), value)}" if is_name else text])[0]
    except (HydraException, RecursionError) as error:
        reason = str(error).splitlines()[0]
        if "Lexer" in reason:
            raise InputError(
                f"{text}: text with such characters needs two kinds of quotes: \"{key}='{value}'\"."
            ) from None
        raise InputError(f"{text}: this is not a value, a list or a range for {key} ({reason}).") from None


def argument(key: str, value: Any) -> str:
    """Write a value or a list of names so that `parse` reads it back, with quotes only if it needs them."""
    if key not in NAMES:
        return f"{key}={shown(value)}"
    plain, quoted = (
        f"{key}=[{','.join(map(write, value))}]" if isinstance(value, list) else f"{key}={write(value)}"
        for write in (str, _quoted)
    )
    with suppress(InputError):
        if value_of(parse(plain)) == value:
            return plain
    return quoted


def swept_values(override: Override) -> list[Any]:
    """Return the values of `key=a,b`, `key=choice(a,b)` or `key=range(start,stop,step)`."""
    sweep = override.value()
    if isinstance(sweep, RangeSweep):
        return _range(str(override.input_line), sweep)
    if isinstance(sweep, ChoiceSweep):
        return _unquoted(sweep.list)
    raise InputError(f"{override.input_line}: give {override.key_or_group} a list or a range(…) of values.")


def value_of(override: Override) -> Any:
    """Return one value, a list of them, or a glob among presets."""
    return (
        swept_values(override)
        if override.is_sweep_override() and not isinstance(override.value(), Glob)
        else override.value()
    )


def axis(key: str, value: Any, is_literal: bool) -> list[Any]:
    """Return the values that a composed config gives a key: one, a list, or a range written as text."""
    if isinstance(value, str) and is_literal:
        return [value]
    if isinstance(value, str) and value.startswith(("range(", "logrange(")):
        return swept_values(parse(f"{key}={value}"))
    if isinstance(value, str) and re.fullmatch(r"[\d.]+(, ?[\d.]+)+", value) and not _is_text(key):
        raise InputError(f"{key}: {value}: decimals need a point, and several values need brackets: [{value}].")
    if isinstance(value, list) and not value:
        raise InputError(f"{key}=[]: the list is empty. Give {key} at least one value.")
    return value if isinstance(value, list) else [value]


def _is_text(key: str) -> bool:
    return key in ("out", "path", "files") or key.startswith("model.")


def _range(text: str, sweep: RangeSweep) -> list[Any]:
    """Count in decimals, as typed: in binary, range(0.1, 0.4, 0.1) could end on 0.4 or just past 0.3."""
    ends = sweep.start, sweep.stop, sweep.step
    start, stop, step = (Decimal(repr(end)) for end in ends)
    if not all(end.is_finite() for end in (start, stop, step)):
        raise InputError(f"{text}: a range needs finite numbers.")
    if step == 0:
        raise InputError(f"{text}: the step of a range cannot be 0.")
    count = math.ceil((stop - start) / step)
    if count <= 0:
        raise InputError(f"{text}: the range is empty. It goes from start up to, but not including, stop.")
    if count > MAX_VALUES:
        raise InputError(f"{text}: that is {count:,} values. The limit for one key is {MAX_VALUES:,}.")
    kind = int if all(isinstance(end, int) for end in ends) else float
    return [kind(start + index * step) for index in range(count)]
