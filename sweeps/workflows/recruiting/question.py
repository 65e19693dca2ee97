"""From keys, or from a sweep's store, to a problem on each network."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from sweeps.adapters.built_in import BuiltInModel
from sweeps.config.compose import compose
from sweeps.config.invocation import Invocation
from sweeps.config.overrides import argument
from sweeps.config.request import Request, read_request
from sweeps.workflows.recruiting.inherited import CHOSEN, inherited_keys
from sweeps.workflows.recruiting.people import Roster, chosen
from sweeps.workflows.recruiting.problem import UNCERTAIN, Problem
from tipping_analysis.files import make_folder
from tipping_core.errors import InputError, warn
from tipping_core.networks.generators import TOPOLOGIES
from tipping_core.networks.graph import Nodes
from tipping_core.networks.keys import draw_at
from tipping_core.streams import open_stream
from tipping_core.values import MAX_AGENTS, Number, Whole, counted, shown

DEFAULTS = {"trials": 1000, "out": "results/recruit", "ray": "auto"}
_NOBODY = {"f": 0, "placement": "random"}
_IDLE = ("estimator", "on_error", "timeout", "verify", "threshold")
_ONE_LIST = ("columns", "files", "out", "trials", "design", "precision", *CHOSEN)
"""A list for one of these keys does not ask for an answer each."""
_MOST_QUESTIONS = 200


@dataclass(frozen=True)
class Question:
    """A question holds the problem to solve, the request that posed it, and the effort to spend on it."""

    problem: Problem
    request: Request
    effort: float
    name: str
    labels: list[str]
    inherited: Mapping[str, Any]
    """The keys that came from a store."""
    invocation: Invocation
    """With one value for each key."""
    setting: Mapping[str, str] = field(default_factory=dict)
    """Among several questions: what tells this one from the others."""
    subfolder: str = ""

    @property
    def folder(self) -> Path:
        return self.request.out / self.subfolder


class Flags(NamedTuple):
    """These are the flags of `tipping recruit`."""

    reach: float = 1.0
    chance: float = 0.9
    effort: float = 1.0
    people: int | None = None
    exclude: Any = None
    given: Any = None


def read_questions(invocation: Invocation, store: Path | None, flags: Flags) -> list[Question]:
    """Check everything, and return a question for each network and each value of any other key."""
    for flag, value, most in ("reach", flags.reach, 1), ("chance", flags.chance, 0.999), ("effort", flags.effort, 1000):
        if not 0 < Number().check(flag, value) <= most:
            raise InputError(f"--{flag} {value:g}: it must be above 0, and at most {most}.")
    if flags.people is not None:
        flags = flags._replace(people=Whole(1, MAX_AGENTS).check("people", flags.people))
        if (flags.reach, flags.chance) != Flags()[:2]:
            raise InputError("--people asks who reach the most, so leave out --reach and --chance.")
    each_own = list(_apart(invocation))
    questions, rosters = zip(*(_question(own, store, flags) for own, _ in each_own), strict=True)
    limits = (chosen(f"--{flag}", getattr(flags, flag), rosters) for flag in ("given", "exclude"))
    found = [_limited(*each) for each in zip(questions, *limits, strict=True)]
    found = _told_apart(found, each_own[0][1]) if len(found) > 1 else found
    for question in found:
        make_folder(question.folder)
    idle = [f"{key} has no effect on recruit." for key in invocation.keys if key.startswith(_IDLE)]
    for warning in dict.fromkeys([*idle, *(each for question in found for each in question.request.warnings)]):
        warn(warning)
    return found


def _apart(invocation: Invocation) -> Iterator[tuple[Invocation, list[str]]]:
    """Yield an invocation for each combination of values, with the keys that vary. A file keeps its own table."""
    lists = {key: value for key, value in invocation.keys.items() if isinstance(value, list) and key not in _ONE_LIST}
    lists = {key: values for key, values in lists.items() if len(values) > 1}
    networks = [key for key in ("path", "graph") if key in lists]
    tables = lists.pop("nodes") if "nodes" in lists and networks else None
    if tables and len(tables) != len(lists[networks[0]]):
        raise InputError(f"nodes: give one table for all the networks, or one for each of {networks[0]}.")
    if math.prod(map(len, lists.values())) > _MOST_QUESTIONS:
        raise InputError(f"{', '.join(lists)}: recruit gives at most {_MOST_QUESTIONS} answers at once.")
    for places in itertools.product(*(range(len(values)) for values in lists.values())):
        at = dict(zip(lists, places, strict=True))
        own = {key: lists[key][place] for key, place in at.items()} | (
            {"nodes": tables[at[networks[0]]]} if tables else {}
        )
        texts = invocation.texts and {
            key: "+" * (key in invocation.added) + argument(key, own[key]) if key in own else text
            for key, text in invocation.texts.items()
        }
        yield replace(invocation, keys={**invocation.keys, **own}, texts=texts), list(lists)


def _question(invocation: Invocation, store: Path | None, flags: Flags) -> tuple[Question, Roster]:
    inherited = {} if store is None else inherited_keys(store, invocation.keys)
    request = _request(replace(invocation, defaults=DEFAULTS | inherited | _NOBODY | {**invocation.defaults}))
    model, point = request.model, request.points.drop("trials").row(0, named=True)
    assert isinstance(model, BuiltInModel)
    own = next((each for each in model.supplies.networks if each.identity == point.get("graph")), None)
    _check_fixed(point, own is not None)
    view, nobody = draw_at(point | UNCERTAIN | {"trial": 0}, model.supplies.by_name)[0], np.empty(0, np.uint32)
    problem = Problem(model, point, view, flags.reach, flags.chance, flags.people, nobody, nobody)
    numbers = Roster(point["topology"], list(map(str, range(0 if own else problem.size))), pl.DataFrame())
    roster = Roster(own.name, own.labels, own.attributes) if own else numbers
    return Question(problem, request, flags.effort, roster.name, roster.labels, inherited, invocation), roster


def _limited(question: Question, given: Nodes, excluded: Nodes) -> Question:
    problem = replace(question.problem, given=given, excluded=excluded)
    if not problem.able or (problem.reach < 1 and problem.goal > problem.able):
        others = problem.model.declaration.describe(problem.point, list(problem.others))
        only = f"only {problem.able:,} of {problem.size:,}"
        raise InputError(f"--reach {problem.reach:g}: with {others}, {only} can ever adopt.")
    for node in np.intersect1d(given, excluded):
        raise InputError(f"--given and --exclude both have {question.labels[node]}. Leave that person out of one.")
    if max(problem.budget or 1, len(given)) > problem.most:
        asked = f"--people {problem.budget}" if problem.budget else "--given" if problem.most else "--exclude"
        raise InputError(
            f"{asked}: only {counted(problem.most, 'person', 'people')} of {question.name} can be recruited."
        )
    if problem.budget and problem.budget < len(given):
        raise InputError(f"--people {problem.budget}: the given count among them, and are {len(given):,} already.")
    return replace(question, problem=problem)


def _told_apart(questions: list[Question], keys: list[str]) -> list[Question]:
    """Give each its setting, and a folder whose name is safe on any system."""
    names, found = [each.name for each in questions], list[Question]()
    files = [str(each.invocation.keys.get("path")) for each in questions]
    for number, question in enumerate(questions, 1):
        is_clear = len({file for name, file in zip(names, files, strict=True) if name == question.name}) == 1
        network = question.name if is_clear else files[number - 1]
        setting = {
            "network" if key in ("path", "graph") else key: network if key in ("path", "graph") else _text(value)
            for key, value in question.invocation.keys.items()
            if key in keys
        }
        if setting in (each.setting for each in found):
            setting[next(iter(setting))] += f" ({number})"
        subfolder = re.sub(r"[^\w.]+", "-", " ".join([str(number), *setting.values()]))[:60].strip("-.")
        found.append(replace(question, setting=setting, subfolder=subfolder))
    return found


def _text(value: Any) -> str:
    return str(getattr(value, "__name__", None) or shown(value))


def _request(invocation: Invocation) -> Request:
    composed = compose(invocation)
    if composed[0].model is None or "graph" not in composed[0].model.by_column:
        raise InputError("model: recruit needs a built-in model, as it places people on that model's network.")
    for key in (key for key in (*CHOSEN, "design", "precision") if any(key in each.given for each in composed)):
        if key in invocation.keys or key not in _NOBODY:
            raise InputError(f"{key}: recruit chooses the people itself, at one point. Leave {key} out.")
    request = read_request(invocation)
    if len(points := request.points) > 1:
        swept = [request.declaration.key(each.name) for each in points if each.n_unique() > 1]
        raise InputError(f"{', '.join(swept)}: for an answer each, type their values; else give each key one.")
    return request


def _check_fixed(point: Mapping[str, Any], is_supplied: bool) -> None:
    """A generator that draws no random number gives the same network in every trial."""
    if point.get("graph") and not is_supplied:
        raise InputError(
            "graph: a function draws a new network in each trial, so there are no people to name. Give one graph."
        )
    topology, stream = TOPOLOGIES[point["topology"]], open_stream("", "")
    if topology.draw:
        topology.draw(stream, **{key: point.get(key) for key in topology.keys})
    if stream != open_stream("", ""):
        raise InputError(
            f"topology={point['topology']}: each trial draws a new network, so there are no people to name. Give one "
            "network as path=, or ask `tipping solve` how many are needed."
        )
