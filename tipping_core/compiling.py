"""This module decides how functions are compiled."""

import gc
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import event
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.types import unliteral

from tipping_core.machine_code import MachineCode


class _Library(JITCodeLibrary):
    """This holds a compiled function with all that it inlines, and optimises them together, once.

    numba would do that twice, and unroll loops that mostly run over a few neighbours.
    """

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        tuning = llvm.create_pipeline_tuning_options(speed_level=3)
        tuning.loop_vectorization = True
        tuning.slp_vectorization = tuning.loop_unrolling = tuning.loop_interleaving = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


class _InlinedLibrary(_Library):
    """This hands a function to its callers, who optimise it. numba would also make machine code that nobody calls."""

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage == llvm.Linkage.external:
                function.linkage = "linkonce_odr"
        self._shared_module = self._final_module.clone()
        passes = llvm.create_new_module_pass_manager()
        passes.add_global_dead_code_eliminate_pass()
        passes.run(
            self._final_module, llvm.create_pass_builder(self._codegen._tm, llvm.create_pipeline_tuning_options())
        )


class _Compiler(Compiler):
    """This is numba's compiler, with the libraries above."""

    def define_pipelines(self) -> Any:
        kind = _InlinedLibrary if self.state.flags.forceinline else _Library
        self.state.library = kind(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        self.state.library.enable_object_caching()
        return super().define_pipelines()

    def compile_extra(self, function: Any) -> Any:
        """Compile without the garbage collector, which would walk numba's many objects again and again."""
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()


_PIPELINE = _Compiler if numba.version_info[:2] == (0, 68) else Compiler
"""Ours rests on numba's private classes, so it serves only the version that it was tried with. It saves time alone."""


def compiled(function: Callable[..., Any]) -> Any:
    """Compile on first use, and cache the result."""
    dispatcher = numba.njit(function, nogil=True, no_cfunc_wrapper=True, error_model="numpy", pipeline_class=_PIPELINE)
    dispatcher._cache = MachineCode(function)
    return _once(dispatcher)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile into each caller, without reference counts: such a function cannot allocate."""
    options = {"forceinline": True, "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return _once(numba.njit(function, error_model="numpy", pipeline_class=_PIPELINE, **options))


def _once(dispatcher: Any) -> Any:
    """numba compiles a function again for each constant that a caller passes. Have it see only their types."""
    if template := getattr(dispatcher, "get_call_template", None):
        dispatcher.get_call_template = lambda args, keywords: template(tuple(map(unliteral, args)), keywords)
    return dispatcher


class Compiling(event.Listener):
    """While installed, this listener tells whether numba is compiling, as against loading from its cache."""

    depth = 0

    def on_start(self, _: event.Event) -> None:
        self.depth += 1

    def on_end(self, _: event.Event) -> None:
        self.depth -= 1


class NotCached(Exception):
    """A function would have had to be compiled, inside `cached_only`."""


class _Refusing(Compiling):
    """This listener stops numba as soon as it begins to compile."""

    def on_start(self, _: event.Event) -> None:
        raise NotCached


def cached_only() -> AbstractContextManager[Any]:
    """Raise NotCached instead of compiling."""
    return event.install_listener("numba:compile", _Refusing())
