"""A comma parts values, but much of the world writes it for the decimal point, and the rest between thousands."""

import re

from sweeps.config.keys import SETTINGS, every_key
from tipping_core.declaration import PREFIX
from tipping_core.errors import InputError
from tipping_core.values import Number, Share, Whole


def check_commas(text: str, is_list: bool) -> list[str]:
    """Refuse a `key=value` whose commas look like part of a number. Where they may part values, `is_list` decides.

    Return the warnings for what is let through.
    """
    typed, _, value = text.partition("=")
    key = typed.lstrip("+")
    if not re.fullmatch(r"-?[\d.]+(,-?[\d.]+)+", value):
        return []
    kind = next((each.kind for each in every_key() if key in (each.key, each.column)), None)
    is_own, items = key.startswith(PREFIX), value.split(",")
    # 05 is no number to Hydra. To a user's model it is text, as in 01,02,03.
    is_padded = any(re.fullmatch(r"0\d+", each) for each in items[1:]) and not re.fullmatch(r"0\d+", items[0])
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", value) and (isinstance(kind, Whole) or is_own):
        number = f"{typed}={''.join(items)}"
        if is_padded or key in SETTINGS:
            raise InputError(f"{text}: a comma parts values. For one number, write {number}.")
        is_doubtful = len(items) == 2 and len(items[0]) == 1
        return [f"{text} is read as 2 values. For one number, write {number}."] if is_doubtful else []
    if not (is_own or isinstance(kind, Share | Number)):
        return []
    # As in 0,05,0,1, or 0,0,05 with a bare 0 first.
    pointed = re.sub(r"(?<![\d.])(-?0|\d+(?=,0\d)),(?!0,)(\d+)(?![\d.])", r"\1.\2", value)
    if key in SETTINGS and re.fullmatch(r"-?\d+,\d+", value):
        raise InputError(f"{text}: {key} takes one number, with a decimal point: {typed}={'.'.join(items)}.")
    is_no_list = is_padded or (isinstance(kind, Share) and any(re.fullmatch(r"[2-9]|\d\d+", each) for each in items))
    if pointed == value or not (is_no_list or re.fullmatch(r"-?0,\d*[1-9](,-?0,\d*[1-9])*", value)):
        return []
    decimal = f"For {'decimals' if ',' in pointed else 'one number'}, write {typed}={pointed}."
    if is_no_list:
        raise InputError(f"{text}: this looks like a decimal comma. {decimal} A list is like {typed}=0,0.5.")
    several = f"'{typed}=choice({value})'" if is_own else f"{typed}={','.join(f'{each}.0' for each in items)}"
    if not is_list:
        raise InputError(f"{text}: this looks like a decimal comma. {decimal} For a list, write {several}, or add -m.")
    return [f"{text} is read as {len(items)} values, which {several} says plainly. {decimal}"]
