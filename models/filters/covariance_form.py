"""A step of the extended Kalman filter as textbooks write it, which takes no root and so half the time.

Its subtractions can cancel, and leave a variance that is wrong or negative. It notices that, and gives the step up.
"""

import math
from typing import NamedTuple

import numpy as np

from models.engine.jit import Floats, compiled_in_place
from models.engine.lanes import LANES, load, multiply_add, total, zeros
from models.engine.linear_algebra import add_outer, copy, multiply
from models.engine.references import by_reference
from models.filters.extended import place_tangents
from models.filters.system import Noise, System, Track, as_normal, clip, move, sense, set_noise

# A variance that is this share of the terms that made it has lost four of its sixteen digits.
_LEAST_LEFT = 1e-4


@by_reference
class Direct(NamedTuple):
    axes: Floats
    """The identity, so that the derivatives along its columns are the Jacobian."""
    turned: Floats
    """The transpose of the step's Jacobian."""
    seen: Floats
    """Each series' covariance with the vector."""
    between: Floats
    """Theirs with each other."""
    innovations: Floats
    variances: Floats
    """Those of the vector, before a function is applied to it."""


def new_direct(size: int, series: int) -> Direct:
    return Direct(
        np.eye(size),
        np.zeros((size, size)),
        np.zeros((series, size)),
        np.zeros((series, series)),
        np.zeros(series),
        np.zeros(size),
    )


@compiled_in_place
def predict_directly(
    system: System, track: Track, work: Direct, noise: Noise, points: Floats, scratch: Floats, step: int
) -> bool:
    """x = f(x) and P = inflation F P F' + Q. False if that cancelled."""
    before, cross = track.filtered_covariance[step], track.cross_covariance[step + 1]
    mean, covariance, size = track.predicted_mean[step + 1], track.predicted_covariance[step + 1], len(work.axes)
    place_tangents(track.filtered_mean[step], work.axes, points)
    move(system, step, points, scratch)
    for i in range(size):
        mean[i], work.variances[i] = clip(system, i, points[i, 0]), before[i, i]
        for j in range(size):
            work.turned[j, i] = points[size + i, j]
    set_noise(system, step, mean[:, None], noise)
    multiply(before, work.turned, cross)
    multiply(work.turned.T, cross, covariance)
    is_sound = True
    for i in range(size):
        for j in range(i + 1):
            covariance[i, j] = covariance[j, i] = system.stretch**2 * covariance[i, j] + noise.process[i, j]
        is_sound &= _has_not_cancelled(covariance[i, i], points[size + i], work.variances)
    return is_sound


@compiled_in_place
def update_directly(
    system: System, track: Track, work: Direct, noise: Noise, points: Floats, readings: Floats, step: int
) -> bool:
    """For each series that is present, x += P H' v / S and P -= P H' H P / S. False if that cancelled."""
    row, size, count, seen, between = step + 1, len(work.axes), len(work.seen), work.seen, work.between
    before, mean, covariance = track.predicted_covariance[row], track.filtered_mean[row], track.filtered_covariance[row]
    expected, variances = track.expected[row], track.expected_variance[row]
    place_tangents(track.predicted_mean[row], work.axes, points)
    sense(system, step, points, readings)
    multiply(readings[count:, :size], before, seen)
    for i in range(size):
        work.variances[i] = before[i, i]
    for series in range(count):
        for other in range(series + 1):
            between[series, other] = 0.0
            for j in range(size):
                between[series, other] += seen[series, j] * readings[count + other, j]
        expected[series] = readings[series, 0]
        variances[series] = between[series, series] + noise.observation[series, series]
        if not _has_not_cancelled(variances[series], readings[count + series], work.variances):
            return False
    log_density = as_normal(system, step, expected, variances, noise)
    for series in range(count):
        work.innovations[series] = noise.observed[series] - expected[series]
        for other in range(series + 1):
            between[series, other] += noise.observation[series, other]
    copy(track.predicted_mean[row], mean)
    copy(before, covariance)
    for series in range(count):
        if not math.isnan(noise.observed[series]):
            if not between[series, series] > _LEAST_LEFT * variances[series]:
                return False
            log_density += _condition(work, series, mean, covariance)
    is_sound = True
    for i in range(size):
        mean[i] = clip(system, i, mean[i])
        is_sound &= covariance[i, i] >= _LEAST_LEFT * before[i, i]
    track.log_density[row] = log_density
    return is_sound


@compiled_in_place
def _condition(work: Direct, series: int, mean: Floats, covariance: Floats) -> float:
    """The vector and the later series on this one, whose log density is returned."""
    seen, between, variance = work.seen, work.between, work.between[series, series]
    inverse = 1.0 / math.sqrt(variance)
    score = work.innovations[series] * inverse
    for i in range(len(mean)):
        seen[series, i] *= inverse
        mean[i] += seen[series, i] * score
    add_outer(covariance, -1.0, seen[series], seen[series])
    for later in range(series + 1, len(seen)):
        between[later, series] *= inverse
        work.innovations[later] -= between[later, series] * score
        for i in range(len(mean)):
            seen[later, i] -= between[later, series] * seen[series, i]
        for other in range(series + 1, later + 1):
            between[later, other] -= between[later, series] * between[other, series]
    return float(-0.5 * (math.log(math.tau * variance) + score * score))


@compiled_in_place
def _has_not_cancelled(variance: float, slopes: Floats, variances: Floats) -> bool:
    """`variance` is that of a function with these slopes in a vector with these variances."""
    terms = zeros()
    for first in range(0, len(variances), LANES):
        slope = load(slopes, 0, first)
        terms = multiply_add(multiply_add(slope, slope, 0.0), load(variances, 0, first), terms)
    return bool(_LEAST_LEFT * total(terms) <= variance < math.inf)
