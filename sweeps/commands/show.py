"""`tipping show key=value…`: pictures of one run."""

import argparse
import re
from dataclasses import asdict

import polars as pl

from analysis.columns import KEY_OF, label, network_name
from analysis.figures.run import Replay, adoption_curves, animation, snapshots
from analysis.figures.style import journal_style, save
from analysis.files import write_whole
from analysis.tables import write_csv
from sweeps.compose import Invocation, typed_keys
from sweeps.overrides import parse
from sweeps.plan import MAX_RUNS
from sweeps.request import read_request
from sweeps.terminal import warn
from sweeps.tipping_model import TippingModel
from tipping_core.errors import InputError
from tipping_core.parameters import PAPER, Dynamics, Whole

_DEFAULTS = ["f=0.15", "out=results/show"]


def _as_key(argument: str) -> str:
    """A stored row's columns may be typed as they are: mobility=0.1 for m=0.1, and k= or k=None for null."""
    name, _, value = argument.partition("=")
    if name in KEY_OF and re.fullmatch(r"[\d.e-]+", value):
        return f"{KEY_OF[name]}={value}"
    return f"{name}=null" if argument.endswith(("=", "=None")) else argument


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(
        "tipping show",
        description="Draw one run. A stored row's parameters, seed and trial replay exactly that run.",
        epilog=f"The keys are those of a sweep, and trial. Defaults: {' '.join(_DEFAULTS)} trial=0.",
    )
    parser.add_argument("overrides", nargs="*", metavar="key=value")
    parser.add_argument("--config-dir", metavar="DIR")
    flags = parser.parse_intermixed_args(arguments)
    overrides, trial = [], 0
    for argument in map(_as_key, flags.overrides):
        if argument.lstrip("+").startswith(("model.", "precision=")):
            raise InputError(f"{argument}: show draws one run of the tipping model.")
        if argument.startswith("trial="):
            trial = Whole(0, MAX_RUNS).check("trial", parse(argument).value())
        else:
            overrides.append(argument)
    invocation = Invocation(overrides, config_dir=flags.config_dir, defaults=_DEFAULTS)
    request = read_request(invocation)
    assert isinstance(request.model, TippingModel)
    if len(request.points) > 1:
        swept = {key for grid in request.grids for key, values in grid.axes.items() if len(values) > 1}
        raise InputError(f"{', '.join(sorted(swept)) or 'topology'}: show draws one run, so give each key one value.")
    idle = [key for key in typed_keys(invocation) if key.startswith(("trials", "estimator", "on_error", "ray"))]
    slip = [f"{key} has no effect, as show draws one run, which trial= chooses, in this process." for key in idle]
    for warning in *slip, *request.warnings, *request.model.warnings(request.points):
        warn(warning)
    try:
        request.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"out={request.out}: it cannot be written ({error.strerror}).") from None

    row = request.points.row(0, named=True) | {"trial": trial}
    rules = [rule for rule in asdict(PAPER) if rule in row]
    name = f"{network_name(row)}, {label(row, ['N', 'f', 'mobility', 'memory', *rules])}"
    dynamics = Dynamics(row["mobility"], row["memory"], row["steps"])
    replay = Replay(name, request.model.world(row), dynamics, row["topology"] == "lattice")
    run = replay.trajectory
    with journal_style():
        save(snapshots([replay], [0, replay.end // 2, replay.end]), request.out, "snapshots")
        save(adoption_curves([replay]), request.out, "adoption")
        write_whole(request.out / "animation.gif", animation(replay))
    write_csv(request.out / "adoption.csv", pl.DataFrame({"adoption": run.adoption}).with_row_index("step"))
    print(label(row, [column for column in row if column != "trials"]))
    ttu = "null" if run.ttu is None else run.ttu
    placed = len(replay.world.influencers)
    print(f"influencers={placed} adoption={run.adoption[-1]:.12g} ttu={ttu} switches={run.switches}")
    print(f"Files in {request.out}: snapshots and adoption (.png, .pdf), adoption.csv, animation.gif")
