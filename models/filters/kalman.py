"""The Kalman filter, with the extended or the unscented view of its functions. On a linear model both are exact.

Each covariance is computed as D D' from a matrix of deviations D. So it is symmetric and positive semi-definite whatever
the scales, and nothing is lost to cancellation when a precise observation meets a vague prediction.
"""

import math
from typing import NamedTuple

import numpy as np

from models.engine.jit import Floats, compiled_in_place
from models.engine.linear_algebra import add_to, cholesky, copy, dot, multiply_transposed, symmetric_product
from models.filters.extended import place_tangents, read_tangents
from models.filters.system import (
    CERTAIN,
    DIVERGED,
    FINE,
    Noise,
    System,
    Track,
    clip,
    discount_outliers,
    is_finite,
    move,
    new_noise,
    sense,
    set_noise,
)
from models.filters.unscented import place_sigma_points, read_sigma_points

# What is left of a variance below this share is rounding error.
_NOTHING_LEFT = 1e-28


class Workspace(NamedTuple):
    unscented: bool
    noise: Noise
    root: Floats
    noise_root: Floats
    points: Floats
    scratch: Floats
    readings: Floats
    deviations: Floats
    joint: Floats
    """Deviations of the vector stacked on those of the series, with a further column for each series' noise."""
    joint_mean: Floats


def new_workspace(system: System, unscented: bool) -> Workspace:
    size, series = len(system.process_noise), len(system.observation_noise)
    columns, stacked = (2 * size + 1, 1) if unscented else (size, 2)
    return Workspace(
        unscented,
        new_noise(system),
        root=np.zeros((size, size)),
        noise_root=np.zeros((series, series)),
        points=np.zeros((stacked * size, columns)),
        scratch=np.zeros((system.model_rows, columns)),
        readings=np.zeros((stacked * series, columns)),
        deviations=np.zeros((size, columns)),
        joint=np.zeros((size + series, columns + series)),
        joint_mean=np.zeros(size + series),
    )


@compiled_in_place
def run_steps(system: System, track: Track, work: Workspace, first: int, last: int) -> tuple[int, int]:
    """Returns the step at which it stopped, and why."""
    for step in range(first, last):
        _predict(system, track, work, step)
        if not _update(system, track, work, step):
            return step, CERTAIN
        if not is_finite(track, step + 1):
            return step, DIVERGED
    return last, FINE


@compiled_in_place
def _predict(system: System, track: Track, work: Workspace, step: int) -> None:
    """x = f(x) and P = F P F' + Q"""
    mean, covariance = track.predicted_mean[step + 1], track.predicted_covariance[step + 1]
    _place(work, track.filtered_mean[step], track.filtered_covariance[step])
    move(system, step, work.points, work.scratch)
    _read(work, work.points, mean, work.deviations)
    for i in range(len(mean)):
        mean[i] = clip(system, i, mean[i])
    set_noise(system, step, mean[:, None], work.noise)
    symmetric_product(work.deviations, work.deviations, covariance)
    add_to(covariance, work.noise.process)
    multiply_transposed(work.root, work.deviations, track.cross_covariance[step + 1])


@compiled_in_place
def _update(system: System, track: Track, work: Workspace, step: int) -> bool:
    """Condition on each series that is present. False if one is known already, so that it cannot be weighed."""
    row, size, joint, mean = step + 1, len(work.root), work.joint, work.joint_mean
    observed, expected, variances = system.observations[step], track.expected[row], track.expected_variance[row]
    _place(work, track.predicted_mean[row], track.predicted_covariance[row])
    sense(system, step, work.points, work.readings)
    for i in range(joint.size):
        joint.flat[i] = 0.0
    _read(work, work.readings, expected, joint[size:])
    for i in range(len(observed)):
        variances[i] = dot(joint[size + i], joint[size + i]) + work.noise.observation[i, i]
    log_density = discount_outliers(system.tail, observed, expected, variances, work.noise.observation)

    cholesky(work.noise.observation, work.noise_root)
    _write_block(work.root, joint, 0, 0)
    _write_block(work.noise_root, joint, size, work.points.shape[1])
    copy(track.predicted_mean[row], mean)
    copy(expected, mean[size:])
    for i in range(len(observed)):
        if not math.isnan(observed[i]):
            variance = dot(joint[size + i], joint[size + i])
            if variance <= _NOTHING_LEFT * variances[i] < math.inf:
                return False
            innovation = observed[i] - mean[size + i]
            log_density -= 0.5 * (math.log(math.tau * variance) + innovation * innovation / variance)
            _condition(mean, joint, size + i, innovation, variance)

    for i in range(size):
        track.filtered_mean[row, i] = clip(system, i, mean[i])
    symmetric_product(joint[:size], joint[:size], track.filtered_covariance[row])
    track.log_density[row] = log_density
    return True


@compiled_in_place
def _condition(mean: Floats, deviations: Floats, seen: int, innovation: float, variance: float) -> None:
    """x += K v and D -= K D[seen], which is Joseph's form of the update."""
    for i in range(len(mean)):
        if i != seen:
            gain = dot(deviations[i], deviations[seen]) / variance
            mean[i] += gain * innovation
            for j in range(deviations.shape[1]):
                deviations[i, j] -= gain * deviations[seen, j]


@compiled_in_place
def _place(work: Workspace, mean: Floats, covariance: Floats) -> None:
    cholesky(covariance, work.root)
    if work.unscented:
        place_sigma_points(mean, work.root, work.points)
    else:
        place_tangents(mean, work.root, work.points)


@compiled_in_place
def _read(work: Workspace, values: Floats, mean: Floats, deviations: Floats) -> None:
    if work.unscented:
        read_sigma_points(values, mean, deviations)
    else:
        read_tangents(values, mean, deviations)


@compiled_in_place
def _write_block(block: Floats, matrix: Floats, top: int, left: int) -> None:
    for i in range(block.shape[0]):
        for j in range(block.shape[1]):
            matrix[top + i, left + j] = block[i, j]
