"""Progress: a bar in a terminal or a notebook, and in a log a line now and then."""

import html
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from datetime import timedelta

from tipping_core.values import counted

_LOG_SECONDS, _BAR_SECONDS = 10, 0.1

Draw = Callable[[int, str], None]
Show = Callable[[int, int, str | None], None]
"""It takes the tasks done, the workers, and what the work is waiting for."""


@contextmanager
def _in_terminal(total: int) -> Iterator[Draw]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    columns = BarColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("starting", total=total)
        yield lambda done, text: bar.update(task, completed=done, description=text)


@contextmanager
def _in_notebook(total: int) -> Iterator[Draw]:
    """One output that is redrawn, and emptied at the end. It needs no widgets."""
    from IPython.display import display

    output = display({"text/plain": ""}, raw=True, display_id=True)

    def draw(done: int, text: str) -> None:
        bar = f'<progress value="{done}" max="{total}"></progress> {html.escape(text)}'
        output.update({"text/html": bar, "text/plain": text}, raw=True)

    try:
        yield draw
    finally:
        output.update({"text/plain": ""}, raw=True)


@contextmanager
def _in_log(total: int) -> Iterator[Draw]:
    yield lambda done, text: print(text, file=sys.stderr, flush=True)


def _medium() -> Callable[[int], AbstractContextManager[Draw]]:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return _in_notebook if hasattr(shell, "kernel") else _in_terminal if sys.stderr.isatty() else _in_log


@contextmanager
def progress(total: int, quietly: bool = False, unit: str = "runs", remark: Callable[[], str] = str) -> Iterator[Show]:
    """Yield the function that shows how far the work has come. `remark` is asked for the line's end each time."""
    medium = _medium()
    pause = _LOG_SECONDS if medium is _in_log else _BAR_SECONDS
    # Quietly, nothing is shown of work that is soon done.
    shown_at = time.monotonic() if quietly else -float("inf")
    began: tuple[float, int] | None = None
    awaited: str | None = None

    def show(done: int, workers: int, waiting_for: str | None) -> None:
        nonlocal began, shown_at, awaited
        now = time.monotonic()
        # Time left is reckoned from the first result, so that starting and compiling do not count.
        began = (now, done) if began is None and done else began
        elapsed, since = (0, 0) if began is None else (now - began[0], done - began[1])
        if (done < total or quietly) and now - shown_at < pause and waiting_for in (None, awaited):
            return
        is_known = (elapsed > 0.2 and since) or done == total
        left = timedelta(seconds=round(elapsed * (total - done) / max(since, 1))) if is_known else "?"
        state = f"{counted(workers, 'worker')}, {left} left" if workers else "waiting for workers"
        shown_at, awaited = now, waiting_for or awaited
        draw(done, "; ".join(filter(None, [f"{done:,} of {total:,} {unit}, {waiting_for or state}", remark()])))

    with medium(total) as draw:
        yield show
