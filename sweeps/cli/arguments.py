"""Arguments that several commands take."""

import argparse
import re
import shlex
import sys
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from tipping_core.errors import InputError
from tipping_core.system import user_path

if TYPE_CHECKING:
    from sweeps.config.invocation import Invocation
    from sweeps.execution.pool import RaySettings
    from sweeps.workflows.steps.summary import Summary

_LISTS_AS_RELEASED = ("solve", "compare", "curves", "reproduce")
"""These took `m=0,1` for a list without -m in a release, so they go on doing so, with a warning."""


def folder(text: str) -> Path:
    """Take a folder's name, alone or as a sweep is given it: out=NAME, or out='NAME'."""
    quoted = re.fullmatch(r"""out=(['"])(.*)\1""", text)
    return user_path(quoted[2] if quoted else text.removeprefix("out="))


class ParserExit(SystemExit):
    """A parser has printed its help, or an error. Completion learns a command's arguments from this."""

    def __init__(self, status: int, parser: "Parser") -> None:
        super().__init__(status)
        self.parser = parser


class Parser(argparse.ArgumentParser):
    """This parses one command's arguments. Add its flags, and then call `read`."""

    def __init__(self, name: str, description: str, arguments: list[str]) -> None:
        super().__init__(f"tipping {name}", description=description)
        self._name, self._arguments, self.command = name, arguments, shlex.join(["tipping", name, *arguments])

    def exit(self, status: int = 0, message: str | None = None) -> NoReturn:
        print(message or "", end="", file=sys.stderr)
        raise ParserExit(status, self)

    def add_out(self) -> None:
        self.add_argument("out", type=folder, metavar="OUT", help="a sweep's results folder")

    def add_keys(self, help: str, defaults: Mapping[str, Any] | None = None, metavar: str = "key=value") -> None:
        listed = " ".join(f"{key}={value}" for key, value in (defaults or {}).items())
        self.add_argument("keys", nargs="*", metavar=metavar, help=help + (f". Defaults: {listed}" if listed else ""))
        self.add_argument("--config-dir", metavar="DIR", help="a folder of your own presets")
        self.add_argument("-m", "--multirun", action="store_true", help=argparse.SUPPRESS)

    def add_rename(self) -> None:
        def pair(text: str) -> tuple[str, str]:
            theirs, _, ours = text.rpartition("=")
            return (theirs, ours) if theirs else self.error(f"--rename {text}: write THEIRS=OURS.")

        help = "our name for one of the table's columns; repeat it for each"
        self.add_argument("--rename", action="append", default=[], type=pair, metavar="THEIRS=OURS", help=help)

    def add_out_or_keys(self) -> None:
        """Use this for a command that analyses a store or a sweep, and then `summary`."""
        self.add_keys(
            "given OUT, it analyses all that is stored there. Given a sweep's keys, it runs what is missing of that "
            "sweep, and analyses those points alone. ray= may go with either",
            {"ray": "auto"},
            "OUT | key=value",
        )

    def read(self) -> argparse.Namespace:
        self._flags, unknown = self.parse_known_intermixed_args(self._arguments)
        if (typed := getattr(self._flags, "keys", None)) or unknown:
            from sweeps.config.spelling import check_flags

            flags = [flag for action in self._actions for flag in action.option_strings]
            check_flags(self._name, self._arguments, unknown, flags, typed)
        return self._flags

    def invocation(self, keys: list[str] | None = None, **defaults: Any) -> "Invocation":
        """Parse these keys, or all that were given."""
        # Imported here, so that commands which take only OUT start without Hydra.
        from sweeps.config.invocation import Invocation

        multirun = self._flags.multirun or self._name in _LISTS_AS_RELEASED
        typed = Invocation.typed(
            self._flags.keys if keys is None else keys, multirun, self._flags.config_dir, defaults=defaults
        )
        return replace(typed, command=self.command)

    def summary(self, check: Callable[..., object] | None = None) -> tuple["Summary", "RaySettings"]:
        """Summarise a store, or a sweep once it is complete. `out=OUT` with no other key is a store.

        `check` gets a sweep's points and declaration before any work starts.
        """
        from sweeps.config.request import read_ray, read_request
        from sweeps.workflows.steps.summary import load_summary
        from sweeps.workflows.sweep import sweep

        on_ray = [each for each in self._flags.keys if each.startswith(("ray=", "ray."))]
        rest = [each for each in self._flags.keys if each not in on_ray]
        folders = [each for each in rest if is_folder(each) or Path(each).is_dir()]
        if len(rest) == 1 and (folders or rest[0].startswith("out=")):
            ray = read_ray(self.invocation(on_ray, ray="auto"))
            return load_summary(folder(rest[0])), ray
        for each in folders:
            raise InputError(f"{each}: give one results folder, or a sweep's keys. To use both, write out={each}.")
        if not rest:
            raise InputError("Give a results folder, or a sweep's keys.")
        request = read_request(self.invocation(ray="auto"))
        if check:
            check(request.points, request.declaration)
        return sweep(request).summary, request.ray


def is_folder(argument: str) -> bool:
    """Tell whether an argument neither sets a key nor removes a preset."""
    return "=" not in argument and not (argument.startswith("~") and argument[1:].isidentifier())
