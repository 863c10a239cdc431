"""Eight doubles as one value in compiled code, for loops too short for LLVM to vectorise by itself.

Loads and stores stop at the end of the row, so any width will do. A vector counts as a matrix of one row.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 8


def tangent_lanes(directions: int) -> int:
    """One block for all directions, within reason, since each block works out the point that they share again.

    LLVM takes a vector apart unless its length is a power of two.
    """
    return LANES // 2 if directions <= LANES // 2 else LANES if directions <= LANES else 2 * LANES


_INDEX = ir.IntType(64)
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_ZEROS = ir.Constant(_VECTOR, [0.0] * LANES)
_ALIGNMENT = ir.Constant(ir.IntType(32), 8)

_LanesType = type("_LanesType", (types.Type,), {"__module__": __name__})
_LANES = _LanesType("lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))

_Typing = tuple[Any, Callable[..., Any]]


def _call(builder: Any, name: str, result: Any, arguments: list[Any], **options: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments, **options)


def _spread(builder: Any, value: Any) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    blank = ir.Constant(ir.VectorType(value.type, LANES), ir.Undefined)
    first = builder.insert_element(blank, value, _INDEX(0))
    return builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(ir.IntType(32), LANES), [0] * LANES))


def _locate(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, Any]:
    """The address of matrix[row, first], and which lanes from there lie inside the row."""
    matrix = context.make_array(signature.args[0])(context, builder, values[0])
    row, first = (context.cast(builder, values[i], signature.args[i], types.int64) for i in (1, 2))
    width = builder.extract_value(matrix.shape, signature.args[0].ndim - 1)
    positions = ir.Constant(ir.VectorType(_INDEX, LANES), list(range(LANES)))
    inside = builder.icmp_signed("<", positions, _spread(builder, builder.sub(width, first)))
    return builder.gep(matrix.data, [builder.add(builder.mul(row, width), first)]), inside


def _load(_: Any, matrix: Any, row: Any, first: Any) -> _Typing | None:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, inside = _locate(context, builder, signature, values)
        return _call(builder, f"llvm.masked.load.v{LANES}f64.p0", _VECTOR, [address, _ALIGNMENT, inside, _ZEROS])

    return (_LANES(matrix, row, first), generate) if matrix.layout == "C" else None


def _load_whole(_: Any, matrix: Any, row: Any, first: Any) -> _Typing | None:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, _ = _locate(context, builder, signature, values)
        return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=8)

    return (_LANES(matrix, row, first), generate) if matrix.layout == "C" else None


def _store(_: Any, matrix: Any, row: Any, first: Any, lanes: Any) -> _Typing | None:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address, inside = _locate(context, builder, signature, values)
        # Without AVX-512, a masked store costs several plain ones.
        with builder.if_else(builder.extract_element(inside, _INDEX(LANES - 1))) as (whole, part):
            with whole:
                builder.store(values[3], builder.bitcast(address, _VECTOR.as_pointer()), align=8)
            with part:
                arguments = [values[3], address, _ALIGNMENT, inside]
                _call(builder, f"llvm.masked.store.v{LANES}f64.p0", ir.VoidType(), arguments)

    return (types.void(matrix, row, first, lanes), generate) if matrix.layout == "C" else None


def _multiply_add(_: Any, left: Any, right: Any, addend: Any) -> _Typing:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return _call(builder, f"llvm.fmuladd.v{LANES}f64", _VECTOR, [_spread(builder, value) for value in values])

    return _LANES(left, right, addend), generate


def _zeros(_: Any) -> _Typing:
    return _LANES(), lambda *_: _ZEROS


def _total(_: Any, lanes: Any) -> _Typing:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        name, start = f"llvm.vector.reduce.fadd.v{LANES}f64", ir.DoubleType()(0.0)
        return _call(builder, name, start.type, [start, values[0]], fastmath=("reassoc",))

    return types.float64(lanes), generate


load = intrinsic(_load)
"""load(matrix, row, first), with zeros past the end of the row."""
load_whole = intrinsic(_load_whole)
"""The same where all the lanes lie inside the row, which needs no mask."""
store = intrinsic(_store)
"""store(matrix, row, first, lanes)"""
multiply_add = intrinsic(_multiply_add)
"""multiply_add(a, b, c) is a b + c, for lanes and doubles."""
zeros = intrinsic(_zeros)
total = intrinsic(_total)
"""The sum of the lanes."""
