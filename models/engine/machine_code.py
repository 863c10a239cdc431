"""Compiles LLVM IR in memory, and lets Numba functions call the result by its address.

Going straight to LLVM takes milliseconds, where Numba needs most of a second for the same kernel. The code is freed
when nothing refers to it, so a worker that meets thousands of models does not grow.
"""

import sys
import time
import weakref
from collections.abc import Callable
from functools import cache, lru_cache
from itertools import count
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.extending import intrinsic

from models.engine.jit import Floats, compiled_in_place

_KERNELS_KEPT = 128
# A linker keeps a few kilobytes of every kernel that it has linked, until it goes itself.
_KERNELS_FOR_A_LINKER = 32
# llvmlite refuses JITLink on Windows. The older linker needs what Numba gives it there: ELF, and the large code model.
_HAS_JIT_LINK = sys.platform != "win32"
_kernel_numbers = count()
_seconds_compiling = 0.0


class Kernel:
    """Keep this object for as long as its address is in use."""

    def __init__(self, library: Any, linker: Any) -> None:
        self.address: int = library["kernel"]
        weakref.finalize(self, _free, library, linker).atexit = False


def _free(library: Any, _linker: Any) -> None:
    """The linker is held until here, since it must outlive its libraries."""
    library.close()


def seconds_compiling() -> float:
    """How long this process has spent compiling kernels."""
    return _seconds_compiling


@cache
def target_machine() -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    features = binding.get_host_cpu_features().flatten()
    reloc, codemodel = ("pic", "small") if _HAS_JIT_LINK else ("static", "jitdefault")
    return target.create_target_machine(binding.get_host_cpu_name(), features, opt=2, reloc=reloc, codemodel=codemodel)


@lru_cache(maxsize=1)
def _linker(_generation: int) -> Any:
    return binding.create_lljit_compiler(target_machine(), use_jit_link=_HAS_JIT_LINK)


@lru_cache(maxsize=_KERNELS_KEPT)
def compile_kernel(source: str) -> Kernel:
    """`source` holds no names and no parameter values, so only a new structure compiles."""
    global _seconds_compiling
    started = time.perf_counter()
    machine, number = target_machine(), next(_kernel_numbers)
    linker = _linker(number // _KERNELS_FOR_A_LINKER)
    with binding.create_context() as context, binding.parse_assembly(source, context) as module:
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        image = machine.emit_object(module)
    builder = binding.JITLibraryBuilder().add_object_img(image).add_current_process().export_symbol("kernel")
    kernel = Kernel(builder.link(linker, f"kernel{number}"), linker)
    _seconds_compiling += time.perf_counter() - started
    return kernel


def _type_call(_: Any, arguments: Any) -> tuple[Any, Callable[..., None]]:
    """Calls the first item of a tuple, an address, with the others. An address keeps the disk cache valid."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> None:
        address, *passed = (builder.extract_value(values[0], index) for index in range(len(arguments)))
        function_type = ir.FunctionType(ir.VoidType(), [value.type for value in passed])
        builder.call(builder.inttoptr(address, function_type.as_pointer()), passed)

    return types.void(arguments), generate


_call = intrinsic(_type_call)


@compiled_in_place
def call_kernel(
    address: int, source: Floats, target: Floats, constants: Floats, time: float, step: float, steps: int, stages: int
) -> None:
    """Every kernel has this signature. `source` and `target` are C-contiguous, with a column for each member."""
    arrays = (source.ctypes.data, target.ctypes.data, constants.ctypes.data)
    _call((address, arrays[0], arrays[1], arrays[2], source.shape[1], float(time), float(step), steps, stages))
