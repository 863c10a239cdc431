"""The bootstrap particle filter (Gordon, Salmond and Smith, 1993), with systematic resampling after each observation."""

import math

from models.engine.jit import Floats, compiled_in_place
from models.engine.linear_algebra import copy
from models.filters.ensemble import Ensemble, predict, record_filtered, whiten_readings
from models.filters.system import DIVERGED, FINE, System, Track, drop_missing, is_finite, student_constant


@compiled_in_place
def run_steps(system: System, track: Track, ensemble: Ensemble, first: int, last: int) -> tuple[int, int]:
    weights = ensemble.draws
    for step in range(first, last):
        predict(system, track, ensemble, step)
        if drop_missing(system.observations[step], ensemble.noise.observation):
            constant = _log_weights(ensemble, system.tail, weights)
            log_mean, track.effective_members[step + 1] = _normalise(weights)
            track.log_density[step + 1] = constant + log_mean
            if not abs(log_mean) < math.inf:
                return step, DIVERGED
            _resample(ensemble, weights)
        record_filtered(system, track, ensemble, step)
        if not is_finite(track, step + 1):
            return step, DIVERGED
    return last, FINE


@compiled_in_place
def _log_weights(ensemble: Ensemble, tail: float, weights: Floats) -> float:
    """Each particle's log density of the observation, less the constant that is returned."""
    whiten_readings(ensemble)
    constant = 0.0
    for member in range(len(weights)):
        weights[member] = 0.0
    for series in range(len(ensemble.readings)):
        deviation = ensemble.innovation_root[series, series]
        innovation, readings = ensemble.innovation[series], ensemble.readings[series]
        if deviation > 0.0 and tail < math.inf:
            constant += student_constant(tail) - math.log(deviation)
            for member in range(len(weights)):
                weights[member] -= 0.5 * (tail + 1.0) * math.log1p((innovation - readings[member]) ** 2 / tail)
        elif deviation > 0.0:
            constant -= 0.5 * math.log(math.tau) + math.log(deviation)
            for member in range(len(weights)):
                weights[member] -= 0.5 * (innovation - readings[member]) ** 2
    return constant


@compiled_in_place
def _normalise(weights: Floats) -> tuple[float, float]:
    """Turn log weights into weights with mean 1. Returns the log of their mean before, and the effective number."""
    largest, total, squares = -math.inf, 0.0, 0.0
    for weight in weights:
        largest = max(largest, weight)
    for member in range(len(weights)):
        weights[member] = math.exp(weights[member] - largest)
        total += weights[member]
        squares += weights[member] ** 2
    scale = len(weights) / total
    for member in range(len(weights)):
        weights[member] *= scale
    return largest - math.log(scale), total * total / squares


@compiled_in_place
def _resample(ensemble: Ensemble, weights: Floats) -> None:
    """Evenly spaced pointers, with one random offset, pick from the running sum of the weights."""
    count, parents = len(weights), ensemble.parents
    for member in range(count + 1):
        parents[member] = 0
    # A pointer's parent is the number of particles whose running sum it has passed. Counting those needs no branches.
    reached = ensemble.random.random()
    for member in range(count - 1):
        reached += weights[member]
        parents[min(int(reached), count)] += 1
    for member in range(1, count):
        parents[member] += parents[member - 1]
    for i in range(len(ensemble.members)):
        row, picked = ensemble.members[i], weights
        for member in range(count):
            picked[member] = row[parents[member]]
        copy(picked, row)
