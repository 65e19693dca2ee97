"""`tipping reproduce`: the paper's four studies, and a report that sets our figures beside its own."""

import argparse
import shlex
import sys
from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import polars as pl

from sweeps.cli.fit import write_fits
from sweeps.config.invocation import Invocation
from sweeps.config.request import Request, read_request
from sweeps.driver import Driver, opened
from sweeps.plan import asked_for, merge_points
from sweeps.store.manifest import Command
from sweeps.store.reading import strangers
from sweeps.store.writing import check_out
from sweeps.summary import estimation_of, summarise, write_summary
from tipping_analysis.estimates.shares import threshold_shares, time_shares
from tipping_analysis.paper import reproduction as paper
from tipping_analysis.paper.claims import CLAIMS, COMMON
from tipping_analysis.paper.claims_section import claims_section
from tipping_analysis.paper.ttu_fit import compare_models
from tipping_analysis.report.document import Report, Section, write_report
from tipping_analysis.report.figures.run import Scene
from tipping_analysis.report.uncertainty import shares_section, survival_section
from tipping_core.errors import InputError
from tipping_core.models import tipping
from tipping_core.models.tipping.runs import is_frozen

QUICK: dict[str, dict[str, Any]] = {
    "sensitivity": {"N": [100, 225]},
    "topology": {"trials": 3},
    "extended": {"trials": 3},
    "ttu": {"trials": 3},
}
"""The studies, and what --quick changes in each. Their runs are a subset of the full ones."""


_RUNNING = ("ray", "out=", "on_error=")


def _parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser("tipping reproduce", description="Run the paper's four studies, and report.")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="default: results/reproduce, or results/reproduce-quick"
    )
    parser.add_argument("--quick", action="store_true", help="a smaller version, marked as such")
    parser.add_argument("--claims", action="store_true", help="also test the paper's eight claims")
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
    running = Invocation.typed([override for override in flags.overrides if override.startswith(_RUNNING)])

    def request(keys: dict[str, Any]) -> Request:
        read = read_request(replace(running, defaults=COMMON | keys | ({"trials": 20} if flags.quick else {})))
        check_out(flags.out / "claims", read.model.declaration)
        return replace(read, out=flags.out / "claims", command=command)

    return [[request(keys) for keys in claim.sweeps] for claim in CLAIMS] if flags.claims else []


def _judge(driver: Driver, requests: list[list[Request]]) -> Section:
    print("Claims", file=sys.stderr)
    everything = [request for own in requests for request in own]
    grids = [grid for request in everything for grid in request.grids]
    points = merge_points([request.points for request in everything], everything[0].declaration)
    with opened(replace(everything[0], grids=grids, points=points)) as store:
        driver.complete(store, points)
        driver.check()
        write_summary(store.out, store.rows, estimation_of(store.manifest))
        runs = [[driver.obtain(store, request.points).sort(pl.all()) for request in own] for own in requests]
    for claim, own in zip(CLAIMS, runs, strict=True):
        if claim.needs_frozen:
            own[0] = own[0].with_columns(frozen=pl.Series([is_frozen(row) for row in own[0].iter_rows(named=True)]))
    return claims_section([(claim, list(claim.effects(*own))) for claim, own in zip(CLAIMS, runs, strict=True)])


def _cautions(flags: argparse.Namespace) -> list[str]:
    changes = [override for override in flags.overrides if not override.startswith(_RUNNING)]
    quick = "This is the quick version, with fewer sizes and trials. Do not quote it: run without --quick."
    changed = f"The studies were changed by {' '.join(changes)}, so they are not the default reproduction."
    return ([quick] if flags.quick else []) + ([changed] if changes else [])


def main(arguments: list[str]) -> None:
    flags, command = _parse(arguments), shlex.join(["tipping", "reproduce", *arguments])
    requests, claim_requests = _requests(flags, command), _claim_requests(flags, command)
    points, runs, summaries, wholes = {}, {}, {}, {}
    with ExitStack() as locks:
        stores = {study: locks.enter_context(opened(request)) for study, request in requests.items()}
        with Driver(requests["ttu"]) as driver:
            for study, store in stores.items():
                print(f"Study: {study}", file=sys.stderr)
                points[study] = driver.complete(store, requests[study].points)
            claims = [_judge(driver, claim_requests)] if claim_requests else []
        driver.check()
        for study, store in stores.items():
            runs[study] = asked_for(store.rows, points[study])
            # A store's own files cover all of it, which may be more than the study.
            its_own = estimation_of(store.manifest)
            wholes[study] = write_summary(store.out, store.rows, its_own)
            is_all = len(runs[study]) == len(store.rows)
            summaries[study] = wholes[study] if is_all else summarise(runs[study], its_own)
        comparison, whole = compare_models(summaries["ttu"].points), wholes["ttu"]
        write_fits(flags.out / "ttu", comparison if whole is summaries["ttu"] else compare_models(whole.points))
        estimation = summaries["sensitivity"].estimation
        of_f_star = threshold_shares(runs["sensitivity"], summaries["sensitivity"].thresholds, estimation)
        shares = {"f*": of_f_star, "TTU": time_shares(runs["ttu"], tipping.DECLARATION)}
        sections = [
            paper.topology_section(summaries["topology"].thresholds),
            paper.sensitivity_section(runs["sensitivity"], summaries["sensitivity"].thresholds, estimation),
            paper.extended_section(summaries["extended"].thresholds),
            paper.ttu_study_section(comparison),
            survival_section(runs["ttu"], summaries["ttu"].points, tipping.DECLARATION),
            shares_section(shares),
            *claims,
            paper.example_section([Scene(name, tipping.replay(point, {})) for name, point in paper.EXAMPLES.items()]),
            paper.differences_section(),
        ]
        title = "The paper, reproduced" + (" (quick version)" if flags.quick else "")
        page = write_report(Report(title, _cautions(flags), sections, [asdict(Command(command, [], {}))]), flags.out)
    print(*_cautions(flags), *(finding for section in sections for finding in section.findings), sep="\n")
    print(f"\n{driver.computed:,} runs computed now. Report: {page}")
