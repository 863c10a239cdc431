"""Small dense matrices, without allocation. At these sizes a call into LAPACK costs more than the arithmetic."""

import math

from models.engine.jit import Floats, compiled_in_place, compiled_sum

# A pivot this small beside its diagonal entry is rounding error, whatever the scale of its row.
_NEGLIGIBLE_PIVOT = 1e-13


@compiled_in_place
def copy(source: Floats, target: Floats) -> None:
    """For C-contiguous arrays of one size. It compiles far faster than a slice assignment."""
    for i in range(source.size):
        target.flat[i] = source.flat[i]


@compiled_in_place
def all_finite(array: Floats) -> bool:
    unbounded = 0
    for i in range(array.size):
        unbounded += not abs(array.flat[i]) < math.inf
    return unbounded == 0


@compiled_in_place
def add_to(target: Floats, addend: Floats) -> None:
    for i in range(target.size):
        target.flat[i] += addend.flat[i]


@compiled_in_place
def add_scaled(target: Floats, factor: float, vector: Floats) -> None:
    for i in range(len(target)):
        target[i] += factor * vector[i]


@compiled_sum
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@compiled_in_place
def multiply_transposed(left: Floats, right: Floats, product: Floats) -> None:
    """product = left right', over the columns that `left` has"""
    for i in range(left.shape[0]):
        for j in range(right.shape[0]):
            total = 0.0
            for k in range(left.shape[1]):
                total += left[i, k] * right[j, k]
            product[i, j] = total


@compiled_in_place
def symmetric_product(left: Floats, right: Floats, product: Floats) -> None:
    """product = left right', where that is symmetric in theory. It then is so exactly."""
    for i in range(left.shape[0]):
        for j in range(i + 1):
            total = 0.0
            for k in range(left.shape[1]):
                total += left[i, k] * right[j, k]
            product[i, j] = product[j, i] = total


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
            total = covariance[i, j]
            for k in range(j):
                total -= root[i, k] * root[j, k]
            root[i, j] = total * inverse
    return rank


@compiled_in_place
def whiten(root: Floats, vector: Floats) -> None:
    """Solve root x = vector in place, with 0 in the directions that have no variance."""
    for i in range(len(vector)):
        total = vector[i]
        for k in range(i):
            total -= root[i, k] * vector[k]
        vector[i] = total / root[i, i] if root[i, i] > 0.0 else 0.0


@compiled_in_place
def divide_rows(rows: Floats, root: Floats) -> None:
    """Multiply `rows`, from the right, by a generalised inverse of root root'."""
    size = root.shape[0]
    for i in range(size):
        inverse = 1.0 / root[i, i] if root[i, i] > 0.0 else 0.0
        for row in range(rows.shape[0]):
            total = rows[row, i]
            for k in range(i):
                total -= root[i, k] * rows[row, k]
            rows[row, i] = total * inverse
    for i in range(size - 1, -1, -1):
        inverse = 1.0 / root[i, i] if root[i, i] > 0.0 else 0.0
        for row in range(rows.shape[0]):
            total = rows[row, i]
            for k in range(i + 1, size):
                total -= root[k, i] * rows[row, k]
            rows[row, i] = total * inverse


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
