"""The characteristic polynomial and its Routh table, at any degree.

The table loses digits with every row, and its numbers soon leave the range of a float, so it is worked in decimals.
"""

import math
from collections.abc import Iterable, Sequence
from decimal import Context, Decimal, localcontext
from itertools import pairwise, zip_longest

from models.schema.stability import RouthHurwitz, SpecialRow

_ZERO = Decimal(0)
# The roots are floats, so terms that agree this closely are equal.
_CANCELLED = Decimal("1e-14")


def _precision(degree: int) -> Context:
    return Context(prec=40 + 4 * degree)


def _sum(left: Decimal, right: Decimal) -> Decimal:
    total = left + right
    return _ZERO if abs(total) <= _CANCELLED * abs(left) else total


def polynomial_with_roots(roots: Sequence[complex]) -> list[Decimal]:
    """Monic, highest power first. Complex roots come with their conjugates."""
    coefficients = [Decimal(1)]
    with localcontext(_precision(len(roots))):
        for root in roots:
            real, imaginary = Decimal(root.real), Decimal(root.imag)
            if imaginary >= 0:
                factor = [-2 * real, real * real + imaginary * imaginary] if imaginary else [-real]
                product = coefficients + [_ZERO] * len(factor)
                for shift, weight in enumerate(factor, start=1):
                    for index, coefficient in enumerate(coefficients):
                        product[index + shift] = _sum(product[index + shift], weight * coefficient)
                coefficients = product
    return coefficients


def as_floats(numbers: Iterable[Decimal]) -> list[float] | None:
    """None if any is too large or too small for a float."""
    pairs = [(float(number), number) for number in numbers]
    if all(1e-307 < abs(value) < math.inf for value, number in pairs if number):
        return [value + 0.0 for value, _ in pairs]
    return None


def routh_hurwitz(coefficients: Sequence[Decimal]) -> RouthHurwitz:
    """For a polynomial whose leading coefficient is not zero."""
    degree = len(coefficients) - 1
    rows, special = [list(coefficients[0::2])], []
    with localcontext(_precision(degree)):
        for index in range(1, degree + 1):
            width = (degree - index) // 2 + 1
            row = list(coefficients[1::2]) if index == 1 else _next_row(rows[-2], rows[-1])
            if not any(row):
                # The row above holds a factor whose roots are symmetric about the origin.
                special.append(SpecialRow(row=index, case="zero_row"))
                row = [entry * (degree - index + 1 - 2 * column) for column, entry in enumerate(rows[-1][:width])]
            elif not row[0]:
                # This multiplies the row by a polynomial that is positive on the imaginary axis. Unlike the usual
                # small epsilon, it moves no root off that axis.
                special.append(SpecialRow(row=index, case="zero_pivot"))
                zeros = next(column for column, entry in enumerate(row) if entry)
                shifted = zip_longest(row, row[zeros:], fillvalue=_ZERO)
                row = [_sum(entry, (-1) ** zeros * later) for entry, later in shifted]
            rows.append(row)

    changes = [(above[0] > 0) != (below[0] > 0) for above, below in pairwise(rows)]
    # Of the symmetric factor's roots, as many are on the left as on the right, and the rest are on the axis.
    factor = next((each.row - 1 for each in special if each.case == "zero_row"), degree)
    table = [floats for row in rows if (floats := as_floats(row + [_ZERO] * (len(rows[0]) - len(row))))]
    return RouthHurwitz(
        table=table if len(table) == len(rows) else None,
        sign_changes=sum(changes),
        imaginary_axis_roots=degree - factor - 2 * sum(changes[factor:]),
        special_rows=special,
    )


def _next_row(older: list[Decimal], newer: list[Decimal]) -> list[Decimal]:
    ratio = older[0] / newer[0]
    return [_sum(above, -ratio * below) for above, below in zip_longest(older[1:], newer[1:], fillvalue=_ZERO)]
