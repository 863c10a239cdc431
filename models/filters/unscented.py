"""The unscented Kalman filter's view of a function: its values at the mean and at a pair of points on each axis.

These are van der Merwe's points with alpha = 1, beta = 2 and kappa = 0. No weight is negative, so the covariance has a
root, whose rows are the slope along each axis, then the curvature along each, then the offset of the centre.
"""

import math

from models.engine.jit import Floats, compiled_in_place

_BETA = 2.0


@compiled_in_place
def place_sigma_points(mean: Floats, root: Floats, points: Floats) -> None:
    size = len(mean)
    reach = math.sqrt(size)
    for i in range(size):
        for j in range(size):
            points[i, j] = mean[i] + reach * root[i, j]
            points[i, size + j] = mean[i] - reach * root[i, j]
        points[i, 2 * size] = mean[i]


@compiled_in_place
def read_sigma_points(values: Floats, mean: Floats, deviations: Floats) -> None:
    """`deviations` takes a row for each point, in its last columns."""
    axes, left = values.shape[1] // 2, deviations.shape[1] - len(mean)
    weight = 0.5 / math.sqrt(axes)
    for i in range(len(mean)):
        # Differences from the centre keep a value that has no variance exact.
        centre, offset = values[i, 2 * axes], 0.0
        for j in range(axes):
            offset += (values[i, j] - centre) + (values[i, axes + j] - centre)
        offset /= 2 * axes
        mean[i] = centre + offset
        for j in range(axes):
            above, below = values[i, j] - centre, values[i, axes + j] - centre
            deviations[j, left + i] = weight * (above - below)
            deviations[axes + j, left + i] = weight * (above + below - 2.0 * offset)
        deviations[2 * axes, left + i] = math.sqrt(_BETA) * offset
