"""Sweep a model over its parameters, store every run, and estimate its thresholds."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import polars as pl

    from sweeps.results import Results
    from sweeps.workflows.recruiting.answer import Recruits

__all__ = ["Results", "load", "recruit", "study", "sweep"]


def study(**keys: Any) -> "Results":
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
    from sweeps.config.invocation import Invocation
    from sweeps.config.request import read_request
    from sweeps.running import run_request

    return run_request(read_request(Invocation.passed(keys, {"ray": "auto"}))).results


def load(out: str | os.PathLike[str], *, ray: str | Mapping[str, Any] = "auto") -> "Results":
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
    from sweeps.config.invocation import Invocation
    from sweeps.config.request import read_ray
    from sweeps.results import stored_results

    return stored_results(Path(out).expanduser(), read_ray(Invocation.passed({"ray": ray}, {"ray": "auto"})))


def recruit(
    store: str | os.PathLike[str] | None = None,
    /,
    *,
    reach: float = 1.0,
    chance: float = 0.9,
    effort: float = 1.0,
    **keys: Any,
) -> "Recruits":
    """Find few people who convert the rest, and write `recruits.csv` and a picture into `out`.

    If it is interrupted, it prints and writes its best so far before the KeyboardInterrupt goes on.

    Args:
        store: A sweep's results folder, to take the network and the parameters from. It is then `out` too.
        reach: The share of people who must have adopted by the last step.
        chance: How surely, where runs differ.
        effort: Multiplies the work of the search.
        **keys: As for `study`, with one value each. `trials` (1,000) is for the check on fresh trials.

    Returns:
        An object that prints as the command does. `names` are the labels as text, in turn order. `lower_bound` and
        `is_proved` say how few could do. `chance` is that on fresh trials, with the ends of its 95% interval, or None
        where runs do not differ. `baselines` has the people that "degree" and "random" need. `plot()` draws them.

    Raises:
        ValueError: For bad input, before any work starts.
        RuntimeError: If no set of people is enough.

    >>> import networkx as nx, sweeps
    >>> recruits = sweeps.recruit(graph=nx.karate_club_graph(), m=0, effort=0.1)
    >>> len(recruits.names), recruits.is_proved
    (6, True)
    """
    from sweeps.config.invocation import Invocation
    from sweeps.workflows.recruiting.question import read_question
    from sweeps.workflows.recruiting.search import answer

    folder = None if store is None else Path(store).expanduser()
    return answer(read_question(Invocation.passed(keys, {}), folder, reach, chance, effort))


def sweep(overrides: Sequence[str] = ()) -> "pl.DataFrame":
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
    from sweeps.config.request import read_request
    from sweeps.running import run_request
    from tipping_core.errors import InputError

    arguments = [overrides] if isinstance(overrides, str) else list(overrides)
    if isinstance(overrides, Mapping) or not all(isinstance(argument, str) for argument in arguments):
        raise InputError('overrides: give a list of strings, such as ["m=0,0.05", "trials=5"], or use sweeps.study.')
    invocation, flags = parse_arguments(["-m", *arguments])
    if only_describes(flags):
        raise InputError("--help, --cfg and --info are for the command line: sweep() always runs.")
    return run_request(read_request(invocation)).results.runs


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command line starts without polars.
    if name == "Results":
        from sweeps.results import Results

        return Results
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
