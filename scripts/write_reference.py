"""Write docs/keys.md and docs/python.md from the declarations and the docstrings. A test holds them up to date."""

import inspect
import re
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import sweeps
import tipping_core
from sweeps.config.file_keys import FILE_KEYS
from sweeps.config.flags import explained
from sweeps.config.keys import SETTINGS
from tipping_analysis.estimates.thresholds import definition
from tipping_core import models
from tipping_core.declaration import Parameter
from tipping_core.values import shown

DOCS = Path(__file__).resolve().parents[1] / "docs"
NOTICE = "<!-- Written by scripts/write_reference.py. Edit the source, and run that. -->\n"


def _keys(parameters: Iterable[Parameter]) -> list[str]:
    """Describe each parameter in a row of a table."""
    rows = []
    for each in parameters:
        column = f"; stored as `{each.column}`" if each.stored_as else ""
        default = "" if each.default is None else f"`{shown(each.default)}`"
        rows.append(f"| `{each.key}` | {explained(each)}{column} | {each.kind} | {default} |")
    return rows


def keys_page() -> str:
    """List the keys, giving a row that all built-in models have in common only once."""
    names = sorted(models.names(), key=lambda name: name != models.DEFAULT)
    declarations = [models.load(name).DECLARATION for name in names]
    first, *others = (_keys(model.parameters) for model in declarations)
    common = [row for row in first if all(row in rows for rows in others)]

    def table(rows: Iterable[str]) -> str:
        return "\n".join(["| key | meaning | values | default |", "|---|---|---|---|", *rows])

    parts = [
        f"{NOTICE}# Keys",
        "Each is typed as `key=value`, or passed to `sweeps.study`. A model's keys, except `who`, "
        "[can be swept](commands.md#keys).",
        "## Every built-in model",
        table(common),
    ]
    for model in declarations:
        outputs = ", ".join(f"`{each.name}` ({each.label})" for each in model.outputs)
        parts += [
            f"## `model={model.name}`",
            table(row for row in _keys(model.parameters) if row not in common),
            f"Outputs: {outputs}. The threshold is the {definition(model)}.",
        ]
    parts += [
        "## Settings, for any model",
        table(_keys(SETTINGS.values())),
        "## For a [network file](networks.md)",
        table(_keys(FILE_KEYS.values())),
    ]
    return "\n\n".join(parts) + "\n"


def _markdown(docstring: str) -> str:
    blocks = []
    for block in docstring.split("\n\n"):
        heading, _, body = block.partition("\n")
        if block.startswith(">>>"):
            blocks.append(f"```pycon\n{block}\n```")
        elif heading in ("Args:", "Attributes:", "Raises:"):
            blocks.append(
                f"**{heading}**\n\n"
                + re.sub(r"(?m)^(\S+):", r"- `\1`:", textwrap.dedent(body)).replace("\n    ", "\n  ")
            )
        else:
            blocks.append(f"**{heading}** {textwrap.dedent(body)}" if heading == "Returns:" else block)
    return "\n\n".join(blocks)


def _entry(name: str, thing: Any, level: int) -> str:
    signature = ""
    if inspect.isfunction(thing):
        arguments = [
            each.replace(annotation=each.empty)
            for each in inspect.signature(thing).parameters.values()
            if each.name != "self"
        ]
        signature = str(inspect.Signature(arguments))
    return f"{'#' * level} `{name}{signature}`\n\n{_markdown(inspect.getdoc(thing))}"


def python_page() -> str:
    parts = [
        f"{NOTICE}# Python",
        "These, the commands, their keys and the result files are the public interface. All else may change.",
    ]
    parts += [_entry(f"sweeps.{name}", getattr(sweeps, name), 2) for name in ("study", "load", "Results")]
    parts += [
        _entry(f"results.{name}", member, 3)
        for name, member in vars(sweeps.Results).items()
        if not name.startswith("_")
    ]
    parts.append(_entry("sweeps.recruit", sweeps.recruit, 2))
    parts += [_entry("sweeps.sweep", sweeps.sweep, 2), _entry("tipping_core.simulate", tipping_core.simulate, 2)]
    return "\n\n".join(parts) + "\n"


PAGES = {"keys.md": keys_page, "python.md": python_page}

if __name__ == "__main__":
    for page, write in PAGES.items():
        (DOCS / page).write_text(write())
