"""Named random streams are drawn with integer arithmetic alone, so that every machine gives the same run.

The generator is SplitMix64. Its state is an array of one word, which the draws advance in place.
"""

import hashlib
from typing import Any

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from tipping_core.bits import BLOCK, high_product
from tipping_core.compiling import compiled, inlined

Stream = NDArray[np.uint64]

_INCREMENT = 0x9E3779B97F4A7C15
CERTAIN = 2**63
"""A chance of 1, in the fixed-point form that `coins` takes."""


def stream_key(identity: str, mechanism: str) -> int:
    """Return the starting state of one mechanism's stream."""
    return int.from_bytes(hashlib.blake2b(f"{identity}/{mechanism}".encode(), digest_size=8).digest())


def open_stream(identity: str, mechanism: str) -> Stream:
    return np.array([stream_key(identity, mechanism)], np.uint64)


@inlined
def word_ahead(state: int, count: int) -> int:
    """Return the word that a stream in this state would give after `count` others."""
    word = state + (count + uint64(1)) * uint64(_INCREMENT)
    word = (word ^ (word >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> uint64(27))) * uint64(0x94D049BB133111EB)
    return word ^ (word >> uint64(31))


@inlined
def skip(stream: Stream, count: int) -> None:
    stream[0] += count * uint64(_INCREMENT)


@inlined
def next_word(stream: Stream) -> int:
    state = stream[0]
    stream[0] = state + uint64(_INCREMENT)
    return word_ahead(state, uint64(0))


@inlined
def below(stream: Stream, bound: int) -> int:
    """Draw a uniform whole number from 0 to bound − 1."""
    return high_product(next_word(stream), uint64(bound))


@inlined
def uniform(stream: Stream) -> float:
    return (next_word(stream) >> uint64(11)) * 2.0**-53


@inlined
def coins(stream: Stream, count: int, chance: float) -> int:
    """Toss up to 64 coins at once: each of the low `count` bits is set with this chance.

    Coin i reads bit i of successive words as the binary digits of a uniform number, and is settled by
    the first digit that differs from the chance's. About seven words settle all 64.
    """
    unsettled = ~uint64(0) >> uint64(BLOCK - count)
    if chance == 1:
        return unsettled
    digits = uint64(chance * float(CERTAIN)) << uint64(1)
    heads = uint64(0)
    while digits and unsettled:
        digit = uint64(0) - (digits >> uint64(63))
        differs = unsettled & (next_word(stream) ^ digit)
        heads |= differs & digit
        unsettled ^= differs
        digits <<= uint64(1)
    return heads


@compiled
def shuffle(stream: Stream, values: NDArray[Any]) -> None:
    """Shuffle in place, by Fisher and Yates's method."""
    for last in range(len(values) - 1, 0, -1):
        other = below(stream, last + 1)
        values[last], values[other] = values[other], values[last]


def permutation(stream: Stream, count: int) -> NDArray[np.int64]:
    values = np.arange(count)
    shuffle(stream, values)
    return values


@compiled
def draws(stream: Stream, bound: int, count: int) -> NDArray[np.int64]:
    """Draw so many uniform whole numbers below the bound."""
    values = np.empty(count, np.int64)
    for index in range(count):
        values[index] = below(stream, bound)
    return values


def distinct(stream: Stream, bound: int, count: int) -> NDArray[np.int64]:
    """Draw a uniform set of `count` whole numbers below the bound."""
    if 2 * count > bound:
        return permutation(stream, bound)[:count]
    values = np.empty(0, np.int64)
    while len(values) < count:
        values = np.sort(np.append(values, draws(stream, bound, count - len(values))))
        values = values[np.diff(values, prepend=-1) > 0]
    return values
