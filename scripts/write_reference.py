"""Write docs/keys.md, docs/python.md and sweeps/api/keys.py from the declarations and the docstrings.

A test holds them up to date.
"""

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
from sweeps.config.keys import SETTINGS, model_keys
from tipping_analysis.estimates.thresholds import definition
from tipping_core import models
from tipping_core.declaration import Parameter
from tipping_core.values import Choice, Flag, Name, Number, Share, Whole, shown

ROOT = Path(__file__).resolve().parents[1]
NOTICE = "<!-- Written by scripts/write_reference.py. Edit the source, and run that. -->\n"
_KEYS_HEADING = "Keyword Args:"
_TYPES = {Share: "float", Number: "float", Whole: "int", Flag: "bool", Name: "str"}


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
    first, *others = (_keys(model_keys(model).values()) for model in declarations)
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
    signature, text = "", inspect.getdoc(thing) or ""
    if "__signature__" in getattr(thing, "__dict__", {}):
        signature, text = "(**keys)", text.partition(f"\n\n{_KEYS_HEADING}")[0]
    elif inspect.isfunction(thing):
        arguments = [
            each.replace(annotation=each.empty)
            for each in inspect.signature(thing).parameters.values()
            if each.name != "self"
        ]
        signature = str(inspect.Signature(arguments))
    return f"{'#' * level} `{name}{signature}`\n\n{_markdown(text)}"


def python_page() -> str:
    parts = [
        f"{NOTICE}# Python",
        "These, the commands, their keys and the result files are the public interface. All else may change.",
    ]
    for name in (
        "study",
        "load",
        "Results",
        *sorted(set(sweeps.__all__) - {"study", "load", "Results"}, key=str.swapcase),
    ):
        parts.append(_entry(f"sweeps.{name}", thing := getattr(sweeps, name), 2))
        members = vars(thing).items() if inspect.isclass(thing) else []
        parts += [
            _entry(f"{name.lower()}.{own}", member, 3)
            for own, member in members
            if not own.startswith("_") and own != "saved" and (callable(member) or hasattr(member, "__get__"))
        ]
    return "\n\n".join([*parts, _entry("tipping_core.simulate", tipping_core.simulate, 2)]) + "\n"


def keys_module() -> str:
    """Give `study` a signature, with the keys of every built-in model. Where they differ, the default model's count."""
    names = sorted(models.names(), key=lambda name: name != models.DEFAULT)
    declared: dict[str, Parameter] = {}
    for each in (each for name in names for each in model_keys(models.load(name).DECLARATION).values()):
        declared.setdefault(each.key, each)
    arguments, meanings = [], []
    for key, each in (declared | SETTINGS | FILE_KEYS).items():
        if "." not in key:
            kind = _TYPES.get(type(each.kind), "Any")
            kind = f"{kind} | Swept" if key in declared and kind != "Any" else kind
            kind += " | None" if each.default is None and kind != "Any" else ""
            arguments.append(f"    {key}: {kind} = {each.default!r},".replace("'", '"'))
            choices = f" [{each.kind}]" if isinstance(each.kind, Choice) else ""
            meanings.append(
                textwrap.fill(
                    f"{key}: {explained(each)}{choices}", 120, initial_indent=" " * 8, subsequent_indent=" " * 12
                )
            )
    more = [
        "threshold: Any = None",
        'ray: Any = "auto"',
        "parameters: Any = None",
        "config_dir: Any = None",
        "**keys: Any",
    ]
    lines = [
        '"""The keys, as a signature. scripts/write_reference.py writes this from their declarations."""\n',
        "from collections.abc import Iterable\nfrom typing import Any\n\nSwept = Iterable[Any]\n\n",
        "def keys(\n    *,",
        *arguments,
        *(f"    {each}," for each in more),
        f') -> None:\n    """\n    {_KEYS_HEADING}',
        *meanings,
        '    """\n',
    ]
    return "\n".join(lines)


PAGES = {"docs/keys.md": keys_page, "sweeps/api/keys.py": keys_module, "docs/python.md": python_page}

if __name__ == "__main__":
    for page, write in PAGES.items():
        (ROOT / page).write_text(write(), encoding="utf-8")
