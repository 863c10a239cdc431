"""Arithmetic expressions as a shared graph.

Equal sub-expressions are one object, so a derived quantity used in ten flows is stored, differentiated and compiled
once, and no chain of definitions can blow up exponentially. Nothing here recurses, so depth costs no stack.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from weakref import WeakValueDictionary

OPERATIONS: dict[str, Callable[..., float]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": math.pow,
    "negate": operator.neg,
    "exp": math.exp,
    "log": math.log,
    "sqrt": math.sqrt,
    "sin": math.sin,
    "cos": math.cos,
    "tanh": math.tanh,
    "abs": abs,
    "min": min,
    "max": max,
    "if_less": lambda left, right, then, otherwise: then if left < right else otherwise,
}


class Expression:
    """A number, a name, or an operation on other expressions. Built by `number`, `symbol` and `apply`."""

    __slots__ = ("__weakref__", "arguments", "name", "operation", "value")

    def __init__(self, operation: str, arguments: tuple[Expression, ...], value: float, name: str) -> None:
        self.operation = operation
        self.arguments = arguments
        self.value = value
        self.name = name

    def __add__(self, other: Expression) -> Expression:
        return apply("add", self, other)

    def __sub__(self, other: Expression) -> Expression:
        return apply("subtract", self, other)

    def __mul__(self, other: Expression) -> Expression:
        return apply("multiply", self, other)

    def __truediv__(self, other: Expression) -> Expression:
        return apply("divide", self, other)

    def __pow__(self, other: Expression) -> Expression:
        return apply("power", self, other)

    def __neg__(self) -> Expression:
        return apply("negate", self)


_shared: WeakValueDictionary[tuple[object, ...], Expression] = WeakValueDictionary()


def _node(operation: str, arguments: tuple[Expression, ...] = (), value: float = 0.0, name: str = "") -> Expression:
    key = (operation, value, name, *map(id, arguments))
    return _shared.setdefault(key, Expression(operation, arguments, value, name))


def number(value: float) -> Expression:
    return _node("number", value=float(value))


def symbol(name: str) -> Expression:
    return _node("symbol", name=name)


ZERO, ONE, TWO = number(0), number(1), number(2)
TIME = "t"


def _calculate(operation: str, values: Iterable[float]) -> float:
    try:
        return OPERATIONS[operation](*values)
    except (ArithmeticError, ValueError):
        return math.nan


def apply(operation: str, *arguments: Expression) -> Expression:
    """The operation on its arguments, with numbers folded and zeros and ones removed."""
    if all(argument.operation == "number" for argument in arguments):
        return number(_calculate(operation, (argument.value for argument in arguments)))
    first, last = arguments[0], arguments[-1]
    match operation:
        case "add" | "subtract" if last is ZERO:
            return first
        case "add" if first is ZERO:
            return last
        case "subtract" if first is ZERO:
            return -last
        case "subtract" if first is last:
            return ZERO
        case "multiply" if first is ZERO or last is ZERO:
            return ZERO
        case "multiply" if first is ONE:
            return last
        case "multiply" | "divide" | "power" if last is ONE:
            return first
        case "divide" if first is ZERO:
            return ZERO
        case "power" if last is ZERO:
            return ONE
        case "negate" if first.operation == "negate":
            return first.arguments[0]
        case "if_less" if arguments[2] is last:
            return last
    return _node(operation, arguments)


def total(terms: Iterable[Expression]) -> Expression:
    return sum(terms, ZERO)


def walk(expressions: Iterable[Expression]) -> tuple[Expression, ...]:
    """Every distinct node, each after its arguments."""
    return _walk(tuple(expressions))


# A job resolves and evaluates the same few formulas many times.
@lru_cache(maxsize=256)
def _walk(expressions: tuple[Expression, ...]) -> tuple[Expression, ...]:
    ordered: dict[Expression, None] = {}
    pending = [(expression, False) for expression in reversed(expressions)]
    while pending:
        node, expanded = pending.pop()
        if expanded:
            ordered[node] = None
        elif node not in ordered:
            pending.append((node, True))
            pending.extend((argument, False) for argument in reversed(node.arguments))
    return tuple(ordered)


def names_in(expressions: Iterable[Expression]) -> set[str]:
    return {node.name for node in walk(expressions) if node.operation == "symbol"}


def rewrite(expressions: Iterable[Expression], replacements: Mapping[str, Expression]) -> dict[Expression, Expression]:
    """What every node becomes when names are replaced."""
    new: dict[Expression, Expression] = {}
    for node in walk(expressions):
        if node.arguments:
            new[node] = apply(node.operation, *(new[argument] for argument in node.arguments))
        else:
            new[node] = replacements.get(node.name, node)
    return new


def substitute(expressions: Iterable[Expression], replacements: Mapping[str, Expression]) -> list[Expression]:
    roots = list(expressions)
    new = rewrite(roots, replacements)
    return [new[root] for root in roots]


def evaluate(expressions: Iterable[Expression], values: Mapping[str, float]) -> list[float]:
    """Plain Python arithmetic, for a few values; NaN where an operation is undefined."""
    roots = list(expressions)
    known: dict[Expression, float] = {}
    for node in walk(roots):
        if node.arguments:
            known[node] = _calculate(node.operation, (known[argument] for argument in node.arguments))
        else:
            known[node] = values[node.name] if node.operation == "symbol" else node.value
    return [known[root] for root in roots]
