"""`tipping recruit`: few people, by name, who convert the rest."""

import argparse
import shlex
from functools import partial
from pathlib import Path

from sweeps.config.invocation import Invocation
from sweeps.config.overrides import who_argument
from sweeps.workflows.recruiting.answer import MOST_PRINTED, Recruits
from sweeps.workflows.recruiting.question import DEFAULTS, read_question
from sweeps.workflows.recruiting.search import answer
from tipping_analysis.files import write_whole
from tipping_core.values import shown


def _parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "tipping recruit",
        usage="%(prog)s [options] [OUT] [key=value ...]",
        description="Find few people who convert the rest. Given OUT, a sweep's results folder, it takes the network "
        "and the parameters from there.",
        epilog="The keys are those of a sweep, with one value each. trials is for the check on fresh trials. Defaults: "
        + " ".join(f"{key}={value}" for key, value in DEFAULTS.items()),
    )
    parser.add_argument("--reach", type=float, default=1.0, help="the share who must adopt (default: 1, everyone)")
    parser.add_argument("--chance", type=float, default=0.9, help="how surely, where runs differ (default: 0.9)")
    parser.add_argument("--effort", type=float, default=1.0, help="multiplies the work of the search (default: 1)")
    parser.add_argument("--config-dir", metavar="DIR")
    parser.add_argument("-m", "--multirun", action="store_true", help=argparse.SUPPRESS)
    parser.add_argument("overrides", nargs="*", metavar="key=value")
    flags = parser.parse_intermixed_args(arguments)
    has_store = flags.overrides and "=" not in flags.overrides[0] and not flags.overrides[0].startswith("~")
    flags.store = Path(flags.overrides.pop(0)).expanduser() if has_store else None
    return flags


def _confirmation(flags: argparse.Namespace, found: Recruits) -> str:
    """The sweep that makes the fresh trials again. A long one is left in a file."""
    question, out = found.question, found.question.request.out
    point, typed = question.problem.point, {each.partition("=")[0].lstrip("+"): each for each in flags.overrides}
    keys = {"topology": point["topology"], "ray": DEFAULTS["ray"], **question.inherited}
    arguments = {key: f"{key}={shown(value)}" for key, value in keys.items()} | typed
    arguments["trials"] = f"trials={1 if question.problem.is_exact else question.request.points['trials'][0]}"
    # A network that goes by its hash is only in its own store.
    arguments["out"] = f"out={out if 'graph' in arguments else out / 'confirmed'}"
    presets = ["--config-dir", flags.config_dir] if flags.config_dir else []
    command = shlex.join(["tipping", "sweep", *presets, *arguments.values(), who_argument(found.names)])
    write_whole(out / "confirm.sh", command + "\n")
    return command if len(found.people) <= MOST_PRINTED else shlex.join(["sh", str(out / "confirm.sh")])


def main(arguments: list[str]) -> None:
    flags = _parse(arguments)
    try:
        invocation = Invocation.typed(flags.overrides, True, flags.config_dir)
        question = read_question(invocation, flags.store, flags.reach, flags.chance, flags.effort)
        print(answer(question, partial(_confirmation, flags)))
    except KeyboardInterrupt as interrupt:
        if not hasattr(interrupt, "__notes__"):
            interrupt.add_note("Nobody had been found yet.")
        raise
