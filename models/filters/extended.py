"""The extended Kalman filter's view of a function: its value at the mean, and its exact derivative along each axis.

The axes are the columns of a root of the covariance, so the derivatives are a root of the function's covariance.
"""

from models.engine.jit import Floats, compiled_part


@compiled_part
def place_tangents(mean: Floats, root: Floats, points: Floats) -> None:
    """A column for each axis: the mean, stacked on that axis."""
    size = len(mean)
    for i in range(size):
        for j in range(size):
            points[i, j] = mean[i]
            points[size + i, j] = root[i, j]


@compiled_part
def read_tangents(values: Floats, mean: Floats, deviations: Floats) -> None:
    """`deviations` takes a row for each axis, in its last columns."""
    size, left = len(mean), deviations.shape[1] - len(mean)
    for i in range(size):
        mean[i] = values[i, 0]
        for j in range(values.shape[1]):
            deviations[j, left + i] = values[size + i, j]
