"""The keys that are not a model's parameters: which model, what to estimate, and where to run and store it."""

from typing import Any

from sweeps.config.file_keys import FILE_KEYS
from sweeps.planning.points import MAX_RUNS, TARGET
from tipping_analysis.estimates.estimators import ESTIMATORS
from tipping_core import models
from tipping_core.declaration import SEED, Declaration, Parameter
from tipping_core.values import MAX_AGENTS, Choice, Kind, Number, Unchecked, Whole


def _key(key: str, kind: Kind, default: Any, help: str) -> tuple[str, Parameter]:
    return key, Parameter(key, kind, default, key, help)


PEOPLE = "influencers"
SETTINGS = dict(
    [
        _key(
            "model",
            Unchecked(", ".join(models.names()) + ", module.function"),
            models.DEFAULT,
            "a built-in model, or your own; from Python, any callable",
        ),
        _key(TARGET, Unchecked("module.function"), None, "your own model, whose parameters are +model.NAME=…"),
        _key(
            "files",
            Unchecked("a list of files and folders"),
            None,
            "data that your own model reads, to be tracked and shipped",
        ),
        _key(
            "design",
            Unchecked("a CSV file"),
            None,
            "one point for each row, crossed with what else is swept; from Python, a frame",
        ),
        _key("trials", Whole(1, MAX_RUNS), 20, "runs at each point"),
        _key("out", Unchecked("a folder"), None, "where the results go; by default results/EXPERIMENT"),
        _key(
            "precision", Number(), None, "search until the threshold's interval has this half-width, in place of a grid"
        ),
        _key("budget", Whole(100, MAX_RUNS), 50_000, "the most runs that a search spends on one configuration"),
        _key("estimator", Choice(ESTIMATORS), ESTIMATORS[0], "how the threshold is estimated"),
        _key("threshold.parameter", Unchecked("a parameter"), None, "what is turned, in place of f"),
        _key("threshold.output", Unchecked("an output"), None, "what must cross, in place of adoption"),
        _key("threshold.level", Number(), None, "what it must cross, in place of 0.5"),
        _key("threshold.grain", Number(), None, "the step between the values of your own parameter, such as 1"),
        _key("on_error", Choice(("stop", "continue")), "stop", "what a failing run does to the sweep"),
        _key("timeout", Number(), None, "the seconds after which one run is recorded as failed"),
        _key(
            "verify",
            Unchecked("auto, off, a number of runs"),
            "auto",
            "how many runs are made again as a check; auto checks your own code, briefly",
        ),
        _key(
            "ray.mode",
            Choice(("auto", "local", "cluster", "processes", "off")),
            "local",
            "where runs are made; set by the preset ray=",
        ),
        _key("ray.address", Unchecked("HOST:PORT, auto"), None, "with ray=cluster: the head"),
        _key("ray.workers", Whole(1, 100_000), None, "the most workers to use; by default every CPU allotted"),
    ]
)


def count_keys(model: Declaration) -> dict[str, Parameter]:
    """Return the key that counts people, if the model's threshold is a share of them."""
    share, size = model.threshold.parameter, model.threshold.among
    meaning = f"in place of {share}: how many, stored as their share of {size}"
    return dict([_key(PEOPLE, Whole(0, MAX_AGENTS), None, meaning)] if size else [])


def model_keys(model: Declaration) -> dict[str, Parameter]:
    """Return a model's parameters, and the keys that can stand in for them."""
    return model.by_key | count_keys(model)


def keys_of(model: Declaration | None) -> dict[str, Parameter]:
    """Return all the keys that can be set, with this built-in model or with a user's."""
    if model is None:
        return {SEED.key: SEED} | SETTINGS
    return model_keys(model) | SETTINGS | (FILE_KEYS if "graph" in model.by_column else {})


def every_key() -> list[Parameter]:
    """Return the keys of all built-in models. Those that several have come several times."""
    return [each for name in models.names() for each in keys_of(models.load(name).DECLARATION).values()]


def owner_of(key: str) -> str | None:
    """Return a built-in model that has this key."""
    names = sorted(models.names(), key=lambda name: name != models.DEFAULT)
    return next((name for name in names if key in keys_of(models.load(name).DECLARATION)), None)
