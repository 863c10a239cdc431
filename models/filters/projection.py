"""Means and deviations of expressions in the vector, to first order."""

from collections.abc import Mapping, Sequence

import numpy as np

from models.engine.function import Function, Handle, evaluate_into
from models.engine.jit import Floats, compiled
from models.engine.linear_algebra import cholesky
from models.filters.extended import place_tangents, read_tangents
from models.language.expression import Expression


def project(
    expressions: Sequence[Expression],
    vector: Sequence[str],
    constants: Mapping[str, float],
    moments: tuple[Floats, Floats],
    times: Floats,
    inputs: Mapping[str, Floats] | None = None,
) -> tuple[Floats, Floats]:
    """The mean and standard deviation of each expression (rows) at each time (columns).

    `inputs` are constants with a value for each time.
    """
    means, covariances = moments
    if all(expression.name in vector for expression in expressions):
        rows = [vector.index(expression.name) for expression in expressions]
        return means.T[rows], np.sqrt(covariances[:, rows, rows].T)
    if inputs:
        # As further entries of the vector, which have no variance.
        means, vector = np.column_stack([means, *inputs.values()]), [*vector, *inputs]
        covariances = np.pad(covariances, [(0, 0), (0, len(inputs)), (0, len(inputs))])
    function = Function.with_sensitivities(expressions, vector, constants)
    values, variances = np.zeros((2, len(times), len(expressions)))
    _project(function.handle, means, covariances, times, values, variances)
    return values.T, np.sqrt(variances.T)


@compiled
def _project(
    function: Handle, means: Floats, covariances: Floats, times: Floats, values: Floats, variances: Floats
) -> None:
    size, outputs = means.shape[1], values.shape[1]
    root, points = np.empty((size, size)), np.empty((2 * size, size))
    results, deviations = np.empty((2 * outputs, size)), np.empty((size, outputs))
    for row in range(len(times)):
        cholesky(covariances[row], root)
        place_tangents(means[row], root, points)
        evaluate_into(function, points, times[row], results)
        read_tangents(results, values[row], deviations)
        for axis in range(size):
            for i in range(outputs):
                variances[row, i] += deviations[axis, i] ** 2


@compiled
def roots_of(covariances: Floats) -> Floats:
    """A lower triangular root of each positive semi-definite matrix."""
    roots = np.empty(covariances.shape)
    for row in range(len(covariances)):
        cholesky(covariances[row], roots[row])
    return roots
