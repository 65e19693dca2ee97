"""`tipping reproduce`: the paper's four studies, and a report that sets our figures beside its own."""

import argparse
import shlex
import sys
from contextlib import ExitStack
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from sweeps.config.invocation import Invocation
from sweeps.config.request import Request, read_request
from sweeps.driver import Driver, opened
from sweeps.execution.worker import own_cpus
from sweeps.jobs import Jobs
from sweeps.plan import merge_points
from sweeps.store.manifest import Command
from sweeps.store.opening import check_out
from sweeps.store.reading import strangers
from sweeps.store.writing import Store
from sweeps.terminal import warn
from tipping_analysis.report.document import Rendered, Report, Section, render, write_report
from tipping_analysis.report.provenance import provenance_text
from tipping_core.errors import InputError

QUICK: dict[str, dict[str, Any]] = {
    "ttu": {"trials": 3},
    "sensitivity": {"N": [100, 225]},
    "extended": {"trials": 3},
    "topology": {"trials": 3},
}
"""The studies, and what --quick changes in each. Their runs are a subset of the full ones.

They run in this order, so that the longest analyses begin first.
"""
_JOBS = {
    "ttu": ["ttu_models", "survival"],
    "sensitivity": ["sensitivity"],
    "extended": ["extended"],
    "topology": ["topology"],
    "claims": ["claims"],
}
_MOST_PROCESSES = 4
_RUNNING = ("ray", "out=", "on_error=")


def _parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser("tipping reproduce", description="Run the paper's four studies, and report.")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="default: results/reproduce, or results/reproduce-quick"
    )
    parser.add_argument("--quick", action="store_true", help="a smaller version, marked as such")
    parser.add_argument("--claims", action="store_true", help="also test the paper's eight claims, and one of ours")
    parser.add_argument("overrides", nargs="*", metavar="key=value", help="for every study, such as ray=off")
    flags = parser.parse_intermixed_args(arguments)
    for override in flags.overrides:
        key, _, value = override.partition("=")
        if key == "out":
            if flags.out:
                raise InputError(f"{override}: the folder is already given, as {flags.out}.")
            flags.out = Path(value)
        elif key.lstrip("+") in ("experiment", "precision") or key.lstrip("+").startswith(("model", "threshold.")):
            raise InputError(f"{override}: reproduce runs the paper's studies. Use `tipping sweep` for others.")
    flags.out = (flags.out or Path("results/reproduce-quick" if flags.quick else "results/reproduce")).expanduser()
    return flags


def _requests(flags: argparse.Namespace, command: str) -> dict[str, Request]:
    if flags.out.is_dir() and strangers(flags.out, [*QUICK, "claims", "report.html", "figures", "tables"]):
        raise InputError(f"out={flags.out}: the folder holds something other than a reproduction.")
    requests = {}
    for study, smaller in QUICK.items():
        request = read_request(
            Invocation.typed(flags.overrides, defaults={"experiment": study, **(smaller if flags.quick else {})})
        )
        requests[study] = replace(request, out=flags.out / study, command=command)
        check_out(flags.out / study, request.model.declaration)
    return requests


def _claim_requests(flags: argparse.Namespace, command: str) -> list[list[Request]]:
    """Each criterion is tied to its parameters, so only the keys for running are passed on."""
    from tipping_analysis.paper.claims import CLAIMS, COMMON

    running = Invocation.typed([override for override in flags.overrides if override.startswith(_RUNNING)])

    def request(keys: dict[str, Any]) -> Request:
        read = read_request(replace(running, defaults=COMMON | keys | ({"trials": 20} if flags.quick else {})))
        check_out(flags.out / "claims", read.model.declaration)
        return replace(read, out=flags.out / "claims", command=command)

    return [[request(keys) for keys in claim.sweeps] for claim in CLAIMS]


def _job(name: str, stores: list[tuple[Path, pl.DataFrame]], *more: Any) -> list[Rendered]:
    # Imported here, since the command needs none of it when all jobs are done already.
    from sweeps.cli import studies

    return getattr(studies, name)(*(studies.Study(*each) for each in stores), *more)


def _sources(store: Store, request: Request) -> list[Any]:
    commands = [
        (
            command.config,
            command.settings.get("estimator"),
            command.settings.get("search"),
            command.settings.get("threshold"),
        )
        for command in store.manifest.commands
    ]
    distinct = list(dict.fromkeys(map(repr, reversed(commands))))
    return [sorted(file.digest for file in store.index.files), request.grids, distinct]


def _cautions(flags: argparse.Namespace) -> list[str]:
    changes = [override for override in flags.overrides if not override.startswith(_RUNNING)]
    quick = "This is the quick version, with fewer sizes and trials. Do not quote it: run without --quick."
    changed = f"The studies were changed by {' '.join(changes)}, so they are not the default reproduction."
    return ([quick] if flags.quick else []) + ([changed] if changes else [])


def main(arguments: list[str]) -> None:
    flags, command = _parse(arguments), shlex.join(["tipping", "reproduce", *arguments])
    requests, claims = _requests(flags, command), _claim_requests(flags, command) if flags.claims else []
    if everything := [request for own in claims for request in own]:
        grids = [grid for request in everything for grid in request.grids]
        points = merge_points([request.points for request in everything], everything[0].declaration)
        requests["claims"] = replace(everything[0], grids=grids, points=points)
    out, ray = flags.out.absolute(), requests["ttu"].ray
    with ExitStack() as held:
        stores = {study: held.enter_context(opened(request)) for study, request in requests.items()}
        jobs = held.enter_context(
            Jobs(out, 0 if ray.mode == "off" else min(own_cpus(), ray.workers or 99, _MOST_PROCESSES))
        )
        parts = {"examples": jobs.submit("examples", partial(_job, "examples", [], out))}
        repeats = 20 if flags.quick else 100
        parts["humans"] = jobs.submit("humans", partial(_job, "humans", [], out, repeats), repeats)
        with Driver(requests["ttu"]) as driver:
            for study, store in stores.items():
                print(f"Study: {study}", file=sys.stderr)
                driver.complete(store, requests[study].points)
                store.keep_index()
                used = [study, "ttu"] if study == "sensitivity" else [study]
                more = [[[request.points for request in own] for own in claims]] if study == "claims" else []
                for name in _JOBS[study] if not driver.failed else []:
                    job = partial(_job, name, [(out / each, requests[each].points) for each in used], *more)
                    parts[name] = jobs.submit(name, job, *(_sources(stores[each], requests[each]) for each in used))
        driver.check()
        made = {name: part.result() for name, part in parts.items()}
        what_moves_it, shares = made["sensitivity"]
        sections = [
            *made["topology"],
            what_moves_it,
            *made["extended"],
            *made["ttu_models"],
            *made["survival"],
            shares,
            *made.get("claims", []),
            *made["humans"],
            *made["examples"],
        ]
        title = "The paper, reproduced" + (" (quick version)" if flags.quick else "")
        now = asdict(Command(command, [], {}))
        earlier = [asdict(each) for store in stores.values() for each in store.manifest.commands]
        sections.append(render(Section("Methods", methods=[provenance_text(earlier, now)]), out))
        page = write_report(Report(title, _cautions(flags), sections, [now]), flags.out, warn)
    print(*_cautions(flags), *(finding for section in sections for finding in section["findings"]), sep="\n")
    print(f"\n{driver.computed:,} runs computed now. Report: {page}")
