"""The extended Kalman filter's view of a function: its value at the mean, and its exact derivative along each axis.

The axes are the columns of a root of the covariance, so the derivatives are a root of the function's covariance.
"""

from models.engine.jit import Floats, compiled_in_place


@compiled_in_place
def place_tangents(mean: Floats, root: Floats, points: Floats) -> None:
    """A column for each axis: the mean, stacked on that axis."""
    size = len(mean)
    for i in range(size):
        for j in range(size):
            points[i, j] = mean[i]
            points[size + i, j] = root[i, j]


@compiled_in_place
def read_tangents(values: Floats, mean: Floats, deviations: Floats) -> None:
    size = len(mean)
    for i in range(size):
        mean[i] = values[i, 0]
        for j in range(values.shape[1]):
            deviations[i, j] = values[size + i, j]
