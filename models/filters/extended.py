"""The extended Kalman filter's view of a function: its value at the mean, and its exact derivative along each axis.

The axes are the columns of a root of the covariance, so the derivatives are a root of the function's covariance.
"""

from models.engine.jit import Floats, compiled_in_place
from models.engine.lanes import LANES, load, multiply_add, store, tangent_lanes, zeros


def padded(size: int) -> int:
    """Columns for so many axes that fill whole blocks, which the kernels write faster."""
    lanes = tangent_lanes(size)
    return -(-size // lanes) * lanes


@compiled_in_place
def place_tangents(mean: Floats, root: Floats, points: Floats) -> None:
    """A column for each axis: the mean, stacked on that axis. Further columns have no direction."""
    size = len(mean)
    for i in range(size):
        for first in range(0, points.shape[1], LANES):
            store(points, i, first, multiply_add(1.0, mean[i], zeros()))
            store(points, size + i, first, load(root, i, first))


@compiled_in_place
def read_tangents(values: Floats, mean: Floats, deviations: Floats) -> None:
    """`deviations` takes a row for each axis, in its last columns."""
    size, left = len(mean), deviations.shape[1] - len(mean)
    for i in range(size):
        mean[i] = values[i, 0]
        for j in range(values.shape[1]):
            deviations[j, left + i] = values[size + i, j]
