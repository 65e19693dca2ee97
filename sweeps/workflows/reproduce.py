"""`tipping reproduce`: the paper's four studies, and a report that sets our figures beside its own."""

import sys
from contextlib import ExitStack
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from sweeps.config.invocation import Invocation
from sweeps.config.request import RUNNING, Request, read_request
from sweeps.execution.pool import own_cpus
from sweeps.planning.points import merge_points
from sweeps.store.folder import strangers
from sweeps.store.manifest import Command
from sweeps.store.store import Store
from sweeps.workflows.reproducing.jobs import Jobs
from sweeps.workflows.reproducing.pilot import ENDS, pilot, with_own_ranges
from sweeps.workflows.steps.driver import Driver, store_for
from tipping_analysis.report.answer import Answer
from tipping_analysis.report.document import Rendered, Report, render, write_report
from tipping_analysis.report.provenance import provenance_text
from tipping_core.errors import InputError
from tipping_core.system import user_path
from tipping_core.values import shown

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


def _folder(invocation: Invocation, out: Path | None, default: str) -> Path:
    for key, value in invocation.keys.items():
        if key == "out" and out:
            raise InputError(f"out={value}: the folder is already given, as {out}.")
        if key in ("experiment", "precision") or key.startswith(("model", "threshold.")):
            raise InputError(
                f"{key}={shown(value)}: reproduce runs the paper's studies. Use `tipping sweep` for others."
            )
    out = user_path(out or str(invocation.keys.get("out", default)))
    if out.is_dir() and strangers(out, [*QUICK, "claims", "pilot", "report.html", "figures", "tables"]):
        raise InputError(f"out={out}: the folder holds something other than a reproduction.")
    return out


def _request(invocation: Invocation, keys: dict[str, Any], out: Path) -> Request:
    request = read_request(invocation.with_defaults(keys))
    Store.check(out, request.model.declaration)
    return replace(request, out=out)


def _claim_requests(invocation: Invocation, out: Path, quick: bool, as_run: bool) -> list[list[Request]]:
    """Each criterion is tied to its parameters, so only the schedule and the keys for running are passed on."""
    from tipping_analysis.paper.claims import CLAIMS, COMMON

    running = replace(
        invocation,
        keys={key: value for key, value in invocation.keys.items() if key.startswith((*RUNNING, "schedule"))},
    )
    changes = ({"trials": 20} if quick else {}) | ({"schedule": "ordered"} if as_run else {})
    return [[_request(running, COMMON | keys | changes, out / "claims") for keys in claim.sweeps] for claim in CLAIMS]


def _job(name: str, stores: list[tuple[Path, pl.DataFrame]], *more: Any) -> list[Rendered]:
    # Imported here, since the command needs none of it when all jobs are done already.
    from sweeps.workflows.reproducing import studies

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
    return [store.digests, request.grids, distinct]


def _cautions(invocation: Invocation, requests: dict[str, Request], quick: bool) -> list[str]:
    texts = invocation.texts or {key: f"{key}={shown(value)}" for key, value in invocation.keys.items()}
    changes = " ".join(text for key, text in texts.items() if not key.startswith((*RUNNING, "out")))
    trials = ", ".join(f"{study} {shown(request.points['trials'].max())}" for study, request in requests.items())
    smaller = f"This is the quick version (trials at each point: {trials}). Do not quote it: run without --quick."
    changed = f"The studies were changed by {changes}, so they are not the default reproduction."
    return ([smaller] if quick else []) + ([changed] if changes else [])


def _studies(invocation: Invocation, folder: Path, quick: bool, as_run: bool) -> dict[str, Request]:
    requests = {}
    for study, smaller in QUICK.items():
        keys = {"experiment": f"{study}_as_run" if as_run else study}
        # The authors' threshold curves have one trial, which is few enough.
        is_smaller = quick and not (as_run and study in ("extended", "topology"))
        requests[study] = _request(invocation, keys | (smaller if is_smaller else {}), folder / study)
    return requests


def _piloted(study: Request, driver: Driver, folder: Path) -> Request:
    with store_for(request := replace(pilot(study), out=folder / "pilot", warnings=[])) as store:
        return with_own_ranges(study, driver.obtain(store, request.points))


def _joined(requests: list[Request]) -> Request:
    grids = [grid for request in requests for grid in request.grids]
    points = merge_points([request.points for request in requests], requests[0].declaration)
    return replace(requests[0], grids=grids, points=points)


def _in_order(made: dict[str, list[Rendered]]) -> list[Rendered]:
    """Return the jobs' sections in the order of the report."""
    what_moves_it, shares = made["sensitivity"]
    return [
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


def reproduce(invocation: Invocation, folder: Path | None, quick: bool, with_claims: bool, as_run: bool) -> Answer:
    """Run each study into a store of its own, and write one report on them all."""
    if isinstance(invocation.keys.get("schedule"), list):
        raise InputError("schedule: reproduce takes one schedule. Give each a folder of its own.")
    folder = _folder(invocation, folder, "results/reproduce" + "-as-run" * as_run + "-quick" * quick)
    requests = _studies(invocation, folder, quick, as_run)
    claims = _claim_requests(invocation, folder, quick, as_run) if with_claims else []
    if claims:
        requests["claims"] = _joined([request for own in claims for request in own])
    out, ray, cautions = folder.absolute(), requests["ttu"].ray, _cautions(invocation, requests, quick)
    ends = ENDS if as_run and "f" not in invocation.keys else ()
    with ExitStack() as held:
        driver = held.enter_context(Driver(requests["ttu"]))
        for study in ("sensitivity", "extended", "topology") if ends else ():
            requests[study] = _piloted(requests[study], driver, folder)
        stores = {study: held.enter_context(store_for(request)) for study, request in requests.items()}
        jobs = held.enter_context(
            Jobs(out, 0 if ray.mode == "off" else min(own_cpus(), ray.workers or 99, _MOST_PROCESSES))
        )
        parts = {"examples": jobs.submit("examples", partial(_job, "examples", [], out, as_run, ends), as_run, ends)}
        repeats = 20 if quick else 100
        parts["humans"] = jobs.submit("humans", partial(_job, "humans", [], out, repeats), repeats)
        for study, store in stores.items():
            print(f"Study: {study}", file=sys.stderr)
            driver.complete(store, requests[study].points)
            store.keep_index()
            used = [study, "ttu"] if study == "sensitivity" else [study]
            more: dict[str, list[Any]] = {
                "claims": [[[request.points for request in own] for own in claims]],
                "ttu_models": [as_run],
            }
            for name in _JOBS[study] if not driver.failed else []:
                job = partial(_job, name, [(out / each, requests[each].points) for each in used], *more.get(name, []))
                parts[name] = jobs.submit(name, job, as_run, *(_sources(stores[each], requests[each]) for each in used))
        driver.check()
        sections = _in_order({name: part.result() for name, part in parts.items()})
        title = "The paper, reproduced" + " as its authors ran it" * as_run + " (quick version)" * quick
        now = asdict(Command(invocation.command, [], {}))
        earlier = [asdict(each) for store in stores.values() for each in store.manifest.commands]
        sections.append(render(Answer("Methods", methods=[provenance_text(earlier, now)]), out))
        page = write_report(Report(title, cautions, sections, [now]), folder)
    findings = [*cautions, *(finding for section in sections for finding in section["findings"])]
    return Answer(title, ["\n".join(findings), f"{driver.computed:,} runs computed now. Report: {page}"], out=folder)
