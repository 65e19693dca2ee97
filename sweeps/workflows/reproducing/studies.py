"""The jobs of `tipping reproduce`. Each reads finished stores, writes its files, and returns its sections."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from sweeps.adapters.built_in import BuiltInModel
from sweeps.planning.points import DESIGN, plan_points
from sweeps.store.manifest import Grid
from sweeps.store.store import Store
from sweeps.workflows.fit import fit_tables
from sweeps.workflows.steps.summary import Summary, summarise, summarise_points, write_summary
from tipping_analysis.estimates.shares import threshold_shares, time_shares
from tipping_analysis.paper import people
from tipping_analysis.paper import reproduction as paper
from tipping_analysis.paper.claims import CLAIMS
from tipping_analysis.paper.claims_section import claims_section
from tipping_analysis.paper.scaling_section import scaling_section
from tipping_analysis.paper.ttu_fit import compare_models
from tipping_analysis.paper.ttu_models import AS_RUN, MODELS
from tipping_analysis.report.answer import Answer
from tipping_analysis.report.document import Rendered, render
from tipping_analysis.report.figures.run import Scene
from tipping_analysis.report.methods import study_text
from tipping_analysis.report.uncertainty import shares_section, survival_section
from tipping_analysis.runs import Runs
from tipping_core.models import tipping
from tipping_core.models.tipping.runs import is_frozen


@dataclass
class Study:
    """A study is a store, and the points in it that belong to the study. The store's own files cover all of it."""

    out: Path
    points: pl.DataFrame

    def __post_init__(self) -> None:
        self.store = Store.open(self.out)
        self.is_all = self.points["trials"].sum() == len(self.store)

    def summarised(self) -> Summary:
        whole = write_summary(self.store)
        return whole if self.is_all else summarise(self.store, self.points)

    def runs(self) -> Runs:
        """A study's runs are few enough to be read once, and held."""
        return Runs.of(self.store.read(self.points))

    def described(self, section: Answer, summary: Summary) -> Answer:
        """Return the section with this study's methods added."""
        text = study_text(summary.points, summary.thresholds, summary.estimation.model)
        return replace(section, methods=[f"{_STUDIES[self.out.name]}. {text}", *section.methods])

    def rendered(self, section: Answer, *own: str) -> Rendered:
        """`own` are files that the job wrote in the store."""
        rendered = render(section, self.out.parent)
        return rendered | {"files": [*rendered["files"], *(f"{self.out.name}/{name}" for name in own)]}


_STUDIES = {
    "topology": "The topology study",
    "sensitivity": "The sensitivity study",
    "extended": "The study of memory and horizon",
    "ttu": "The study of the time to ubiquity (TTU)",
}
_SUMMARY = ("points.csv", "thresholds.csv")


def examples(out: Path, as_run: bool, ends: Sequence[float]) -> list[Rendered]:
    scenes = [Scene(name, tipping.replay(point, {})) for name, point in paper.EXAMPLES.items()]
    return [render(paper.example_section(scenes), out), render(paper.differences_section(as_run, ends), out)]


def _tipping_chances(setting: people.Setting, runs: int) -> list[float]:
    model, groups = BuiltInModel(setting.model), people.groups()
    keys = {each.key: each.default for each in model.declaration.parameters} | people.COMMON | dict(setting.keys)
    axes = {key: [value] for key, value in keys.items()} | {"graph": [], DESIGN: groups}
    points = plan_points(model.declaration, [Grid(axes, runs)]).drop("trials")
    batch = points.join(pl.DataFrame({"trial": range(runs)}), how="cross", maintain_order="left_right")
    made = batch.hstack(model.outputs(list(model.run(batch))))
    return [people.chance_of_tipping(own) for own in made.iter_slices(runs)]


def humans(out: Path, runs: int) -> list[Rendered]:
    """Its runs take too little time to be worth storing."""
    chances = np.array([_tipping_chances(setting, runs) for setting in people.SETTINGS])
    return [render(people.people_section(chances, runs), out)]


def ttu_models(study: Study, as_run: bool) -> list[Rendered]:
    models = AS_RUN if as_run else MODELS
    whole = compare_models(summarise_points(study.store), models)
    comparison = whole if study.is_all else compare_models(summarise_points(study.store, study.points), models)
    files = Answer(extras=list(fit_tables(whole))).saved(study.out).files
    return [study.rendered(paper.ttu_study_section(comparison), *files)]


def survival(study: Study) -> list[Rendered]:
    summary = study.summarised()
    censoring = study.described(survival_section(summary.runs(), summary.points, tipping.DECLARATION), summary)
    return [study.rendered(scaling_section(summary.points, tipping.DECLARATION)), study.rendered(censoring, *_SUMMARY)]


def sensitivity(study: Study, ttu: Study) -> list[Rendered]:
    summary, runs = study.summarised(), study.runs()
    shares = {
        "f*": threshold_shares(runs, summary.thresholds, summary.estimation),
        "TTU": time_shares(ttu.runs(), tipping.DECLARATION),
    }
    section = paper.sensitivity_section(runs, summary.thresholds, summary.estimation)
    return [
        study.rendered(study.described(section, summary), *_SUMMARY),
        study.rendered(shares_section(shares, tipping.DECLARATION)),
    ]


def topology(study: Study) -> list[Rendered]:
    summary = study.summarised()
    return [study.rendered(study.described(paper.topology_section(summary.thresholds), summary), *_SUMMARY)]


def extended(study: Study) -> list[Rendered]:
    summary = study.summarised()
    return [study.rendered(study.described(paper.extended_section(summary.thresholds), summary), *_SUMMARY)]


def claims(study: Study, sweeps: list[list[pl.DataFrame]]) -> list[Rendered]:
    """`sweeps` has the points of each sweep of each claim."""
    study.summarised()
    judged = []
    for claim, own in zip(CLAIMS, sweeps, strict=True):
        runs = [study.store.read(points).sort(pl.all()) for points in own]
        if claim.needs_frozen:
            runs[0] = runs[0].with_columns(frozen=pl.Series([is_frozen(row) for row in runs[0].iter_rows(named=True)]))
        judged.append((claim, list(claim.effects(*runs))))
    return [study.rendered(claims_section(judged), *_SUMMARY)]
