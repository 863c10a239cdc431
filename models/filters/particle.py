"""The bootstrap particle filter (Gordon, Salmond and Smith, 1993), resampled systematically at each observation."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.engine.function import Function, Handle, evaluate_into
from models.engine.jit import Floats, compiled_in_place, compiled_over_members, compiled_part
from models.engine.linear_algebra import copy, fill
from models.engine.references import by_reference
from models.engine.sample import dot, rescale, sum_less
from models.filters.ensemble import Ensemble, Seed, new_ensemble, predict, record_filtered, whiten_readings
from models.filters.system import DIVERGED, FINE, System, Track, drop_missing, is_finite, student_constant
from models.language.expression import apply, symbol


@by_reference
class Particles(NamedTuple):
    ensemble: Ensemble
    parents: NDArray[np.uint32]
    exponential: Handle


def new_particles(system: System, track: Track, count: int, seed: Seed) -> Particles:
    return Particles(new_ensemble(system, track, count, seed), np.zeros(count + 1, np.uint32), _exponential().handle)


@cache
def _exponential() -> Function:
    """A kernel takes eight at a time, where Numba calls the C library for each."""
    return Function([apply("exp", symbol("x"))], ["x"], {})


@compiled_in_place
def run_steps(system: System, track: Track, particles: Particles, first: int, last: int) -> tuple[int, int]:
    ensemble, weights = particles.ensemble, particles.ensemble.draws
    for step in range(first, last):
        predict(system, track, ensemble, step)
        if drop_missing(system.observations[step], ensemble.noise.observation):
            constant = _log_weights(ensemble, system.tail, weights)
            log_mean, track.effective_members[step + 1] = _normalise(weights, particles.exponential)
            track.log_density[step + 1] = constant + log_mean
            if not abs(log_mean) < math.inf:
                return step, DIVERGED
            _resample(ensemble, weights, particles.parents)
        record_filtered(system, ensemble, track.filtered_mean[step + 1], track.filtered_covariance[step + 1])
        if not is_finite(track, step + 1):
            return step, DIVERGED
    return last, FINE


@compiled_over_members
def _log_weights(ensemble: Ensemble, tail: float, weights: Floats) -> float:
    """Each particle's log density of the observation, less the constant that is returned."""
    whiten_readings(ensemble)
    constant = 0.0
    fill(weights, 0.0)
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


@compiled_part
def _normalise(weights: Floats, exponential: Handle) -> tuple[float, float]:
    """Turn log weights into weights with mean 1. Returns the log of their mean before, and the effective number."""
    largest = -math.inf
    for weight in weights:
        largest = max(largest, weight)
    rescale(weights, 1.0, -largest, weights)
    evaluate_into(exponential, weights[None, :], 0.0, weights[None, :])
    scale = len(weights) / sum_less(weights, 0.0)
    rescale(weights, scale, 0.0, weights)
    return largest - math.log(scale), len(weights) ** 2 / dot(weights, weights)


@compiled_part
def _resample(ensemble: Ensemble, weights: Floats, parents: NDArray[np.uint32]) -> None:
    """Evenly spaced pointers, with one random offset, pick from the running sum of the weights."""
    count = len(weights)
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
