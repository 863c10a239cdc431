"""exp and log for a vector of members, as straight-line instructions. LLVM would call the C library for each lane.

Both are within two units in the last place. Results and arguments below the smallest normal double count as zero.
"""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from models.engine.emitter import Emitter

# log 2 in two parts; a whole number up to 1,024 times the first is exact.
_LOG2_HIGH = math.ldexp(round(math.ldexp(math.log(2), 32)), -32)
_LOG2_LOW = -4.2009150726810846e-11
# Adding this rounds to a whole number, and leaves that number in the low bits.
_ROUNDER = 1.5 * 2.0**52
_FRACTION_BITS = 52
_SMALLEST, _LARGEST_EXPONENT = 2.0**-1022, 709.782712893384
_BITS_OF_ROOT_HALF, _BITS_OF_ROUNDER = 0x3FE6A09E667F3BCD, 0x4338000000000000


class _Lanes:
    """Instructions on registers and Python numbers."""

    def __init__(self, code: "Emitter") -> None:
        self.code, self.floats, self.integers = code, code.vector, f"<{code.lanes} x i64>"

    def _operand(self, value: str | float) -> str:
        if isinstance(value, str):
            return value
        return self.code.broadcast(str(value), "i64") if isinstance(value, int) else self.code.constant(value)

    def real(self, instruction: str, left: str | float, right: str | float) -> str:
        return self.code.write(f"{instruction} contract {self.floats} {self._operand(left)}, {self._operand(right)}")

    def whole(self, instruction: str, left: str, right: str | int) -> str:
        return self.code.write(f"{instruction} {self.integers} {left}, {self._operand(right)}")

    def bits(self, value: str) -> str:
        return self.code.write(f"bitcast {self.floats} {value} to {self.integers}")

    def from_bits(self, bits: str) -> str:
        return self.code.write(f"bitcast {self.integers} {bits} to {self.floats}")

    def where(self, value: str, comparison: str, bound: float, then: str | float, otherwise: str) -> str:
        holds = self.code.write(f"fcmp {comparison} {self.floats} {value}, {self._operand(bound)}")
        choices = f"{self.floats} {self._operand(then)}, {self.floats} {otherwise}"
        return self.code.write(f"select <{self.code.lanes} x i1> {holds}, {choices}")

    def polynomial(self, coefficients: Sequence[float], x: str) -> str:
        """Lowest power first. Pairing terms (Estrin's scheme) keeps the chain of dependent instructions short."""
        terms = [self._operand(coefficient) for coefficient in coefficients]
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            paired = [self.real("fadd", low, self.real("fmul", high, x)) for low, high in pairs]
            terms, x = paired + terms[2 * len(paired) :], self.real("fmul", x, x)
        return terms[0]


def emit_exp(code: "Emitter", x: str) -> str:
    """exp(x) = 2^k exp(r), with |r| at most half of log 2."""
    do = _Lanes(code)
    shifted = do.real("fadd", do.real("fmul", x, 1 / math.log(2)), _ROUNDER)
    k = do.real("fsub", shifted, _ROUNDER)
    r = do.real("fsub", do.real("fsub", x, do.real("fmul", k, _LOG2_HIGH)), do.real("fmul", k, _LOG2_LOW))
    series = do.polynomial([1 / math.factorial(power) for power in range(1, 14)], r)
    near_one = do.real("fadd", 1.0, do.real("fmul", r, series))
    scaled = do.from_bits(do.whole("add", do.bits(near_one), do.whole("shl", do.bits(shifted), _FRACTION_BITS)))
    scaled = do.where(x, "olt", math.log(_SMALLEST) + 1e-9, 0.0, scaled)
    return do.where(x, "ugt", _LARGEST_EXPONENT, do.real("fmul", x, math.inf), scaled)


def emit_log(code: "Emitter", x: str) -> str:
    """log(2^k m) = k log 2 + 2 artanh((m - 1) / (m + 1)), with m within a factor of root 2 of 1."""
    do = _Lanes(code)
    exponent = do.whole("ashr", do.whole("sub", do.bits(x), _BITS_OF_ROOT_HALF), _FRACTION_BITS)
    m = do.from_bits(do.whole("sub", do.bits(x), do.whole("shl", exponent, _FRACTION_BITS)))
    k = do.real("fsub", do.from_bits(do.whole("add", exponent, _BITS_OF_ROUNDER)), _ROUNDER)
    offset = do.real("fsub", m, 1.0)
    s = do.real("fdiv", offset, do.real("fadd", m, 1.0))
    square = do.real("fmul", s, s)
    rest = do.real("fmul", square, do.polynomial([2 / (2 * power + 3) for power in range(10)], square))
    # 2 s equals offset - s offset, which leaves the rounding of s in a small term.
    log_m = do.real("fsub", offset, do.real("fmul", s, do.real("fsub", offset, rest)))
    result = do.real("fadd", do.real("fmul", k, _LOG2_HIGH), do.real("fadd", log_m, do.real("fmul", k, _LOG2_LOW)))
    result = do.where(x, "olt", 0.0, math.nan, do.where(x, "olt", _SMALLEST, -math.inf, result))
    return do.where(x, "ueq", math.inf, x, result)
