"""Exact derivatives of expressions, at a cost in proportion to the size of their graph."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from models.language.expression import ONE, TWO, ZERO, Expression, apply, symbol, walk
from models.language.remembering import remembered


def chain_rule(node: Expression, changes: Sequence[Expression]) -> Expression:
    """The change of an operation, given the change of each of its arguments."""
    a, da = node.arguments[0], changes[0]
    b, db = node.arguments[-1], changes[-1]
    match node.operation:
        case "add" | "subtract" | "negate":
            return apply(node.operation, *changes)
        case "multiply":
            return da * b + a * db
        case "divide":
            return (da - node * db) / b
        case "power":
            return b * a ** (b - ONE) * da + node * apply("log", a) * db
        case "exp":
            return node * da
        case "log":
            return da / a
        case "sqrt":
            return da / (TWO * node)
        case "sin":
            return apply("cos", a) * da
        case "cos":
            return -apply("sin", a) * da
        case "tanh":
            return (ONE - node * node) * da
        case "abs":
            return apply("if_less", a, ZERO, -da, da)
        # At a tie the derivative is one-sided, so that max(0, I) still grows from I = 0.
        case "min":
            return apply("if_less", a, b, da, apply("if_less", b, a, db, apply("min", da, db)))
        case "max":
            return apply("if_less", b, a, da, apply("if_less", a, b, db, apply("max", da, db)))
        case _:
            return apply("if_less", *node.arguments[:2], *changes[2:])


def _differentiate(nodes: Sequence[Expression], direction: Mapping[str, Expression]) -> dict[Expression, Expression]:
    change: dict[Expression, Expression] = {}
    for node in nodes:
        changes = [change[argument] for argument in node.arguments]
        moves = any(each is not ZERO for each in changes)
        change[node] = chain_rule(node, changes) if moves else direction.get(node.name, ZERO)
    return change


def directions_of(names: Iterable[str], mark: str = "'") -> dict[str, Expression]:
    """A symbol for the change of each name. No user's name can hold the mark."""
    return {name: symbol(name + mark) for name in names}


@remembered
def directional(expressions: Iterable[Expression], direction: Mapping[str, Expression]) -> list[Expression]:
    """The Jacobian times a vector: how each expression changes as each name moves by its entry of `direction`."""
    roots = list(expressions)
    change = _differentiate(walk(roots), direction)
    return [change[root] for root in roots]


def jacobian(expressions: Iterable[Expression], names: Sequence[str]) -> list[list[Expression]]:
    """A row for each expression and a column for each name."""
    roots = list(expressions)
    nodes = walk(roots)
    rows: list[list[Expression]] = [[] for _ in roots]
    for name in names:
        change = _differentiate(nodes, {name: ONE})
        for row, root in zip(rows, roots, strict=True):
            row.append(change[root])
    return rows


def is_linear(expressions: Iterable[Expression], names: Collection[str]) -> bool:
    """Whether every expression is written as a constant plus constant multiples of the names."""
    varies: dict[Expression, bool] = {}
    for node in walk(expressions):
        varying = [varies[argument] for argument in node.arguments]
        varies[node] = any(varying) or node.name in names
        stays_linear = (
            not any(varying)
            or node.operation in ("add", "subtract", "negate")
            or (node.operation == "multiply" and not all(varying))
            or (node.operation == "divide" and not varying[1])
        )
        if not stays_linear:
            return False
    return True
