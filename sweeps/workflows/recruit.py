"""`tipping recruit`: few people, by name, who convert the rest."""

import shlex
from functools import partial
from pathlib import Path

from sweeps.config.invocation import Invocation
from sweeps.config.overrides import argument
from sweeps.workflows.recruiting.question import DEFAULTS, read_question
from sweeps.workflows.recruiting.recruits import MOST_PRINTED, Recruits
from sweeps.workflows.recruiting.search import search
from tipping_analysis.files import write_whole
from tipping_core.system import IS_WINDOWS, command_line


def _confirmation(invocation: Invocation, found: Recruits) -> str:
    """Give the sweep that makes the fresh trials again. A long one is left in a file."""
    if invocation.texts is None:
        return "sweeps.study(who=recruits.names, …), with the same keys"
    question, out, point = found.question, found.question.request.out, found.question.problem.point
    keys = {"topology": point["topology"], "ray": DEFAULTS["ray"], **question.inherited}
    arguments = {key: argument(key, value) for key, value in keys.items()} | dict(invocation.texts)
    arguments["trials"] = f"trials={1 if question.problem.is_exact else question.request.points['trials'][0]}"
    # A network that goes by its hash is only in its own store.
    arguments["out"] = argument("out", str(out if "graph" in arguments else out / "confirmed"))
    presets = ["--config-dir", invocation.config_dir] if invocation.config_dir else []
    words = ["sweep", *presets, *arguments.values(), argument("who", found.names)]
    write_whole(out / "confirm.sh", shlex.join(["tipping", *words]) + "\n")
    # Its twin needs no shell. A batch file could hold neither every name nor a long list of them.
    write_whole(out / "confirm.py", f"from sweeps.cli import main\n\nraise SystemExit(main({words!r}))\n")
    script = ["python", str(out / "confirm.py")] if IS_WINDOWS else ["sh", str(out / "confirm.sh")]
    return command_line(["tipping", *words] if len(found.people) <= MOST_PRINTED else script)


def recruit(invocation: Invocation, store: Path | None, reach: float, chance: float, effort: float) -> Recruits:
    """Search for the people, and write their names and a picture."""
    try:
        return search(read_question(invocation, store, reach, chance, effort), partial(_confirmation, invocation))
    except KeyboardInterrupt as interrupt:
        if not hasattr(interrupt, "__notes__"):
            interrupt.add_note("Nobody had been found yet.")
        raise
