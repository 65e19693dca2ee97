"""Double-edge swaps. A hash table of the ties finds repeats, so a swap costs no more at a hub than elsewhere."""

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from tipping_core.compiling import compiled, inlined
from tipping_core.streams import Stream, below, word_ahead

Table = NDArray[np.uint64]
"""Open addressing with linear probing. Its length is a power of two, and 0, which would be a loop, marks a gap."""


@inlined
def _key(u: int, v: int, is_mutual: bool) -> int:
    if is_mutual:
        u, v = min(u, v), max(u, v)
    return uint64(u) << uint64(32) | uint64(v)


@inlined
def _home(table: Table, key: int) -> int:
    return word_ahead(key, uint64(0)) & uint64(len(table) - 1)


@inlined
def _slot(table: Table, key: int) -> int:
    """Return where the key is, or else the gap where it would go."""
    slot = _home(table, key)
    while table[slot] and table[slot] != key:
        slot = (slot + uint64(1)) & uint64(len(table) - 1)
    return slot


@inlined
def _remove(table: Table, key: int) -> None:
    """Take a key out, and move up those after it that the gap would hide."""
    mask, gap = uint64(len(table) - 1), _slot(table, key)
    slot = (gap + uint64(1)) & mask
    while table[slot]:
        if (slot - _home(table, table[slot])) & mask >= (slot - gap) & mask:
            table[gap], gap = table[slot], slot
        slot = (slot + uint64(1)) & mask
    table[gap] = 0


@compiled
def swap_ends(stream: Stream, ties: NDArray[np.int64], moved: int, are_mutual: bool, tries: int) -> None:
    """Turn u–v and x–y into u–y and x–v, in place. v and y are in the column `moved`, which is 0 or 1.

    A try that would make a loop or a repeat changes nothing, and still counts. Counting only the others would favour
    the graphs that allow many swaps, and would never end on one that allows none.
    """
    kept, length = 1 - moved, 1
    while length < 3 * len(ties):
        length *= 2
    table = np.zeros(length, np.uint64)
    for tie in range(len(ties)):
        key = _key(ties[tie, kept], ties[tie, moved], are_mutual)
        table[_slot(table, key)] = key
    for _ in range(tries):
        one, other = below(stream, len(ties)), below(stream, len(ties))
        u, v, x, y = ties[one, kept], ties[one, moved], ties[other, kept], ties[other, moved]
        # Either end of a mutual tie may be its first.
        if are_mutual and below(stream, 2):
            u, v = v, u
        if are_mutual and below(stream, 2):
            x, y = y, x
        first, second = _key(u, y, are_mutual), _key(x, v, are_mutual)
        if u == y or x == v or table[_slot(table, first)] or table[_slot(table, second)]:
            continue
        _remove(table, _key(u, v, are_mutual))
        _remove(table, _key(x, y, are_mutual))
        table[_slot(table, first)] = first
        table[_slot(table, second)] = second
        ties[one, kept], ties[one, moved], ties[other, kept], ties[other, moved] = u, y, x, v
