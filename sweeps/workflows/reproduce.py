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
from sweeps.workflows.steps.driver import Driver, store_for
from tipping_analysis.report.answer import Answer
from tipping_analysis.report.document import Rendered, Report, render, write_report
from tipping_analysis.report.provenance import provenance_text
from tipping_core.errors import InputError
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


def _folder(invocation: Invocation, out: Path | None, quick: bool) -> Path:
    for key, value in invocation.keys.items():
        if key == "out" and out:
            raise InputError(f"out={value}: the folder is already given, as {out}.")
        if key in ("experiment", "precision") or key.startswith(("model", "threshold.")):
            raise InputError(
                f"{key}={shown(value)}: reproduce runs the paper's studies. Use `tipping sweep` for others."
            )
    out = Path(out or str(invocation.keys.get("out", "results/reproduce" + "-quick" * quick))).expanduser()
    if out.is_dir() and strangers(out, [*QUICK, "claims", "report.html", "figures", "tables"]):
        raise InputError(f"out={out}: the folder holds something other than a reproduction.")
    return out


def _request(invocation: Invocation, keys: dict[str, Any], out: Path) -> Request:
    request = read_request(invocation.with_defaults(keys))
    Store.check(out, request.model.declaration)
    return replace(request, out=out)


def _claim_requests(invocation: Invocation, out: Path, quick: bool) -> list[list[Request]]:
    """Each criterion is tied to its parameters, so only the keys for running are passed on."""
    from tipping_analysis.paper.claims import CLAIMS, COMMON

    running = replace(
        invocation, keys={key: value for key, value in invocation.keys.items() if key.startswith(RUNNING)}
    )
    smaller = {"trials": 20} if quick else {}
    return [[_request(running, COMMON | keys | smaller, out / "claims") for keys in claim.sweeps] for claim in CLAIMS]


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


def _cautions(invocation: Invocation, quick: bool) -> list[str]:
    texts = invocation.texts or {key: f"{key}={shown(value)}" for key, value in invocation.keys.items()}
    changes = " ".join(text for key, text in texts.items() if not key.startswith((*RUNNING, "out")))
    smaller = "This is the quick version, with fewer sizes and trials. Do not quote it: run without --quick."
    changed = f"The studies were changed by {changes}, so they are not the default reproduction."
    return ([smaller] if quick else []) + ([changed] if changes else [])


def reproduce(invocation: Invocation, folder: Path | None, quick: bool, with_claims: bool) -> Answer:
    """Run each study into a store of its own, and write one report on them all."""
    folder, cautions = _folder(invocation, folder, quick), _cautions(invocation, quick)
    requests = {
        study: _request(invocation, {"experiment": study, **(smaller if quick else {})}, folder / study)
        for study, smaller in QUICK.items()
    }
    claims = _claim_requests(invocation, folder, quick) if with_claims else []
    if everything := [request for own in claims for request in own]:
        grids = [grid for request in everything for grid in request.grids]
        points = merge_points([request.points for request in everything], everything[0].declaration)
        requests["claims"] = replace(everything[0], grids=grids, points=points)
    out, ray = folder.absolute(), requests["ttu"].ray
    with ExitStack() as held:
        stores = {study: held.enter_context(store_for(request)) for study, request in requests.items()}
        jobs = held.enter_context(
            Jobs(out, 0 if ray.mode == "off" else min(own_cpus(), ray.workers or 99, _MOST_PROCESSES))
        )
        parts = {"examples": jobs.submit("examples", partial(_job, "examples", [], out))}
        repeats = 20 if quick else 100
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
        title = "The paper, reproduced" + (" (quick version)" if quick else "")
        now = asdict(Command(invocation.command, [], {}))
        earlier = [asdict(each) for store in stores.values() for each in store.manifest.commands]
        sections.append(render(Answer("Methods", methods=[provenance_text(earlier, now)]), out))
        page = write_report(Report(title, cautions, sections, [now]), folder)
    findings = [*cautions, *(finding for section in sections for finding in section["findings"])]
    return Answer(title, ["\n".join(findings), f"{driver.computed:,} runs computed now. Report: {page}"], out=folder)
