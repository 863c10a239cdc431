"""Small dense matrices, without allocation. At these sizes a call into LAPACK costs more than the arithmetic."""

import math

from models.engine.jit import Floats, compiled_in_place, compiled_over_members
from models.engine.lanes import LANES, load, multiply_add, store, total, zeros

# A pivot this small beside its diagonal entry is rounding error, whatever the scale of its row.
_NEGLIGIBLE_PIVOT = 1e-13


@compiled_over_members
def copy(source: Floats, target: Floats) -> None:
    """For C-contiguous arrays of one size. It compiles far faster than a slice assignment."""
    for i in range(source.size):
        target.flat[i] = source.flat[i]


@compiled_in_place
def all_finite(array: Floats) -> bool:
    """For a C-contiguous vector or matrix. Zero times anything else is NaN."""
    nothing = zeros()
    for row in range(len(array) if array.ndim == 2 else 1):
        for first in range(0, array.shape[-1], LANES):
            nothing = multiply_add(0.0, load(array, row, first), nothing)
    return bool(total(nothing) == 0.0)


@compiled_over_members
def fill(array: Floats, value: float) -> None:
    for i in range(array.size):
        array.flat[i] = value


@compiled_in_place
def add_to(matrix: Floats, addend: Floats) -> None:
    for i in range(len(matrix)):
        for first in range(0, matrix.shape[1], LANES):
            store(matrix, i, first, multiply_add(1.0, load(addend, i, first), load(matrix, i, first)))


@compiled_in_place
def multiply(left: Floats, right: Floats, product: Floats) -> None:
    """product = left right. `left` may be a transposed view, and D' D comes out exactly symmetric.

    Rows and columns that `product` has no room for are left out, as are rows of `right` past the width of `left`.
    """
    last = product.shape[0] - 1
    for first in range(0, product.shape[1], LANES):
        # Four rows at a time hide the latency of each other's additions. Past the end they repeat the last.
        for a in range(0, last + 1, 4):
            b, c, d = min(a + 1, last), min(a + 2, last), min(a + 3, last)
            sum_a = sum_b = sum_c = sum_d = zeros()
            for k in range(left.shape[1]):
                row = load(right, k, first)
                sum_a = multiply_add(left[a, k], row, sum_a)
                sum_b = multiply_add(left[b, k], row, sum_b)
                sum_c = multiply_add(left[c, k], row, sum_c)
                sum_d = multiply_add(left[d, k], row, sum_d)
            store(product, a, first, sum_a)
            if b > a:
                store(product, b, first, sum_b)
            if c > b:
                store(product, c, first, sum_c)
            if d > c:
                store(product, d, first, sum_d)


@compiled_in_place
def add_outer(matrix: Floats, factor: float, column: Floats, row: Floats) -> None:
    """matrix += factor column row. `column` may be one of the matrix's own."""
    for i in range(len(matrix)):
        weight = factor * column[i]
        for first in range(0, matrix.shape[1], LANES):
            store(matrix, i, first, multiply_add(weight, load(row, 0, first), load(matrix, i, first)))


@compiled_in_place
def cholesky(covariance: Floats, root: Floats) -> int:
    """The lower triangular root of a positive semi-definite matrix; returns its rank.

    A direction without variance gets a column of zeros. The two arrays must be distinct.
    """
    size, rank = covariance.shape[0], 0
    for j in range(size):
        pivot = covariance[j, j]
        for k in range(j):
            pivot -= root[j, k] * root[j, k]
            root[k, j] = 0.0
        # What is not finite is kept, so that it shows in the result.
        kept = not pivot <= _NEGLIGIBLE_PIVOT * abs(covariance[j, j]) < math.inf
        rank += kept
        root[j, j] = math.sqrt(pivot) if kept else 0.0
        inverse = 1.0 / root[j, j] if kept else 0.0
        for i in range(j + 1, size):
            remainder = covariance[i, j]
            for k in range(j):
                remainder -= root[i, k] * root[j, k]
            root[i, j] = remainder * inverse
    return rank


@compiled_in_place
def whiten(root: Floats, vector: Floats) -> None:
    """Solve root x = vector in place, with 0 in the directions that have no variance."""
    for i in range(len(vector)):
        remainder = vector[i]
        for k in range(i):
            remainder -= root[i, k] * vector[k]
        vector[i] = remainder / root[i, i] if root[i, i] > 0.0 else 0.0


@compiled_in_place
def divide_rows(rows: Floats, root: Floats) -> None:
    """Multiply `rows`, from the right, by a generalised inverse of root root'."""
    size = root.shape[0]
    for i in range(size):
        inverse = 1.0 / root[i, i] if root[i, i] > 0.0 else 0.0
        for row in range(rows.shape[0]):
            remainder = rows[row, i]
            for k in range(i):
                remainder -= root[i, k] * rows[row, k]
            rows[row, i] = remainder * inverse
    for i in range(size - 1, -1, -1):
        inverse = 1.0 / root[i, i] if root[i, i] > 0.0 else 0.0
        for row in range(rows.shape[0]):
            remainder = rows[row, i]
            for k in range(i + 1, size):
                remainder -= root[k, i] * rows[row, k]
            rows[row, i] = remainder * inverse


@compiled_in_place
def factorise(matrix: Floats, pivots: Floats) -> None:
    """LU with partial pivoting, in place. A singular matrix leads to a solution that is not finite."""
    size = matrix.shape[0]
    for j in range(size):
        best = j
        for i in range(j + 1, size):
            if abs(matrix[i, j]) > abs(matrix[best, j]):
                best = i
        pivots[j] = best
        for k in range(size):
            matrix[j, k], matrix[best, k] = matrix[best, k], matrix[j, k]
        for i in range(j + 1, size):
            if matrix[i, j] != 0.0:
                matrix[i, j] /= matrix[j, j]
                for k in range(j + 1, size):
                    matrix[i, k] -= matrix[i, j] * matrix[j, k]


@compiled_in_place
def solve_factorised(factors: Floats, pivots: Floats, vector: Floats) -> None:
    size = len(vector)
    for i in range(size):
        swapped = int(pivots[i])
        vector[i], vector[swapped] = vector[swapped], vector[i]
        for k in range(i):
            vector[i] -= factors[i, k] * vector[k]
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            vector[i] -= factors[i, k] * vector[k]
        vector[i] /= factors[i, i]
