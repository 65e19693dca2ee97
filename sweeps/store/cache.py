"""`out/.cache`: what can be worked out again from the runs. Deleting it is harmless.

Nothing here can go stale: each entry is filed under a hash of all that it was made from, our code included.
"""

import hashlib
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
import polars as pl
import scipy

from sweeps.store.encoding import Damaged, encode, verified
from tipping_analysis.files import write_whole
from tipping_core.errors import PACKAGES
from tipping_core.machine_code import source_digest

FOLDER = ".cache"
OURS = [Path(__file__).resolve().parents[2] / name for name in PACKAGES]
"""The folders of our own code."""


@cache
def _code() -> str:
    return repr([sys.version, *(each.__version__ for each in (numba, np, pl, scipy)), *map(source_digest, OURS)])


def key_of(*sources: Any) -> str:
    return hashlib.sha256(repr([_code(), *sources]).encode()).hexdigest()


def _entry(out: Path, name: str, key: str) -> tuple[bytes, dict[str, Any]]:
    with suppress(OSError, Damaged):
        content = (out / FOLDER / name).read_bytes()
        if (found := verified(content)) and found["key"] == key:
            return content, found
    return b"", {}


def fields(out: Path, name: str, key: str) -> dict[str, Any]:
    """Return the fields that were kept with a frame, if it is there."""
    return _entry(out, name, key)[1]


def recall(out: Path, name: str, key: str) -> tuple[pl.DataFrame, dict[str, Any]] | None:
    """Return a frame and the fields that were kept with it."""
    content, found = _entry(out, name, key)
    return (pl.read_parquet(content), found) if found else None


def keep(out: Path, name: str, key: str, frame: pl.DataFrame, **more: Any) -> None:
    with suppress(OSError):
        (out / FOLDER).mkdir(exist_ok=True)
        write_whole(out / FOLDER / name, encode(frame, {"key": key, **more}))
