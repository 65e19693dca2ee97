"""`tipping recruit`: few people, by name, who convert the rest."""

import shlex
import sys
from dataclasses import replace
from pathlib import Path

from sweeps.config.invocation import Invocation
from sweeps.config.overrides import argument
from sweeps.execution.calls import Calls
from sweeps.execution.executor import Executor
from sweeps.execution.runs import Runs
from sweeps.workflows.recruiting.budget import MostReached
from sweeps.workflows.recruiting.question import DEFAULTS, Flags, Question, read_questions
from sweeps.workflows.recruiting.recruits import MOST_PRINTED, Recruits
from sweeps.workflows.recruiting.search import Fewest
from sweeps.workflows.recruiting.several import Answers
from tipping_analysis.files import write_whole
from tipping_core.system import IS_WINDOWS, command_line


def _confirmation(found: Recruits) -> str:
    """Give the sweep that makes the fresh trials again. A long one is left in a file."""
    question, invocation = found.question, found.question.invocation
    if invocation.texts is None:
        return "sweeps.study(who=recruits.names, …), with the same keys"
    out, point = question.folder, question.problem.point
    keys = {"topology": point["topology"], "ray": DEFAULTS["ray"], **question.inherited}
    arguments = {key: argument(key, value) for key, value in keys.items()} | dict(invocation.texts)
    arguments["trials"] = f"trials={1 if question.problem.is_exact else question.request.points['trials'][0]}"
    # A network that goes by its hash is only in its own store.
    arguments["out"] = argument("out", str(question.request.out if "graph" in arguments else out / "confirmed"))
    presets = ["--config-dir", invocation.config_dir] if invocation.config_dir else []
    words = ["sweep", *presets, *arguments.values(), argument("who", found.names)]
    write_whole(out / "confirm.sh", shlex.join(["tipping", *words]) + "\n")
    # Its twin needs no shell. A batch file could hold neither every name nor a long list of them.
    write_whole(out / "confirm.py", f"from sweeps.cli import main\n\nraise SystemExit(main({words!r}))\n")
    script = ["python", str(out / "confirm.py")] if IS_WINDOWS else ["sh", str(out / "confirm.sh")]
    return command_line(["tipping", *words] if len(found.people) <= MOST_PRINTED else script)


def _search(question: Question) -> Recruits:
    problem = question.problem
    executor = Executor(Calls((problem,), Runs(problem.model)), question.request.ray)
    search = (MostReached if problem.budget else Fewest)(question, executor)

    def written() -> Recruits:
        return replace(search.found, confirmation=_confirmation(search.found)).saved()

    try:
        with executor:
            search.run()
        return written()
    except KeyboardInterrupt as interrupt:
        if len(search.found.people):
            print(written(), flush=True)
            interrupt.add_note("That was the best so far. The same command starts again.")
        raise


def recruit(invocation: Invocation, store: Path | None, flags: Flags) -> Recruits | Answers:
    """Search for the people in each network, and write their names and pictures."""
    found: list[Recruits] = []
    try:
        for question in (questions := read_questions(invocation, store, flags)):
            if question.setting:
                print(f"{len(found) + 1} of {len(questions)}: {', '.join(question.setting.values())}", file=sys.stderr)
            found.append(_search(question))
    except KeyboardInterrupt as interrupt:
        if found:
            interrupt.add_note(f"The first {len(found)} answers are in their folders.")
        elif not hasattr(interrupt, "__notes__"):
            interrupt.add_note("Nobody had been found yet.")
        raise
    return Answers(found, questions[0].request.out) if len(found) > 1 else found[0]
