"""Whether the member loops really vectorise, from the assembly that they compile to."""

import re
from unittest.mock import patch

import numba
from llvmlite import binding

from benchmarks.filters import workload
from models import runner
from models.engine import kernels, machine_code, sample

# x86 arithmetic on several doubles or on one; then the same for ARM.
PACKED = re.compile(r"^\s*(v?(add|sub|mul|fn?m(add|sub)\d+)pd|f(add|sub|mul|mla|mls)\b.*\.2d)", re.MULTILINE)
SINGLE = re.compile(r"^\s*(v?(add|sub|mul|fn?m(add|sub)\d+)sd|f(add|sub|mul|n?madd|n?msub)\s+d\d)", re.MULTILINE)


def counted(title, assembly):
    packed, single = len(PACKED.findall(assembly)), len(SINGLE.findall(assembly))
    if not packed:
        raise SystemExit(f"{title} has no vector arithmetic")
    return [title, str(packed), str(single)]


def packed_shares():
    yield ["Member loop", "Vector instructions", "Scalar ones (set-up and remainders)"]
    with patch.object(kernels, "compile_kernel", wraps=kernels.compile_kernel) as compiling:
        runner.run(workload.unfamiliar(workload.request(workload.weekly_counts(3), "enkf", 100)))
    stepping = next(call.args[0] for call in compiling.call_args_list if "each.stages" in call.args[0])
    yield counted(
        "The model's RK4 steps", machine_code.target_machine().emit_assembly(binding.parse_assembly(stepping))
    )

    row, matrix = numba.float64[::1], numba.float64[:, ::1]
    for loop, signature in (
        (sample.covariance_of, (matrix, matrix, matrix)),
        (sample.add_scaled, (row, numba.float64, row)),
        (sample.rescale, (row, numba.float64, numba.float64, row)),
        (sample.sum_less, (row, numba.float64)),
    ):
        # Code that was read from the disk cache cannot be inspected.
        fresh = type(loop)(loop.py_func, targetoptions=loop.targetoptions, pipeline_class=loop._compiler.pipeline_class)
        fresh.compile(signature)
        yield counted(f"`{loop.__name__}`", fresh.inspect_asm(signature))
