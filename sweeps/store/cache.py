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

from sweeps.adapters.snapshot import OURS
from sweeps.store.encoding import Damaged, encode, verified
from tipping_analysis.files import write_whole
from tipping_core.compiling import source_digest

FOLDER = ".cache"


@cache
def _code() -> str:
    return repr([sys.version, *(each.__version__ for each in (numba, np, pl, scipy)), *map(source_digest, OURS)])


def key_of(*sources: Any) -> str:
    return hashlib.sha256(repr([_code(), *sources]).encode()).hexdigest()


def recall(out: Path, name: str, key: str) -> tuple[pl.DataFrame, dict[str, Any]] | None:
    """A frame and the fields that were kept with it."""
    with suppress(OSError, Damaged):
        content = (out / FOLDER / name).read_bytes()
        if (fields := verified(content)) and fields["key"] == key:
            return pl.read_parquet(content), fields
    return None


def keep(out: Path, name: str, key: str, frame: pl.DataFrame, **fields: Any) -> None:
    with suppress(OSError):
        (out / FOLDER).mkdir(exist_ok=True)
        write_whole(out / FOLDER / name, encode(frame, {"key": key, **fields}))
