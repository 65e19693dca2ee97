"""model/used.json: a hash of each of the user's files that a store's runs were made with."""

import json
from collections.abc import Mapping
from pathlib import Path

from tipping_analysis.files import write_whole
from tipping_core.errors import InputError

FOLDER = "model"
NAME = f"{FOLDER}/used.json"


def read_hashes(out: Path) -> dict[str, str]:
    try:
        return dict(json.loads((out / NAME).read_bytes()))
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except (ValueError, TypeError):
        raise InputError(f"{out / NAME} is damaged. Delete it, if none of the model's files has changed.") from None


def joined_hashes(out: Path, known: Mapping[str, str], new: Mapping[str, str]) -> dict[str, str]:
    if changed := [name for name in new if known.get(name, new[name]) != new[name]]:
        raise InputError(
            f"out={out}: {', '.join(changed)}, which the model uses, changed since its runs were made. "
            "Runs of the two cannot be mixed: choose another out, or undo the change."
        )
    return {**known, **new}


def write_hashes(out: Path, hashes: Mapping[str, str]) -> None:
    (out / NAME).parent.mkdir(exist_ok=True)
    write_whole(out / NAME, json.dumps(hashes, indent=1, sort_keys=True))
