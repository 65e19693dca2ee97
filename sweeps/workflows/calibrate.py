"""`tipping calibrate`: from who adopted when, to a rule that sweeps can use."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from sweeps.config.invocation import Invocation
from sweeps.config.observations import Flags, Observations, read_observations
from sweeps.config.overrides import argument
from sweeps.store.manifest import Command
from tipping_analysis.estimates.adoption.calibration import LEAST_ADOPTIONS, Calibrated
from tipping_analysis.estimates.adoption.logit import TooFew
from tipping_analysis.files import make_folder, write_whole
from tipping_analysis.report.answer import Answer
from tipping_analysis.report.blocks import Figure
from tipping_analysis.report.calibration import ASSOCIATION, Telling
from tipping_analysis.report.document import Report, render, write_report
from tipping_analysis.report.provenance import software
from tipping_analysis.report.rule_file import FIRST_LINE, rule_text
from tipping_core.errors import InputError, warn
from tipping_core.system import command_line


@dataclass(repr=False)
class Calibration(Answer):
    """This is what observed adoptions come to."""

    rule: str = ""
    """The text of `rule.py`."""

    @property
    def estimates(self) -> pl.DataFrame:
        return self.tables["calibration"]

    @property
    def shapes(self) -> pl.DataFrame:
        return self.tables["shapes"]

    @property
    def forecast(self) -> pl.DataFrame:
        return self.tables["forecast"]

    @cached_property
    def update(self) -> Callable[..., float]:
        """This is the very function of `rule.py`."""
        module: dict[str, Any] = {"__name__": "__main__"}
        exec(self.rule, module)
        return module["adopt"]


def _check_out(out: Path) -> None:
    make_folder(out)
    if (out / "manifest.json").exists():
        raise InputError(f"out={out}: it holds a sweep, which has a report of its own. Give another out.")
    if (rule := out / "rule.py").exists() and not rule.read_bytes().startswith(FIRST_LINE.strip().encode()):
        raise InputError(f"out={out}: it has a rule.py of your own, which would be lost. Give another out.")


def _next_steps(invocation: Invocation, data: Observations, found: Calibrated) -> str:
    periods, is_biased = found.consequences["periods"][0], "corrected" in found.rules
    if invocation.texts is None:
        passed = f"steps={periods}" + ', parameters={"fit": "corrected"}' * is_biased
        return f"To use it, pass update=calibration.update to sweeps.study, solve or recruit, as with {passed}."
    keys = [text for key, text in invocation.texts.items() if key not in ("out", "seed", *data.sight)]
    keys += [argument("update", f"{(data.out / 'rule.py').as_posix()}:adopt"), f"steps={periods}"]
    keys += ["+model.fit=corrected"] * is_biased
    return f"To use it: {command_line(['tipping', 'recruit', '--people', '10', *keys])}"


def calibrate(invocation: Invocation, flags: Flags) -> Calibration:
    """Fit every shape, and write the tables, the rule and the report."""
    data = read_observations(invocation, flags)
    found = Calibrated(data.history, data.seed, flags.shape)
    telling = Telling(found, data.unit, data.group, " ".join(argument(*each) for each in data.sight.items()))
    try:
        found.none  # noqa: B018
        _check_out(data.out)
        sections = [telling.influence(), telling.prediction(), telling.consequence()]
    except TooFew:
        raise InputError(
            f"--time {flags.time}: too few adopters, in {telling.read}. A fit needs {LEAST_ADOPTIONS}, in periods and "
            "groups where others do not adopt."
        ) from None
    for caution in (cautions := [*data.cautions, *telling.cautions()]):
        warn(caution)
    write_whole(data.out / "rule.py", rule := rule_text(found, data.unit, data.sight))

    now, read = asdict(Command(invocation.command, [], {})), f"Read {telling.read}."
    opening = Answer(findings=[read, ASSOCIATION])
    methods = Answer("Methods", methods=[f"{telling.methods()} The analysis was made with {software(now)}."])
    page = Report(
        f"Adoption in {data.name}", cautions, [render(each, data.out) for each in (*sections, methods)], [now]
    )
    write_report(replace(page, opening=render(opening, data.out)), data.out)

    answer = Calibration(blocks=[read], files=["rule.py", "report.html"], rule=rule)
    for section in sections:
        # The report has saved the figures.
        blocks = [replace(each, name="") if isinstance(each, Figure) else each for each in section.blocks]
        answer.blocks += [f"{section.title} {' '.join([*section.findings, *section.lacks])}", *blocks]
        answer.extras += section.extras
    answer.blocks += [ASSOCIATION, _next_steps(invocation, data, found)]
    return answer.saved(data.out)
