"""Tab completion, by argcomplete.

Commands and keys declare themselves in modules that take seconds to import. So what they declare is kept in the
user's cache, and is read again from them whenever a file of ours changes.
"""

import argparse
import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import argcomplete

from sweeps.cli.commands import COMMANDS
from sweeps.cli.help import SHELLS, asked_for_help, summaries
from tipping_core.errors import PACKAGES, InputError

_ROOT = Path(__file__).resolve().parents[2]
Table = Mapping[str, Any]


def script(*arguments: str) -> str:
    """Return the code that makes a shell ask us."""
    if len(arguments) != 1 or arguments[0] not in SHELLS:
        raise InputError(
            'Give a shell. In ~/.bashrc write eval "$(tipping completion bash)"; in ~/.zshrc, after compinit, the same '
            "with zsh; and in config.fish, tipping completion fish | source."
        )
    return argcomplete.shellcode(["tipping"], use_defaults=False, shell=arguments[0])


def _described(action: argparse.Action) -> dict[str, Any]:
    """Say how an argument is parsed, and what it `wants`."""
    metavar = str(action.metavar or "")
    if action.dest in ("keys", "overrides"):
        wants = ["keys", "paths"] if "OUT" in metavar else ["keys"]
    else:
        is_other = action.choices or action.type in (int, float) or metavar in ("LEVEL", "THEIRS=OURS")
        wants = {"KEY": ["names"], "OUTPUT": ["outputs"]}.get(metavar, [] if is_other else ["paths"])
    return {
        "names": action.option_strings or [action.dest],
        "nargs": action.nargs,
        "choices": list(map(str, action.choices or ())),
        "help": action.help if isinstance(action.help, str) else "",
        "wants": wants,
    }


def _declared() -> Table:
    from sweeps.config.flags import offered_actions
    from sweeps.config.glossary import glossary

    parsers = {name: asked_for_help(name)[1] for name in COMMANDS}
    return {
        "commands": {
            name: list(map(_described, parser._actions if parser else offered_actions()))
            for name, parser in parsers.items()
        },
        "keys": {key: asdict(entry) for key, entry in glossary().items()},
    }


def _table() -> Table:
    files = [file for name in (*PACKAGES, "conf") for file in (_ROOT / name).rglob("*")]
    sources = sorted((str(file), file.stat().st_mtime_ns) for file in files if file.suffix in (".py", ".yaml"))
    place, stamp = (hashlib.sha256(repr(each).encode()).hexdigest()[:16] for each in (_ROOT, sources))
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    file = cache / "tipping-sweeps" / f"completion-{place}.json"
    with suppress(OSError, ValueError, KeyError, TypeError):
        if (kept := json.loads(file.read_bytes()))["stamp"] == stamp:
            return kept
    table = {"stamp": stamp, **_declared()}
    with suppress(OSError):
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(table), encoding="utf-8")
    return table


def _paths(begun: str) -> list[str]:
    folder, slash, name = begun.rpartition("/")
    with suppress(OSError, RuntimeError):
        found = Path(folder + slash).expanduser().iterdir()
        return [folder + slash + each.name + "/" * each.is_dir() for each in found if name or each.name[0] != "."]
    return []


def _values(keys: Table, prefix: str, config_dir: str | None) -> Iterable[str]:
    """Complete the last value of `key=a,b`."""
    key, _, value = prefix.partition("=")
    entry, begun = keys.get(key, {}), value.rpartition(",")[2]
    values = _paths(begun) if entry.get("is_path") else entry.get("values", [])
    own = [file.stem for file in Path(config_dir, key).glob("*.yaml")] if config_dir else []
    return (prefix.removesuffix(begun) + each for each in (*values, *own))


def _offers(keys: Table, argument: Table, prefix: str, parsed_args: argparse.Namespace, **_: Any) -> dict[str, str]:
    wants = argument["wants"]
    if "keys" in wants and "=" in prefix:
        return dict.fromkeys(_values(keys, prefix, getattr(parsed_args, "config_dir", None)), "")
    offers = dict.fromkeys([*argument["choices"], *(_paths(prefix) if "paths" in wants else [])], "")
    if "outputs" in wants:
        offers |= dict.fromkeys(keys["threshold.output"]["values"], "")
    if "keys" in wants or "names" in wants:
        offers |= {key + "=" * ("keys" in wants): entry["summary"] for key, entry in keys.items()}
    return offers


def _added(parser: argparse.ArgumentParser, argument: Table) -> list[argparse.Action]:
    names, nargs = argument["names"], argument["nargs"]
    if nargs in ("*", "+") and not names[0].startswith("-"):
        # To argcomplete a flag ends such a list. Ours go on, so each word gets an argument of its own.
        words = os.environ["COMP_LINE"].split()
        return [parser.add_argument(f"{names[0]} {place}") for place in range(len(words))]
    takes: dict[str, Any] = {"action": "store_true"} if nargs == 0 else {"nargs": nargs}
    return [parser.add_argument(*names, help=argument["help"], **takes)]


def complete() -> None:
    """Answer the shell, and exit."""
    table, parser = _table(), argparse.ArgumentParser("tipping")
    parser.add_argument("--version", action="store_true")
    commands, plain = parser.add_subparsers(), {"nargs": None, "help": ""}
    arguments = table["commands"] | {
        "help": [plain | {"names": ["topic"], "choices": list(summaries()), "wants": ["names"]}],
        "completion": [plain | {"names": ["shell"], "choices": SHELLS, "wants": []}],
    }
    for name, summary in summaries().items():
        command = commands.add_parser(name, help=summary.replace("%", "%%"), add_help=False)
        for each in arguments[name]:
            for action in _added(command, each):
                action.completer = partial(_offers, table["keys"], each)  # type: ignore[attr-defined]
    argcomplete.autocomplete(parser, always_complete_options=False)
