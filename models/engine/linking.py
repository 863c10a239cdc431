"""Has Numba make machine code only for the function that Python calls.

Left alone, it optimises and assembles every function together with all that it calls, so the innermost loop of a filter
is compiled once for each level above it. Here a callee stops at LLVM's instructions, which its callers link in.
"""

import gc
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numba
from llvmlite.binding import Linkage
from numba import types
from numba.core import codegen, compiler
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.typing.templates import AbstractTemplate
from numba.extending import lower_builtin

_OURS = "_ZN6models"
"""How the symbol of a function in this package begins."""


class LongLoops(compiler.Compiler):  # type: ignore[misc]
    vectorise = True

    def compile_extra(self, function: Any) -> Any:
        # Numba has only a global switch. It compiles under a lock, and a callee in the middle of its caller.
        before, numba.config.LOOP_VECTORIZE = numba.config.LOOP_VECTORIZE, self.vectorise
        # Compiling makes millions of objects that all stay alive, and looking through them is time lost.
        was_collecting = gc.isenabled()
        gc.disable()
        if self.state.library is None:
            self.state.library = _MachineCode(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
        try:
            return super().compile_extra(function)
        finally:
            numba.config.LOOP_VECTORIZE = before
            if was_collecting:
                gc.enable()


class ShortLoops(LongLoops):
    vectorise = False


class MemberLoops(LongLoops):
    """Vectorised before they are linked, so that they are even where their caller's loops are not."""


class _MachineCode(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        # Each keeps its own copy of a callee. A shared one would make rounding depend on which was loaded first.
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr and function.name.startswith(_OURS):
                function.linkage = Linkage.internal
        super()._optimize_final_module()


class _Instructions(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _finalize_final_module(self) -> None:
        self._finalized = True


class _PlainInstructions(_Instructions):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass


class Linked(CPUDispatcher):  # type: ignore[misc]
    """To Python, a function as Numba makes it. To compiled code, instructions to link in."""

    @cached_property
    def _numba_type_(self) -> Any:
        compiled: dict[tuple[Any, ...], Any] = {}

        def signature_for(arguments: tuple[Any, ...]) -> Any:
            if arguments not in compiled:
                compiled[arguments] = self._as_callee(arguments)
            return compiled[arguments].signature

        def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            callee = compiled[signature.args]
            context.add_linking_libs([callee.library])
            return context.call_internal(builder, callee.fndesc, signature, values)

        return types.Function(_template(self.py_func, signature_for, call))

    def _as_callee(self, arguments: tuple[Any, ...]) -> Any:
        pipeline, flags = self._compiler.pipeline_class, compiler.Flags()
        self.targetdescr.options.parse_as_flags(flags, self.targetoptions)
        flags.no_compile = flags.no_cpython_wrapper = True
        kind = _Instructions if pipeline is MemberLoops else _PlainInstructions
        library = kind(self.targetctx.codegen(), self.py_func.__qualname__)
        return compiler.compile_extra(
            self.typingctx, self.targetctx, self.py_func, arguments, None, flags, {}, library, pipeline
        )


def _template(function: Any, signature_for: Callable[[tuple[Any, ...]], Any], call: Callable[..., Any]) -> Any:
    class Callee(AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, arguments: tuple[Any, ...], _: Any) -> Any:
            return signature_for(tuple(map(types.unliteral, arguments)))

    lower_builtin(function, types.VarArg(types.Any))(call)
    cpu_target.target_context.refresh()
    return Callee
