"""Each command parses its arguments, calls the workflow of its name, and returns what is to be printed."""

import re
from collections.abc import Callable

from sweeps.cli.arguments import Parser, folder, is_folder
from tipping_core.errors import InputError, SweepError
from tipping_core.system import user_path

COMMANDS: dict[str, Callable[[list[str]], object]] = {}


def command(function: Callable[[list[str]], object]) -> Callable[[list[str]], object]:
    """Add a command, which `tipping --help` lists with its docstring."""
    COMMANDS[function.__name__] = function
    return function


@command
def sweep(arguments: list[str]) -> object:
    """Run what is missing of a sweep, and print its thresholds."""
    from sweeps.config.flags import describe, only_describes, parse_arguments
    from sweeps.config.request import read_request
    from sweeps.workflows.sweep import overview, sweep

    invocation, flags = parse_arguments(arguments)
    if only_describes(flags):
        describe(invocation, flags, arguments)
        return None
    outcome = sweep(read_request(invocation))
    return outcome.closing(overview(outcome.summary))


@command
def resume(arguments: list[str]) -> object:
    """Finish a results folder's latest sweep."""
    from sweeps.workflows.resume import resume

    parser = Parser("resume", "Finish a folder's latest sweep, without its keys being typed again.", arguments)
    parser.add_out()
    parser.add_keys("ray, on_error, timeout or verify, in place of those that the sweep had")
    return resume(parser.read().out, parser.invocation())[1]


@command
def solve(arguments: list[str]) -> object:
    """Find the smallest f that converts everyone in time."""
    from sweeps.workflows.solve import DEFAULTS, solve

    description = (
        "Find the smallest f that converts everyone within so many steps, with a given chance. With threshold.level, "
        "a run succeeds if its output reaches that instead."
    )
    parser = Parser("solve", description, arguments)
    parser.add_argument("--within", type=int, metavar="STEPS", help="the horizon; your own model gets it as `steps`")
    parser.add_argument("--chance", type=float, default=0.9, help="between 0 and 1 (default: 0.9)")
    parser.add_keys("those of a sweep", DEFAULTS)
    flags = parser.read()
    return solve(parser.invocation(), flags.within, flags.chance)


@command
def compare(arguments: list[str]) -> object:
    """Tell whether one level of a parameter does better than another, or whether others' results agree."""
    from sweeps.readers.source import read_bytes
    from sweeps.workflows.compare import compare, compare_with
    from tipping_analysis.estimates.comparisons import Contrast

    description = "Compare each level of a parameter with a baseline, all else being equal; or compare with a table."
    parser = Parser("compare", description, arguments)
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument("--by", metavar="KEY", help="the parameter")
    what.add_argument("--with", dest="table", metavar="TABLE", help="anyone's results: a row for each run or point")
    parser.add_argument("--baseline", metavar="LEVEL", help="default: the key's default if that was run, or the lowest")
    parser.add_rename()
    parser.add_out_or_keys()
    flags = parser.read()
    if flags.baseline if flags.table else flags.rename:
        raise InputError("--baseline goes with --by, and --rename with --with.")
    if flags.table:
        summary, _ = parser.summary(lambda points, model: read_bytes(user_path(flags.table), "table"))
        return compare_with(summary, flags.table, dict(flags.rename))
    summary, _ = parser.summary(lambda points, model: Contrast.among(points, model, flags.by, flags.baseline))
    return compare(summary, flags.by, flags.baseline)


@command
def recruit(arguments: list[str]) -> object:
    """Find few people, by name, who convert the rest."""
    from sweeps.workflows.recruit import DEFAULTS, Flags, recruit

    parser = Parser("recruit", "Find few people who convert the rest.", arguments)
    parser.add_argument("--reach", type=float, default=1.0, help="the share who must adopt (default: 1, everyone)")
    parser.add_argument("--chance", type=float, default=0.9, help="how surely, where runs differ (default: 0.9)")
    parser.add_argument("--effort", type=float, default=1.0, help="multiplies the work of the search (default: 1)")
    parser.add_argument("--people", type=int, metavar="K", help="find the K who reach the most, in place of --reach")
    parser.add_argument("--exclude", metavar="WHO", help="never these: [Ann,Bo], or a true/false attribute's name")
    parser.add_argument("--given", metavar="WHO", help="recruits whom you already have; they count among the K")
    keys = (
        "a sweep's results folder, to take the network and the parameters from; and a sweep's keys. Several values "
        "get an answer each. trials is for the check on fresh trials"
    )
    parser.add_keys(keys, DEFAULTS, "[OUT] key=value")
    flags = parser.read()
    store = folder(flags.keys.pop(0)) if flags.keys and is_folder(flags.keys[0]) else None
    return recruit(parser.invocation(), store, Flags(*(getattr(flags, name) for name in Flags._fields)))


@command
def calibrate(arguments: list[str]) -> object:
    """Fit a rule to who adopted when."""
    from sweeps.config.observations import DEFAULTS, SHAPES, UNITS, Flags

    parser = Parser(
        "calibrate", "Fit a rule to who adopted when, forecast with it, and write it as rule.py.", arguments
    )
    parser.add_argument(
        "--time", required=True, metavar="COLUMN", help="the period, year or date of adoption, or blank"
    )
    parser.add_argument("--until", metavar="T", help="the last period observed; any later time means never")
    parser.add_argument("--group", metavar="COLUMN", help="such as the village, for an effect of each")
    parser.add_argument("--controls", type=lambda text: text.split(","), default=(), metavar="A,B", help="more columns")
    parser.add_argument("--unit", choices=list(UNITS), help="a period's length, for dates")
    parser.add_argument("--shape", choices=list(SHAPES), help="the rule's (default: that which predicts best)")
    parser.add_keys("the network's: path, nodes, direction, layer and so on", DEFAULTS)
    flags = parser.read()
    from sweeps.workflows.calibrate import calibrate

    return calibrate(parser.invocation(), Flags(*(getattr(flags, name) for name in Flags._fields)))


@command
def status(arguments: list[str]) -> object:
    """Tell what is done and missing in a results folder."""
    from sweeps.workflows.status import status

    parser = Parser("status", "Tell which runs are done, missing and failed.", arguments)
    parser.add_out()
    return status(parser.read().out)


@command
def verify(arguments: list[str]) -> object:
    """Make some stored runs again, and compare."""
    from sweeps.workflows.verify import SAMPLE, verify

    description = "Make some runs again in fresh processes, and exit with 1 if any differs. It runs the folder's code."
    parser = Parser("verify", description, arguments)
    parser.add_out()
    parser.add_argument("--sample", type=int, metavar="N", help=f"how many runs (default: {SAMPLE})")
    flags = parser.read()
    if (verdict := verify(flags.out, flags.sample)).differing:
        print(verdict)
        raise SweepError(f"{verdict.differing:,} of {verdict.checked:,} runs differ.")
    return verdict


@command
def merge(arguments: list[str]) -> object:
    """Join results folders, keeping each run once."""
    from sweeps.workflows.merge import merge

    parser = Parser("merge", "Join stores, keeping each run once.", arguments)
    parser.add_argument("sources", nargs="+", type=folder, metavar="STORE", help="read, and left as they are")
    parser.add_argument("--out", type=folder, required=True, help="a new folder, or a store to add to")
    flags = parser.read()
    return merge(flags.sources, flags.out)


@command
def fit(arguments: list[str]) -> object:
    """Fit models of the time to ubiquity."""
    from sweeps.workflows.fit import DEFAULT_OUT, METHODS, fit

    parser = Parser("fit", "Fit the paper's four TTU models and rank them by AIC, or fit our scaling law.", arguments)
    parser.add_argument("source", type=folder, metavar="OUT | TABLE", help="a results folder, or anyone's results")
    parser.add_argument("--as-run", action="store_true", help='begin every model with "1 +", as the authors did')
    parser.add_argument("--out", type=folder, metavar="DIR", help=f"default: OUT, or for a table {DEFAULT_OUT}")
    parser.add_rename()
    parser.add_argument(
        "--method",
        choices=list(METHODS),
        default="least-squares",
        help="the four models by the paper's least squares, to the means of finished runs (the default); the same by "
        "maximum likelihood, to all runs; or the scaling law, judged on levels of m and M that it did not see",
    )
    flags = parser.read()
    return fit(flags.source, flags.method, flags.as_run, flags.out, dict(flags.rename))


@command
def curves(arguments: list[str]) -> object:
    """Replay runs, for adoption over time and early signs of tipping."""
    from sweeps.workflows.curves import curves

    parser = Parser("curves", "Replay runs, for mean adoption at each step and for early signs of tipping.", arguments)
    parser.add_out_or_keys()
    parser.read()
    return curves(*parser.summary())


@command
def plot(arguments: list[str]) -> object:
    """Draw any output, or the threshold, against any parameter."""
    from sweeps.workflows.plot import check_target, plot, written
    from sweeps.workflows.steps.summary import load_summary

    parser = Parser("plot", "Draw means with their intervals. What is not given is chosen from the sweep.", arguments)
    parser.add_out()
    roles = {
        "x": "the parameter along the bottom; several, as a,b, get a panel each",
        "y": "an output, finish_chance or f_star; likewise",
        "hue": "a parameter with a line for each value",
        "col": "a parameter with a panel for each value",
    }
    for role, help in roles.items():
        names = "OUTPUT" if role == "y" else "KEY"
        parser.add_argument(f"--{role}", type=lambda text: text.split(","), metavar=names, help=help)
    parser.add_argument("--to", type=user_path, metavar="FILE", help="default: OUT/plot.png and OUT/plot.pdf")
    flags = parser.read()
    check_target(flags.to)
    answer = plot(load_summary(flags.out), **{role: getattr(flags, role) for role in roles})
    return written(answer, flags.out, flags.to)


@command
def report(arguments: list[str]) -> object:
    """Write a results folder's report, figures and tables."""
    from sweeps.workflows.report import report

    parser = Parser("report", "Write OUT/report.html, with its figures and tables.", arguments)
    parser.add_out()
    return report(parser.read().out, parser.command)


@command
def show(arguments: list[str]) -> object:
    """Draw a run, and write a page that plays it."""
    from sweeps.workflows.show import DEFAULTS, show

    parser = Parser(
        "show",
        "Draw a run, and write a page that plays it, with a slider for each key that has several values. "
        "A stored row's parameters, seed and trial replay exactly that run.",
        arguments,
    )
    parser.add_keys("those of a sweep, and trial", DEFAULTS | {"trial": 0})
    # A stored row may be typed as it is printed, with k= or k=None for null.
    return show(parser.invocation([re.sub(r"^([^=]*)=(None)?$", r"\1=null", each) for each in parser.read().keys]))


@command
def reproduce(arguments: list[str]) -> object:
    """Run the paper's four studies, and compare."""
    from sweeps.workflows.reproduce import reproduce

    parser = Parser("reproduce", "Run the paper's four studies, and report.", arguments)
    parser.add_argument("--out", type=folder, metavar="DIR", help="default: results/reproduce[-as-run][-quick]")
    parser.add_argument("--quick", action="store_true", help="a smaller version, marked as such")
    parser.add_argument("--as-run", action="store_true", help="with the authors' schedule, grids and TTU models")
    parser.add_argument("--claims", action="store_true", help="also test the paper's eight claims, and one of ours")
    parser.add_keys("for every study, such as ray=off")
    flags = parser.read()
    return reproduce(parser.invocation(), flags.out, flags.quick, flags.claims, flags.as_run)
