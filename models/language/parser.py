"""Reads posted arithmetic into an expression. The text is never evaluated, and never reaches generated code.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = ("+" | "-") signed | atom [("^" | "**") signed]
atom    = number | name | function "(" sum {"," sum} ")" | "(" sum ")"
"""

import math
import re
from functools import lru_cache, reduce
from typing import NamedTuple

from models.errors import InvalidRequest, quoted, suggest
from models.language.expression import TIME, Expression, apply, number, symbol
from models.limits import Limits

FUNCTIONS = ("exp", "log", "sqrt", "sin", "cos", "tanh", "abs", "min", "max")
RESERVED = frozenset({TIME, "pi", *FUNCTIONS})
NAME = re.compile(r"[^\W\d]\w*")

_TOKEN = re.compile(
    rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>{NAME.pattern})|(?P<mark>\*\*|\S)"
)
# What word processors and PDF files turn the operators into.
_TYPESET = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\N{MULTIPLICATION SIGN}": "*", "\N{MIDDLE DOT}": "*"}
)
_GRAMMAR = f"An expression has numbers, names, + - * / ^, brackets, and the functions {', '.join(FUNCTIONS)}."


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


def parse(text: str, field: str, limits: Limits) -> Expression:
    """The expression that `text` spells; `field` says where it stands in the request."""
    limits.require("max_expression_length", len(text), field, "Move parts of it into `derived`.")
    return _parse(text, field, limits.max_expression_depth)


@lru_cache(maxsize=1024)
def _parse(text: str, field: str, deepest: int) -> Expression:
    return _Parser(text, field, Limits(max_expression_depth=deepest)).whole()


class _Parser:
    def __init__(self, text: str, field: str, limits: Limits) -> None:
        matches = _TOKEN.finditer(text.translate(_TYPESET))
        self._tokens = [_Token(str(match.lastgroup), match.group(), match.start()) for match in matches]
        self._tokens.append(_Token("end", "", len(text)))
        self._tokens.reverse()
        self._field = field
        self._limits = limits
        self._depth = 0

    def whole(self) -> Expression:
        expression = self._sum()
        if self._tokens[-1].kind != "end":
            raise self._unexpected("an operator")
        return expression

    def _sum(self) -> Expression:
        left = self._product()
        while mark := self._take("+", "-"):
            left = self._apply("add" if mark == "+" else "subtract", left, self._product())
        return left

    def _product(self) -> Expression:
        left = self._signed()
        while mark := self._take("*", "/"):
            left = self._apply("multiply" if mark == "*" else "divide", left, self._signed())
        return left

    def _signed(self) -> Expression:
        self._depth += 1
        self._limits.require("max_expression_depth", self._depth, self._field, "Move inner parts into `derived`.")
        if mark := self._take("+", "-"):
            expression = self._signed() if mark == "+" else -self._signed()
        else:
            expression = self._atom()
            if self._take("^", "**"):
                expression = self._apply("power", expression, self._signed())
        self._depth -= 1
        return expression

    def _atom(self) -> Expression:
        if self._take("("):
            inner = self._sum()
            self._close()
            return inner
        if self._tokens[-1].kind not in ("number", "name"):
            raise self._unexpected("a number or a name")
        token = self._tokens.pop()
        if token.kind == "number":
            return self._finite(number(float(token.text)))
        if self._take("("):
            return self._call(token.text)
        if token.text in FUNCTIONS:
            raise InvalidRequest.at(self._field, f"{token.text} is a function.", f"Write {token.text}(...).")
        return number(math.pi) if token.text == "pi" else symbol(token.text)

    def _call(self, function: str) -> Expression:
        if function not in FUNCTIONS:
            fix = f"{suggest(function, FUNCTIONS)} To multiply, write * before the bracket."
            raise InvalidRequest.at(self._field, f"{quoted(function)} is not a function.", fix)
        arguments = [self._sum()]
        while self._take(","):
            arguments.append(self._sum())
        self._close()
        if function in ("min", "max"):
            if len(arguments) < 2:
                raise InvalidRequest.at(self._field, f"{function} has one argument.", "Give it two or more.")
            return reduce(lambda left, right: self._apply(function, left, right), arguments)
        if len(arguments) > 1:
            fix = "Give it one, and write decimals with a point."
            raise InvalidRequest.at(self._field, f"{function} has {len(arguments)} arguments.", fix)
        return self._apply(function, *arguments)

    def _take(self, *marks: str) -> str | None:
        return self._tokens.pop().text if self._tokens[-1].text in marks else None

    def _close(self) -> None:
        if not self._take(")"):
            raise self._unexpected("a closing bracket")

    def _apply(self, operation: str, *arguments: Expression) -> Expression:
        return self._finite(apply(operation, *arguments))

    def _finite(self, expression: Expression) -> Expression:
        if not math.isfinite(expression.value):
            cause = f"The numbers before character {self._tokens[-1].position + 1} have no finite value."
            raise InvalidRequest.at(
                self._field, cause, "Look for a division by zero, a logarithm of zero or an overflow."
            )
        return expression

    def _unexpected(self, wanted: str) -> InvalidRequest:
        token = self._tokens[-1]
        found = "the end" if token.kind == "end" else quoted(token.text)
        cause = f"Expected {wanted} at character {token.position + 1}, but found {found}."
        if token.kind in ("number", "name") or token.text == "(":
            return InvalidRequest.at(self._field, cause, "Write every multiplication with *, as in 2 * beta * S.")
        if token.text == ",":
            return InvalidRequest.at(self._field, cause, "Write decimals with a point, as in 0.5.")
        return InvalidRequest.at(self._field, cause, _GRAMMAR)
