"""A hash of what a callable does: its instructions, and every value and function of the user's that they reach.

It reads the objects in memory, not source files, which a notebook lacks and which may have changed since they were
imported. Comments, docstrings, line numbers and names of files do not enter it.
"""

import copyreg
import dis
import hashlib
import pickle
import sys
from collections.abc import Iterator
from functools import cached_property
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from sweeps.adapters.generators import GENERATORS
from sweeps.adapters.snapshot import is_users

_IDLE = {"__doc__", "__module__", "__dict__", "__weakref__", "__firstlineno__", "__annotations__", "__slotnames__"}
_IDLE |= {"_abc_impl", "__dataclass_fields__", "__dataclass_params__", "__static_attributes__", "__orig_bases__"}
_IDLE |= {"__annotate_func__", "__annotations_cache__"}


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


class Fingerprint:
    """A fingerprint identifies a user's function by its code and by what that code reaches."""

    def __init__(self, function: Any) -> None:
        self.modules: set[str] = set()
        """The user's, that it reaches."""
        self.imported: set[str] = set()
        """Those that it imports as it runs."""
        self.parts: dict[str, str] = {}
        """The hash of each global that it reads, to tell the user what has changed."""
        self.names: set[str] = set()
        """All that its instructions use."""
        self.generators: list[Any] = []
        """The random generators that it holds."""
        self._seen: dict[int, tuple[Any, str]] = {}
        self.digest = self._hash(function)

    def _hash(self, value: Any) -> str:
        if value is None or type(value) in (bool, int, float, complex, str):
            return repr(value)
        if id(value) not in self._seen:
            # The value is held, so that no other takes its id. A cycle finds the placeholder.
            self._seen[id(value)] = value, "cycle"
            digest = hashlib.sha256(
                value if isinstance(value, bytes | bytearray) else "\0".join(self._contents(value)).encode()
            )
            self._seen[id(value)] = value, digest.hexdigest()[:16]
        return self._seen[id(value)][1]

    def _contents(self, value: Any) -> Iterator[str]:
        yield type(value).__name__
        if type(value) in (set, frozenset):
            yield from sorted(map(self._hash, value))
        else:
            yield from map(self._hash, self._pieces(value))

    def _pieces(self, value: Any) -> list[Any]:
        if type(value) in (tuple, list):
            return list(value)
        if type(value) is dict:
            return [*value, *value.values()]
        if isinstance(value, CodeType):
            return self._instructions(value)
        if isinstance(value, ModuleType):
            return [value.__name__, self._members(value) if self._reaches(value.__name__) else None]
        if isinstance(value, type):
            return [
                value.__qualname__,
                *([value.__bases__, self._members(value)] if self._reaches(value.__module__) else [value.__module__]),
            ]
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, cached_property):
            return [value.func]
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if (callable(value) or isinstance(value, classmethod)) and (wrapped := getattr(value, "__wrapped__", None)):
            # numba's functions and functools' caches hold state that says nothing of what they do.
            return [wrapped, repr(getattr(value, "targetoptions", None))]
        return self._state(value)

    def _reaches(self, module: str) -> bool:
        if own := is_users(module):
            self.modules.add(module)
        return own

    def _members(self, owner: Any) -> dict[str, Any]:
        members = {name: member for name, member in vars(owner).items() if name not in _IDLE}
        return {name: members[name] for name in sorted(members) if isinstance(owner, type) or not name.startswith("__")}

    def _instructions(self, code: CodeType) -> list[Any]:
        steps = [step for step in dis.get_instructions(code) if step.opname not in ("NOP", "EXTENDED_ARG")]
        self.imported |= {step.argval for step in steps if step.opname == "IMPORT_NAME"}
        self.names |= {
            step.argval
            for step in steps
            if step.opname.startswith("LOAD") and isinstance(step.argval, str) and step.opname != "LOAD_CONST"
        }
        offsets = [step.offset for step in steps]

        def argument(step: dis.Instruction) -> Any:
            if step.opcode in dis.hasconst:
                return code.co_consts[step.arg or 0]
            return sum(offset < step.argval for offset in offsets) if step.opcode in dis.hasjrel else step.argval

        signature = code.co_varnames, code.co_argcount, code.co_kwonlyargcount, code.co_exceptiontable
        return [signature, *((step.opname, argument(step)) for step in steps)]

    def _function(self, function: FunctionType) -> list[Any]:
        found = sys.modules.get(function.__module__)
        if "<" not in function.__qualname__ and found and not self._reaches(function.__module__):
            return [function.__module__, function.__qualname__]
        self._reaches(function.__module__)
        steps = [step for code in _codes(function.__code__) for step in dis.get_instructions(code)]
        names = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")} - {"__file__"}
        reads = {name: function.__globals__[name] for name in sorted(names) if name in function.__globals__}
        for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
            try:
                reads[name] = cell.cell_contents
            except ValueError:
                continue
        self.parts |= {name: self._hash([value]) for name, value in reads.items()}
        return [function.__code__, function.__defaults__, function.__kwdefaults__, reads, vars(function)]

    def _state(self, value: Any) -> list[Any]:
        if isinstance(value, GENERATORS):
            # Its state does not count, since each run seeds it.
            self.generators.append(value)
            return []
        library = type(value).__module__.partition(".")[0]
        if library == "numpy" and hasattr(value, "tobytes") and not value.dtype.hasobject:
            return [str(value.dtype), value.shape, value.tobytes()]
        # Graphs and frames hold caches and chunks that change with use.
        if library == "networkx" and hasattr(value, "adjacency"):
            return [value.graph, list(value.nodes(data=True)), [(node, dict(ties)) for node, ties in value.adjacency()]]
        if library == "polars" and hasattr(value, "rechunk"):
            return [repr(getattr(value, "schema", None)), value.rows() if hasattr(value, "rows") else value.to_list()]
        if library == "pandas" and hasattr(value, "to_csv"):
            return [str(value.dtypes), value.to_csv(float_format="%.17g")]
        try:
            reduced = copyreg.dispatch_table.get(type(value), lambda own: own.__reduce_ex__(4))(value)
        except (TypeError, pickle.PicklingError):
            # It has no state to read, as a slot's descriptor; or it cannot be sent either, and is refused then.
            return [dict(value)] if hasattr(value, "keys") else []
        return (
            [reduced]
            if isinstance(reduced, str)
            else [list(part) if isinstance(part, Iterator) else part for part in reduced]
        )
