"""The twin of each command."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from sweeps.api.results import Results, printed_fit
from sweeps.api.signature import with_keys
from sweeps.config.invocation import Invocation
from sweeps.config.request import read_ray, read_request
from sweeps.workflows.steps.summary import load_summary
from sweeps.workflows.sweep import sweep as run_request
from tipping_analysis.report.answer import Answer
from tipping_core.errors import InputError
from tipping_core.system import user_path

if TYPE_CHECKING:
    from sweeps.workflows.calibrate import Calibration
    from sweeps.workflows.status import Status

Folder = str | os.PathLike[str]


def _path(folder: Folder) -> Path:
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"{folder!r:.80}: give a folder's name, as text or a Path.")
    return user_path(folder)


@with_keys
def study(**keys: Any) -> Results:
    """Run what is missing of a sweep, and return its results.

    Args:
        **keys: The command line's keys. A list, tuple, range or array is swept. `mobility` and `memory` serve
            for `m` and `M`. Keys with a dot go in a dict: `threshold={"level": 0.9}`, `ray={"workers": 2}`.
            `ray` is `"auto"` unless given. Four more are for Python:
        graph: A networkx graph, or a list of them.
        model: Any callable from (parameters, a numpy Generator) to a dict of numbers, or a built-in model's name.
        parameters: A dict of the callable's parameters, whose lists are swept.
        config_dir: A folder of your own presets.

    Returns:
        The runs that were asked for, with their points and thresholds.

    Raises:
        ValueError: For bad input, before any work starts.
        RuntimeError: If the work could not be finished. What was stored stays stored.

    >>> import networkx as nx, sweeps
    >>> results = sweeps.study(graph=nx.karate_club_graph(), placement="degree", m=0, out="results/club")
    >>> results.thresholds["influencers"].item()
    4
    """
    outcome = run_request(read_request(Invocation.passed(keys)))
    return Results(outcome.summary, outcome.request.ray)


def load(out: Folder, *, ray: str | Mapping[str, Any] = "auto") -> Results:
    """Open a results folder, without running or changing anything.

    Args:
        out: The folder, whether `study` or the command line filled it.
        ray: Where runs are replayed, if you ask for their curves. As for `study`.

    Returns:
        All its runs, with their points and thresholds.

    >>> import sweeps
    >>> _ = sweeps.study(f=[0.1, 0.2], trials=3, out="results/two")
    >>> len(sweeps.load("results/two").runs)
    6
    """
    settings = read_ray(Invocation.passed({"ray": ray}))
    return Results(load_summary(_path(out)), settings)


def resume(out: Folder, **keys: Any) -> Results | Answer:
    """Finish a folder's latest sweep, and return what `study` or `solve` would have.

    Args:
        out: The folder. Your own model is loaded from its copy there.
        **keys: `ray`, `on_error`, `timeout` or `verify`, in place of those that the sweep had.
    """
    from sweeps.workflows.resume import resume

    outcome, answer = resume(_path(out), Invocation.passed(keys, "resume"))
    return answer if "solution" in answer.tables else Results(outcome.summary, outcome.request.ray)


def solve(*, within: int | None = None, chance: float = 0.9, **keys: Any) -> Answer:
    """Find the smallest f that converts everyone in time. The table is "solution".

    Args:
        within: The steps in which everyone must convert. A built-in model needs it.
        chance: How surely.
        **keys: As for `study`.

    >>> import sweeps
    >>> sweeps.solve(within=5, topology="complete", N=11).tables["solution"]["influencers"].item()
    6
    """
    from sweeps.workflows.solve import solve

    return solve(Invocation.passed(keys, "solve", within=within, chance=chance), within, chance)


def status(out: Folder) -> "Status":
    """Count a folder's runs, as the answer's `done`, `missing` and `failed`."""
    from sweeps.workflows.status import status

    return status(_path(out))


def merge(*stores: Folder | Iterable[Folder], out: Folder) -> Results:
    """Join results folders, keeping each run once, and return all that `out` then holds.

    Args:
        *stores: The folders, one by one or in a list. They are left as they are.
        out: A new folder, or one to add to.
    """
    from sweeps.workflows.merge import merge

    listed = [each if isinstance(each, Iterable) and not isinstance(each, str) else [each] for each in stores]
    merge([_path(folder) for each in listed for folder in each], _path(out))
    return load(out)


def fit(
    source: Any,
    /,
    method: str = "least-squares",
    *,
    as_run: bool = False,
    out: Folder | None = None,
    rename: Mapping[str, str] | None = None,
) -> pl.DataFrame:
    """Fit the time to ubiquity, as `results.fit` does.

    Args:
        source: A results folder; or a file or frame of outside results.
        method: As for `results.fit`.
        as_run: Whether every model begins with "1 +".
        out: Where the tables go.
        rename: As for `results.compare`.
    """
    source = source if hasattr(source, "columns") else _path(source)
    return printed_fit(source, method, as_run, None if out is None else _path(out), rename)


def show(**keys: Any) -> Answer:
    """Draw a run, and write a page that plays it. The tables are "adoption" and "people".

    Args:
        **keys: As for `study`; and `trial`. A list gets a slider, and the table "show_runs".
    """
    from sweeps.workflows.show import show

    return show(Invocation.passed(keys, "show"))


def reproduce(
    out: Folder | None = None, *, quick: bool = False, claims: bool = False, as_run: bool = False, **keys: Any
) -> Answer:
    """Run the paper's four studies, and write `report.html`.

    Args:
        out: The folder, which gets a store for each study.
        quick: Whether to run a smaller version.
        claims: Whether to test the paper's claims too.
        as_run: Whether to use the authors' schedule, grids and TTU models.
        **keys: For every study, such as `ray="off"`.
    """
    from sweeps.workflows.reproduce import reproduce

    invocation = Invocation.passed(keys, "reproduce", quick=quick, claims=claims, as_run=as_run)
    return reproduce(invocation, None if out is None else _path(out), quick, claims, as_run)


def recruit(
    store: Folder | None = None,
    /,
    *,
    reach: float = 1.0,
    chance: float = 0.9,
    effort: float = 1.0,
    people: int | None = None,
    exclude: Any = None,
    given: Any = None,
    **keys: Any,
) -> Any:
    """Find few people who convert the rest, and write `recruits.csv` and a picture into `out`.

    If it is interrupted, it prints and writes its best so far before the KeyboardInterrupt goes on.

    Args:
        store: A sweep's results folder, to take the network and the parameters from. It is then `out` too.
        reach: The share of people who must have adopted by the last step.
        chance: How surely, where runs differ.
        effort: Multiplies the work of the search.
        people: Find so many who reach the most, in place of the fewest who attain `reach`.
        exclude: People who cannot be recruited: a list of labels, or the name of a true/false attribute.
        given: Likewise, recruits whom you already have. They count among `people`.
        **keys: As for `study`. `trials` (1,000) is for the check on fresh trials.

    Returns:
        An object that prints as the command does. `names` are the labels as text, in turn order. `lower_bound` and
        `is_proved` say how few could do. `chance` is that on fresh trials, with the ends of its 95% interval, or None
        where runs do not differ. `baselines` has the people that "heuristic", "degree" and "random" need. `plot()`
        draws them. With `people`, read `reached`, and the frame `reach`; the baselines are then people reached.
        Several networks or values give a mapping of such objects by name, with a `table`.

    Raises:
        ValueError: For bad input, before any work starts.
        RuntimeError: If no set of people is enough.

    >>> import networkx as nx, sweeps
    >>> recruits = sweeps.recruit(graph=nx.karate_club_graph(), m=0, effort=0.1)
    >>> len(recruits.names), recruits.is_proved
    (6, True)
    """
    from sweeps.workflows.recruit import Flags, recruit

    flags = Flags(reach, chance, effort, people, exclude, given)
    return recruit(Invocation.passed(keys, "recruit"), None if store is None else _path(store), flags)


def calibrate(
    *,
    time: str,
    until: Any = None,
    group: str | None = None,
    controls: Sequence[str] = (),
    unit: str | None = None,
    shape: str | None = None,
    **keys: Any,
) -> "Calibration":
    """Fit a rule to who adopted when, and write `rule.py`, the tables and a report into `out`.

    Args:
        time: The people's column, or the graph's attribute, with their period, year or date of adoption.
        until: The last period that was observed. Any later time means never.
        group: A column, for an effect of each of its values.
        controls: Further columns.
        unit: For dates: "day", "week", "month", "quarter" or "year".
        shape: The rule's. By default it is that which predicts best.
        **keys: The network's, such as `graph`, or `path` and `nodes`; and `out` and `seed`.

    Returns:
        An answer with the frames `estimates`, `shapes` and `forecast`, and the rule as `update`.

    >>> import networkx as nx, sweeps
    >>> village = nx.watts_strogatz_graph(200, 6, 0.1, seed=0)
    >>> nx.set_node_attributes(village, {each: 1 + each % 7 for each in range(150)}, "adopted")
    >>> fitted = sweeps.calibrate(graph=village, time="adopted")
    >>> len(sweeps.study(update=fitted.update, graph=village, placement="degree", f=0.1, out="results/fitted").runs)
    20
    """
    from sweeps.workflows.calibrate import Flags, calibrate

    flags = Flags(time, until, group, controls, unit, shape)
    given = {name: value for name, value in flags._asdict().items() if value}
    return calibrate(Invocation.passed(keys, "calibrate", **given), flags)


def sweep(overrides: Sequence[str] = ()) -> pl.DataFrame:
    """Run what is missing of a sweep that is written as for the command line.

    Args:
        overrides: The arguments of `tipping sweep`. Several values need no -m.

    Returns:
        A polars frame, with a row for each run that was asked for.

    Raises:
        ValueError: For bad input.

    >>> import sweeps
    >>> len(sweeps.sweep(["m=0,0.05", "f=0.2", "trials=3", "ray=off", "out=results/mobility"]))
    6
    """
    from sweeps.config.flags import only_describes, parse_arguments

    arguments = [overrides] if isinstance(overrides, str) else list(overrides)
    if isinstance(overrides, Mapping) or not all(isinstance(argument, str) for argument in arguments):
        raise InputError('overrides: give a list of strings, such as ["m=0,0.05", "trials=5"], or use sweeps.study.')
    invocation, flags = parse_arguments(["-m", *arguments])
    if only_describes(flags):
        raise InputError("--help, --cfg and --info are for the command line: sweep() always runs.")
    return run_request(read_request(invocation)).summary.stored_runs()
