"""Writes expressions as LLVM instructions.

A value that differs between members is a vector with one lane for each of a block of members, so the code is SIMD by
construction. A value that they share stays a scalar. Only numbered registers and hexadecimal numbers reach the text.
"""

import struct
from collections.abc import Iterable
from itertools import count
from typing import NamedTuple

from models.engine.elementary import emit_exp, emit_log
from models.language.expression import Expression, walk

_INSTRUCTIONS = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_INTRINSICS = {"abs": "fabs", "power": "pow"}
_IN_LANES = {"exp": emit_exp, "log": emit_log}
_LARGEST_UNROLLED_POWER = 8


class Value(NamedTuple):
    register: str
    per_member: bool = False


Scope = dict[Expression, Value]
"""The expressions that have been computed, and where they are."""


def literal(value: float) -> Value:
    return Value(f"0x{struct.pack('>d', value).hex()}")


class Emitter:
    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        self.vector = f"<{lanes} x double>"
        self.lines: list[str] = []
        self.declarations: dict[str, None] = {}
        self._registers = count()

    def register(self) -> str:
        return f"%r{next(self._registers)}"

    def write(self, instruction: str) -> str:
        """Append an instruction, and return the register that holds its result."""
        register = self.register()
        self.lines.append(f"{register} = {instruction}")
        return register

    def type_of(self, value: Value) -> str:
        return self.vector if value.per_member else "double"

    def broadcast(self, register: str, element: str) -> str:
        vector = f"<{self.lanes} x {element}>"
        first = self.write(f"insertelement {vector} poison, {element} {register}, i64 0")
        return self.write(f"shufflevector {vector} {first}, {vector} poison, <{self.lanes} x i32> zeroinitializer")

    def constant(self, value: float) -> str:
        return f"splat (double {literal(value).register})"

    def widen(self, value: Value) -> Value:
        return value if value.per_member else Value(self.broadcast(value.register, "double"), True)

    def compute(self, expressions: Iterable[Expression], scope: Scope) -> None:
        """Add to the scope every node whose names it already holds. Before a loop, this hoists the invariants."""
        for node in walk(expressions):
            if node in scope or node.operation == "symbol":
                continue
            if node.operation == "number":
                scope[node] = literal(node.value)
            elif all(argument in scope for argument in node.arguments):
                scope[node] = self._node(node, [scope[argument] for argument in node.arguments])

    def _node(self, node: Expression, arguments: list[Value]) -> Value:
        exponent = node.arguments[-1].value
        if node.operation == "power" and exponent in range(2, _LARGEST_UNROLLED_POWER + 1):
            product = arguments[0]
            for _ in range(int(exponent) - 1):
                product = self.operate("multiply", product, arguments[0])
            return product
        if node.operation == "min":
            return self.operate("if_less", *reversed(arguments), *reversed(arguments))
        if node.operation == "max":
            return self.operate("if_less", *arguments, *reversed(arguments))
        return self.operate(node.operation, *arguments)

    def operate(self, operation: str, *arguments: Value) -> Value:
        per_member = any(argument.per_member for argument in arguments)
        operands = [(self.widen(argument) if per_member else argument).register for argument in arguments]
        kind = self.vector if per_member else "double"
        if operation in _IN_LANES and per_member and self.lanes > 1:
            return Value(_IN_LANES[operation](self, operands[0]), True)
        if operation in _INSTRUCTIONS:
            instruction = f"{_INSTRUCTIONS[operation]} contract {kind} {', '.join(operands)}"
        elif operation == "negate":
            instruction = f"fneg {kind} {operands[0]}"
        elif operation == "if_less":
            less = self.write(f"fcmp olt {kind} {operands[0]}, {operands[1]}")
            condition = f"<{self.lanes} x i1>" if per_member else "i1"
            instruction = f"select {condition} {less}, {kind} {operands[2]}, {kind} {operands[3]}"
        else:
            name = f"@llvm.{_INTRINSICS.get(operation, operation)}.{f'v{self.lanes}' if per_member else ''}f64"
            self.declarations[f"declare {kind} {name}({', '.join(kind for _ in operands)})"] = None
            instruction = f"call {kind} {name}({', '.join(f'{kind} {operand}' for operand in operands)})"
        return Value(self.write(instruction), per_member)
