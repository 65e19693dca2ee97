"""The `tipping` command. Each subcommand's module is imported only when it is used."""

import argparse
import gc
import io
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from sweeps.errors import SweepError
from tipping_core.errors import InputError, suggestion

COMMANDS = {
    "sweep": ("sweeps.cli.sweep", "run what is missing of a sweep, and print its thresholds"),
    "solve": ("sweeps.cli.solve", "find the smallest f that converts everyone in time"),
    "compare": ("sweeps.cli.compare", "tell whether one level of a parameter does better than another"),
    "recruit": ("sweeps.cli.recruit", "find few people, by name, who convert the rest"),
    "status": ("sweeps.cli.status", "tell what is done and missing in a results folder"),
    "merge": ("sweeps.cli.merge", "join results folders, keeping each run once"),
    "fit": ("sweeps.cli.fit", "fit models of the time to ubiquity"),
    "curves": ("sweeps.cli.curves", "replay runs, for adoption over time and early signs of tipping"),
    "report": ("sweeps.cli.report", "write a results folder's report, figures and tables"),
    "show": ("sweeps.cli.show", "draw one run"),
    "reproduce": ("sweeps.cli.reproduce", "run the paper's four studies, and compare"),
}


class Terminated(KeyboardInterrupt):
    """SIGTERM, which ends a command as Ctrl-C does."""


def _terminate(*_: object) -> None:
    # A batch system and a job's script may each send one. The second must not cut the saving short.
    error = sys.exception()
    while error and not isinstance(error, Terminated):
        error = error.__context__
    if not error:
        raise Terminated


def _parser() -> argparse.ArgumentParser:
    listing = "\n".join(f"  {name:<10} {summary}" for name, (_, summary) in COMMANDS.items())
    return argparse.ArgumentParser(
        prog="tipping",
        usage="tipping COMMAND [--help] ...",
        description=f"Sweep a model of convention tipping.\n\ncommands:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )


def _dispatch(arguments: list[str]) -> None:
    if not arguments or arguments[0] in ("-h", "--help"):
        _parser().print_help()
    elif arguments[0] == "--version":
        print("tipping-sweeps", import_module("importlib.metadata").version("tipping-sweeps"))
    elif arguments[0] in COMMANDS:
        # Imports make many objects that live for good. Not scanning them for garbage saves half a second.
        gc.disable()
        command = import_module(COMMANDS[arguments[0]][0])
        gc.freeze()
        gc.enable()
        command.main(arguments[1:])
    else:
        raise InputError(f"There is no command '{arguments[0]}'. {suggestion(arguments[0], COMMANDS)}")


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit with 2 for bad input, 1 for work that could not be finished, and 128 + n after signal n."""
    signal.signal(signal.SIGTERM, _terminate)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Batch systems often run with an ASCII locale, and answers hold ρ and ×.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        _dispatch(list(sys.argv[1:] if arguments is None else arguments))
    except BrokenPipeError:
        return 128 + signal.SIGPIPE
    except (InputError, SweepError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except ModuleNotFoundError as error:
        print(f"error: {error}. Use scripts/sweep, or install the project: pip install .", file=sys.stderr)
        return 1
    except KeyboardInterrupt as interrupt:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        notes = getattr(interrupt, "__notes__", ["Finished runs are stored: the same command goes on from here."])
        print("Interrupted.", *notes, file=sys.stderr)
        return 128 + (signal.SIGTERM if isinstance(interrupt, Terminated) else signal.SIGINT)
    return 0
