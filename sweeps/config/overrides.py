"""Hydra's override grammar, turned into lists of plain values."""

import math
import re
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
from tipping_core.values import clean

MAX_VALUES = 100_000

_NAMES = {"out", "path", "graph", "nodes", "network", "weights", "layers"}
_NAMES |= {"layer", "move_layer", "by", "who", "resistance_from"}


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


def parse(text: str) -> Override:
    key, equals, value = text.partition("=")
    if key in _NAMES and re.fullmatch(r"[\d._eE+-]+", value):
        # A name such as 1.10 or 12e345 is text, though it reads as a number.
        text = f"{key}='{value}'"
    if key == "who" and re.fullmatch(r"\[[^\[\]'\"]+\]", value):
        # Labels are text, whatever they hold: 007 is not 7, and Zoë needs no quotes.
        labels = [QuotedString(label.strip(), Quote.single).with_quotes() for label in value[1:-1].split(",")]
        text = f"who=[{','.join(labels)}]"
    if not equals and not text.startswith("~"):
        raise InputError(f"{text}: write key=value, with no spaces around the = or after a comma.")
    try:
        return _parser().parse_overrides([text])[0]
    except (HydraException, RecursionError) as error:
        if (
            key in ("out", "path", "design", "files", "nodes", "layer", "move_layer", "by", "resistance_from")
            and "," not in value
        ):
            # Hydra's grammar has no place for the accents and brackets of ordinary file names.
            return parse(f"{key}={QuotedString(value, Quote.single).with_quotes()}")
        reason = str(error).splitlines()[0]
        if "Lexer" in reason:
            raise InputError(
                f"{text}: text with such characters needs two kinds of quotes: \"{key}='{value}'\"."
            ) from None
        raise InputError(f"{text}: this is not a value, a list or a range for {key} ({reason}).") from None


def who_argument(labels: list[str]) -> str:
    """Return what `parse` reads back as these labels."""
    if all(re.fullmatch(r"[^\[\]'\",]+", label) and label == label.strip() for label in labels):
        return f"who=[{','.join(labels)}]"
    return f"who=[{','.join(QuotedString(label, Quote.double).with_quotes() for label in labels)}]"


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


def axis(key: str, value: Any) -> list[Any]:
    """Return the values that a composed config gives a key: one, a list, or a range written as text."""
    if isinstance(value, str) and value.startswith(("range(", "logrange(")):
        return swept_values(parse(f"{key}={value}"))
    if isinstance(value, str) and re.fullmatch(r"[\d.]+(, ?[\d.]+)+", value) and not _is_text(key):
        raise InputError(f"{key}: {value}: in a file, several values need brackets: [{value}].")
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
