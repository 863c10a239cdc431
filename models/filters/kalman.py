"""The Kalman filter, with the extended or the unscented view of its functions. On a linear model both are exact.

The extended filter takes a step in `covariance_form` where it can. Here, each covariance is computed as D' D, where D
has a row of deviations for each independent source of variance. So it is symmetric and positive semi-definite whatever
the scales. Its relative error is about 1e-16 times the factor by which observations have shrunk it.
"""

import math
from typing import NamedTuple

import numpy as np

from models.engine.jit import Floats, compiled_in_place
from models.engine.linear_algebra import add_outer, add_to, cholesky, copy, fill, multiply
from models.engine.references import by_reference
from models.filters.covariance_form import Direct, new_direct, predict_directly, update_directly
from models.filters.extended import padded, place_tangents, read_tangents
from models.filters.system import (
    CERTAIN,
    DIVERGED,
    FINE,
    Noise,
    System,
    Track,
    as_normal,
    clip,
    is_finite,
    move,
    new_noise,
    sense,
    set_noise,
)
from models.filters.unscented import place_sigma_points, read_sigma_points

# What is left of a variance below this share is rounding error.
_NOTHING_LEFT = 1e-28


@by_reference
class Workspace(NamedTuple):
    unscented: bool
    noise: Noise
    direct: Direct
    root: Floats
    noise_root: Floats
    points: Floats
    scratch: Floats
    readings: Floats
    deviations: Floats
    joint: Floats
    """Deviations of the vector beside those of the series, with a further row for each series' noise."""
    joint_mean: Floats
    gain: Floats


def new_workspace(system: System, unscented: bool) -> Workspace:
    size, series = len(system.process_noise), len(system.observation_noise)
    columns, stacked = (2 * size + 1, 1) if unscented else (padded(size), 2)
    return Workspace(
        unscented,
        new_noise(system),
        new_direct(size, series),
        root=np.zeros((size, size)),
        noise_root=np.zeros((series, series)),
        points=np.zeros((stacked * size, columns)),
        scratch=np.zeros((system.model_rows, columns)),
        readings=np.zeros((stacked * series, columns)),
        deviations=np.zeros((columns, size)),
        joint=np.zeros((columns + series, size + series)),
        joint_mean=np.zeros(size + series),
        gain=np.zeros((1, size + series)),
    )


@compiled_in_place
def run_steps(system: System, track: Track, work: Workspace, first: int, last: int) -> tuple[int, int]:
    """Returns the step at which it stopped, and why."""
    for step in range(first, last):
        if work.unscented or not _step_directly(system, track, work, step):
            _predict(system, track, work, step)
            if not _update(system, track, work, step):
                return step, CERTAIN
        if not is_finite(track, step + 1):
            return step, DIVERGED
    return last, FINE


@compiled_in_place
def _step_directly(system: System, track: Track, work: Workspace, step: int) -> bool:
    if not predict_directly(system, track, work.direct, work.noise, work.points, work.scratch, step):
        return False
    return update_directly(system, track, work.direct, work.noise, work.points, work.readings, step)


@compiled_in_place
def _predict(system: System, track: Track, work: Workspace, step: int) -> None:
    """x = f(x) and P = inflation F P F' + Q"""
    mean, covariance = track.predicted_mean[step + 1], track.predicted_covariance[step + 1]
    _place(work, track.filtered_mean[step], track.filtered_covariance[step])
    move(system, step, work.points, work.scratch)
    _read(work, work.points, mean, work.deviations)
    for i in range(len(mean)):
        mean[i] = clip(system, i, mean[i])
    set_noise(system, step, mean[:, None], work.noise)
    multiply(work.root, work.deviations, track.cross_covariance[step + 1])
    for i in range(work.deviations.size if system.stretch > 1.0 else 0):
        work.deviations.flat[i] *= system.stretch
    multiply(work.deviations.T, work.deviations, covariance)
    add_to(covariance, work.noise.process)


@compiled_in_place
def _update(system: System, track: Track, work: Workspace, step: int) -> bool:
    """Condition on each series that is present. False if one is known already, so that it cannot be weighed."""
    row, size, joint, mean, gain = step + 1, len(work.root), work.joint, work.joint_mean, work.gain
    observed = work.noise.observed
    log_density = _join(system, track, work, step)
    for series in range(len(observed)):
        if not math.isnan(observed[series]):
            # K = P H' / S, then x += K v and D -= D H' K', which is Joseph's form of the update.
            seen = size + series
            multiply(joint.T[seen : seen + 1], joint, gain)
            variance, innovation = gain[0, seen], observed[series] - mean[seen]
            if variance <= _NOTHING_LEFT * track.expected_variance[row, series] < math.inf:
                return False
            for i in range(len(mean)):
                mean[i] += gain[0, i] / variance * innovation
            add_outer(joint, -1.0 / variance, joint[:, seen], gain[0])
            log_density -= 0.5 * (math.log(math.tau * variance) + innovation * innovation / variance)
    for i in range(size):
        track.filtered_mean[row, i] = clip(system, i, mean[i])
    multiply(joint.T, joint, track.filtered_covariance[row])
    track.log_density[row] = log_density
    return True


@compiled_in_place
def _join(system: System, track: Track, work: Workspace, step: int) -> float:
    """Predict the series, and set out their joint distribution with the vector. Returns the term for heavy tails."""
    row, size, joint, noise = step + 1, len(work.root), work.joint, work.noise.observation
    expected, variances = track.expected[row], track.expected_variance[row]
    _place(work, track.predicted_mean[row], track.predicted_covariance[row])
    sense(system, step, work.points, work.readings)
    fill(joint, 0.0)
    _read(work, work.readings, expected, joint)
    for series in range(len(expected)):
        variance = noise[series, series]
        for source in range(len(joint)):
            variance += joint[source, size + series] ** 2
        variances[series] = variance
    correction = as_normal(system, step, expected, variances, work.noise)
    cholesky(noise, work.noise_root)
    _write_transposed(work.root, joint, 0, 0)
    _write_transposed(work.noise_root, joint, work.points.shape[1], size)
    copy(track.predicted_mean[row], work.joint_mean)
    copy(expected, work.joint_mean[size:])
    return correction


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
def _write_transposed(root: Floats, matrix: Floats, top: int, left: int) -> None:
    for i in range(len(root)):
        for j in range(i + 1):
            matrix[top + j, left + i] = root[i, j]
