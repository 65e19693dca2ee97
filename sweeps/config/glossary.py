"""Every key of every built-in model, and every group of presets, as help and completion present them."""

from collections import defaultdict
from dataclasses import dataclass, field

from sweeps.config.compose import loader_for, presets
from sweeps.config.flags import explained
from sweeps.config.keys import keys_of
from sweeps.config.overrides import PATHS
from tipping_core import models
from tipping_core.values import Choice, Flag, Number, Share, Whole, shown


@dataclass
class Entry:
    """An entry says what a key means, and which values can be offered for it."""

    summary: str = ""
    lines: list[str] = field(default_factory=list)
    values: list[str] = field(default_factory=list)
    is_path: bool = False


def glossary() -> dict[str, Entry]:
    entries: dict[str, Entry] = defaultdict(Entry)
    users: dict[tuple[str, str], list[str]] = defaultdict(list)
    names = sorted(models.names(), key=lambda name: name != models.DEFAULT)
    for name in names:
        model = models.load(name).DECLARATION
        for key, each in keys_of(model).items():
            entry, default = entries[key], "" if each.default is None else f"; default: {shown(each.default)}"
            entry.summary, entry.is_path = entry.summary or each.help, key in PATHS
            entry.values += each.kind.names if isinstance(each.kind, Choice) else ()
            entry.values += ["true", "false"] if isinstance(each.kind, Flag) else []
            for called in dict.fromkeys([key, each.column]):
                users[called, f"{key}: {explained(each)}\n  values: {each.kind}{default}"].append(name)
        numbers = [each.key for each in model.parameters[:-1] if isinstance(each.kind, Share | Whole | Number)]
        entries["threshold.parameter"].values += numbers
        entries["threshold.output"].values += [each.name for each in model.outputs]
    entries["model"].values += names
    for (key, text), own in users.items():
        entries[key].lines.append(text if own == names else f"{text}; with model={', '.join(own)}")
    for group, options in presets(loader_for(None)).items():
        entries[group].summary = entries[group].summary or "a preset"
        entries[group].lines.append(f"Presets for {group}: {', '.join(options)}")
        entries[group].values += options
    for entry in entries.values():
        entry.values = list(dict.fromkeys(entry.values))
    return dict(entries)
