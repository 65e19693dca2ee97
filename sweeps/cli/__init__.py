"""The `tipping` command. A subcommand's workflow is imported only when it is used."""

import codecs
import gc
import io
import os
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from sweeps.cli.commands import COMMANDS
from sweeps.cli.help import help_on, no_such_command
from tipping_core.errors import InputError, SweepError, SweepWarning
from tipping_core.system import STOP_SIGNALS

_BROKEN_PIPE = 141
_LOOK_ALIKES = str.maketrans({"─": "-", "−": "-", "≤": "<=", "≥": ">=", "→": "->", "±": "+/-", "×": "x", "…": "..."})


class Terminated(KeyboardInterrupt):
    """This stands for SIGTERM or Ctrl-Break, which ends a command as Ctrl-C does."""


def _terminate(*_: object) -> None:
    # A batch system and a job's script may each send one. The second must not cut the saving short.
    error = sys.exception()
    while error and not isinstance(error, Terminated):
        error = error.__context__
    if not error:
        raise Terminated


def _look_alike(error: UnicodeError) -> tuple[str, int]:
    """Spell what a stream's encoding lacks. Windows often has cp1252, and a batch system ASCII."""
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end].translate(_LOOK_ALIKES)
    return text.encode("ascii", "backslashreplace").decode(), error.end


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Show each of our warnings as one line, without Python's mention of the source."""
    others = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *rest: Any, **named: Any) -> None:
        if issubclass(category, SweepWarning):
            print(f"warning: {message}", file=sys.stderr)
        else:
            others(message, category, *rest, **named)

    with warnings.catch_warnings(action="always", category=SweepWarning):
        warnings.showwarning = show
        yield


def _dispatch(name: str = "--help", *arguments: str) -> object:
    """Return what is to be printed."""
    if name in ("help", "-h", "--help"):
        return help_on(*arguments)
    if name == "completion":
        return import_module("sweeps.cli.completion").script(*arguments)
    if name == "--version":
        return f"tipping-sweeps {import_module('sweeps').__version__}"
    if name not in COMMANDS:
        raise no_such_command(name)
    # Imports make many objects that live for good. Not scanning them for garbage saves half a second.
    gc.disable()
    import_module(f"sweeps.workflows.{name}")
    gc.freeze()
    gc.enable()
    return COMMANDS[name](list(arguments))


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit with 2 for bad input, 1 for work that could not be finished, and 128 + n after signal n."""
    if "_ARGCOMPLETE" in os.environ:
        import_module("sweeps.cli.completion").complete()
    for number in STOP_SIGNALS:
        signal.signal(number, _terminate)
    codecs.register_error("look-alike", _look_alike)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="look-alike")
    try:
        with _plain_warnings():
            if (answer := _dispatch(*(sys.argv[1:] if arguments is None else arguments))) is not None:
                print(answer)
    except BrokenPipeError:
        return _BROKEN_PIPE
    except (InputError, SweepError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except ModuleNotFoundError as error:
        print(f"error: {error}. Use scripts/sweep, or install the project: pip install .", file=sys.stderr)
        return 1
    except KeyboardInterrupt as interrupt:
        for number in STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        notes = getattr(interrupt, "__notes__", ["Finished runs are stored: the same command goes on from here."])
        print("Interrupted.", *notes, file=sys.stderr)
        return 128 + (signal.SIGTERM if isinstance(interrupt, Terminated) else signal.SIGINT)
    return 0
