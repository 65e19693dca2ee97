"""A rule in plain Python, as a table that compiled code fills when it first meets each case."""

import ctypes
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types, uint64
from numba.extending import intrinsic
from numpy.typing import NDArray

from tipping_core.compiling import compiled, inlined
from tipping_core.networks.view import ONE, in_units

FEW = 255
"""Where fewer are seen than this, a sure outcome is looked up directly."""
UNSURE = -1
_SLOT_BITS = 16
_CALLBACK = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)
_SLOT = np.dtype([("ones", np.int64), ("rest", np.int64), ("chance", np.float64)])
_STATUS = np.dtype([("callback", np.int64), ("answer", np.float64), ("has_failed", np.int64)])


class Lookup(NamedTuple):
    """These arrays are a table's, for compiled code. All zeros is empty."""

    sure: NDArray[np.int8]  # by `sure_index`: 1 more than the state that must follow
    slots: NDArray[Any]  # The latest chances, by a hash of their case. So hubs and weights need no more room.
    status: NDArray[Any]


class Chances:
    """This is the table of a function (ones, seen, state) → the chance of state 1.

    Compiled code counts in whole weights, and the function gets those times `unit`. `finish` must follow each compiled
    run, since no exception can pass through one. It also calls `tidy`.
    """

    def __init__(
        self,
        function: Callable[[float, float, int], float],
        unit: Fraction = ONE,
        tidy: Callable[[], None] = lambda: None,
    ) -> None:
        self.function, self.unit, self._tidy, self._callback = function, unit, tidy, _CALLBACK(self._answer)
        self._fault: BaseException | None = None
        self.lookup = Lookup(
            np.zeros(2 * (FEW + 1) ** 2, np.int8), np.zeros(2**_SLOT_BITS, _SLOT), np.zeros(1, _STATUS)
        )
        self.lookup.status["callback"] = ctypes.cast(self._callback, ctypes.c_void_p).value
        self._answers = self.lookup.status["answer"]

    def at(self, ones: int, seen: int, state: int) -> float:
        """Ask the function itself."""
        return self.function(in_units(ones, self.unit), in_units(seen, self.unit), state)

    def _answer(self, ones: int, seen: int, state: int) -> None:
        try:
            self._answers[0] = self.at(ones, seen, state)
        except BaseException as fault:
            self._fault = fault

    def finish(self) -> None:
        self._tidy()
        if self.lookup.status["has_failed"][0]:
            # An interrupt may come just as the callback is entered, and is then lost.
            fault, self._fault, self.lookup.status["has_failed"] = self._fault or KeyboardInterrupt(), None, False
            raise fault


@intrinsic
def _call_back(typing: Any, address: Any, ones: Any, seen: Any, state: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [ir.IntType(64)] * 3)
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), arguments[1:])
        return context.get_dummy_value()

    return types.void(types.int64, types.int64, types.int64, types.int64), generate


@inlined
def sure_index(twice_ones: int, seen: int, state: int) -> int:
    """Any numbers give a place inside the table."""
    row = min(np.uint32(seen), np.uint32(FEW)) * np.uint32(2 * (FEW + 1))
    return uint64(row + (np.uint32(twice_ones) & np.uint32(2 * FEW)) + (np.uint32(state) & np.uint32(1)))


@compiled
def _fill(table: Lookup, slot: int, ones: int, seen: int, state: int) -> float:
    status = table.status[0]
    status["answer"] = np.nan
    if not status["has_failed"]:
        _call_back(status["callback"], ones, seen, state)
    answer, entry = status["answer"], table.slots[slot]
    if np.isnan(answer):
        status["has_failed"] = 1
        return float(state)
    entry["ones"] = ones
    entry["rest"] = 2 * seen + state + 1
    entry["chance"] = answer
    if seen < FEW and not 0 < answer < 1:
        table.sure[sure_index(2 * ones, seen, state)] = 1 + np.int8(answer)
    return float(answer)


@inlined
def chance_of(table: Lookup, ones: int, seen: int, state: int) -> float:
    rest = 2 * seen + state + 1
    slot = (uint64(rest) * uint64(0x9E3779B97F4A7C15) >> uint64(64 - _SLOT_BITS)) + uint64(ones)
    slot &= uint64(2**_SLOT_BITS - 1)
    if table.slots[slot]["ones"] == ones and table.slots[slot]["rest"] == rest:
        return float(table.slots[slot]["chance"])
    return _fill(table, slot, ones, seen, state)
