"""What editors and `help()` show of a function that takes the keys of a sweep."""

import inspect
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from sweeps.api.keys import keys

Keys = ParamSpec("Keys")
Result = TypeVar("Result")


def _signed_like(model: Callable[Keys, None]) -> Callable[[Callable[..., Result]], Callable[Keys, Result]]:
    """The function still gets only the keys that were given, since a default must not override a preset."""

    def sign(function: Callable[..., Result]) -> Callable[Keys, Result]:
        returned = inspect.signature(function).return_annotation
        plain = [each.replace(annotation=each.empty) for each in inspect.signature(model).parameters.values()]
        vars(function)["__signature__"] = inspect.Signature(plain, return_annotation=returned)
        function.__doc__ = f"{inspect.getdoc(function)}\n\n{inspect.getdoc(model)}"
        return function

    return sign


with_keys = _signed_like(keys)
