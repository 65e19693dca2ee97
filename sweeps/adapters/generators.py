"""Seeding the generators that a user's model draws from by habit, so that a run depends on its identity alone."""

import pickle
import random
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numba import _helperlib

from tipping_core.streams import stream_key

GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)


def seed_everything(identity: str, own: Iterable[Any]) -> np.random.Generator:
    """Seed the global generators, and the model's `own`. Return the one that its function is given."""

    def words(name: str) -> list[int]:
        return list(divmod(stream_key(identity, name), 2**32))

    random.seed(stream_key(identity, "python"))
    np.random.seed(words("numpy"))
    # numba keeps two of its own for each thread. Its public way to seed them would have to be compiled.
    _helperlib.rnd_seed(_helperlib.rnd_get_np_state_ptr(), words("numba")[0])
    _helperlib.rnd_seed(_helperlib.rnd_get_py_state_ptr(), words("numba")[1])
    for number, generator in enumerate(own):
        key = stream_key(identity, f"own {number}")
        if isinstance(generator, np.random.Generator):
            generator.bit_generator.state = type(generator.bit_generator)(key).state
        else:
            generator.seed(key if isinstance(generator, random.Random) else list(divmod(key, 2**32)))
    return np.random.default_rng(stream_key(identity, "model"))


class Draws:
    """This watches a model's first runs, to tell one whose outputs merely agree from one that fixes its own seed."""

    def __init__(self) -> None:
        self.are_seen, self._runs_left = False, 8
        self._last: tuple[Any, list[bytes]] = None, []

    @contextmanager
    def watched(self, point: Any, rng: np.random.Generator, own: Iterable[Any]) -> Iterator[None]:
        """Watch one run, whose generators have been seeded."""
        if self.are_seen or not self._runs_left:
            yield
            return
        before = states_of(rng, *own)
        yield
        after, (last_point, last) = states_of(rng, *own), self._last
        # A generator that the model seeds for itself has moved too, but ends each trial of a point in one state.
        others = last if point == last_point else after
        self.are_seen = before[0] != after[0] or any(
            start != end != other for start, end, other in zip(before, after, others, strict=True)
        )
        self._last, self._runs_left = (point, after), self._runs_left - 1


def states_of(*own: Any) -> list[bytes]:
    """Return the states of these generators, and then of the global ones."""
    numbas = map(_helperlib.rnd_get_state, (_helperlib.rnd_get_np_state_ptr(), _helperlib.rnd_get_py_state_ptr()))
    return list(map(pickle.dumps, [*own, random.getstate(), np.random.get_state(), *numbas]))


@contextmanager
def generators_kept() -> Iterator[None]:
    """The caller's global generators are as they were afterwards."""
    pythons, numpys = random.getstate(), np.random.get_state()
    try:
        yield
    finally:
        random.setstate(pythons)
        np.random.set_state(numpys)
