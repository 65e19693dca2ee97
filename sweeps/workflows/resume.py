"""`tipping resume`: finish a folder's latest sweep, from what its manifest recorded."""

from pathlib import Path

from sweeps.config.invocation import Invocation
from sweeps.config.request import resumed_request
from sweeps.planning.history import Plans
from sweeps.store.store import Store
from sweeps.workflows.solve import solution_answer
from sweeps.workflows.sweep import Outcome, overview, sweep
from tipping_analysis.report.answer import Answer
from tipping_core.errors import warn
from tipping_core.values import counted


def resume(out: Path, invocation: Invocation) -> tuple[Outcome, Answer]:
    """Finish it, and answer as the command that began it would have."""
    outcome = sweep(request := resumed_request(Store.open(out), invocation))
    if missing := Plans(Store.open(out)).count_missing():
        warn(f"Earlier sweeps into {out} still lack {counted(missing, 'run')}. `tipping status` gives their commands.")
    is_solve = request.goal and request.goal.chance is not None
    return outcome, solution_answer(outcome) if is_solve else outcome.closing(overview(outcome.summary))
