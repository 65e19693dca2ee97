"""A job, packed so that the workers of one machine share one copy of its large arrays."""

import pickle
from collections.abc import Sequence
from typing import Any

from sweeps.execution.job import Job

_LARGE = 2**16


def pack(job: Job) -> tuple[bytes, list[memoryview]]:
    """Return its pickle, and the memory of the large arrays that were left out of that."""
    import cloudpickle

    large: list[memoryview] = []

    def is_small(buffer: pickle.PickleBuffer) -> bool:
        large.extend([buffer.raw()] if buffer.raw().nbytes >= _LARGE else [])
        return buffer.raw().nbytes < _LARGE

    return cloudpickle.dumps(job, protocol=5, buffer_callback=is_small), large


def unpack(pickled: bytes, large: Sequence[Any]) -> Job:
    """The arrays are views of `large`, which must be writable: numba would compile anew for arrays that are not."""
    return pickle.loads(pickled, buffers=large)
