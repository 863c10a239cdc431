"""The bootstrap particle filter (Gordon, Salmond and Smith, 1993), resampled systematically at each observation."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.engine.function import Function, Handle, evaluate_into
from models.engine.jit import Floats, compiled_in_place, compiled_over_members
from models.engine.linear_algebra import copy, fill
from models.engine.references import by_reference
from models.engine.sample import dot, rescale, sum_less
from models.filters.binomial import log_binomial, log_choices, positives_of, sampling_variance
from models.filters.ensemble import Ensemble, Seed, add_noise, new_ensemble, predict, record_filtered, whiten_readings
from models.filters.system import DIVERGED, FINE, System, Track, drop_missing, is_finite, tested_in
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
            constant = _weigh_surveys(system, track, ensemble, step, weights)
            constant += _log_weights(system, ensemble, weights)
            log_mean, track.effective_members[step + 1] = _normalise(weights, particles.exponential)
            track.log_density[step + 1] = constant + log_mean
            if not abs(log_mean) < math.inf:
                return step, DIVERGED
            _resample(ensemble, weights, particles.parents)
            if system.jitter > 0.0:
                _jitter(system, track, ensemble, step + 1)
        record_filtered(system, ensemble, track.filtered_mean[step + 1], track.filtered_covariance[step + 1])
        if not is_finite(track, step + 1):
            return step, DIVERGED
    return last, FINE


@compiled_in_place
def _weigh_surveys(system: System, track: Track, ensemble: Ensemble, step: int, weights: Floats) -> float:
    """Begin the log weights with the binomial likelihood of each survey, less the constant that is returned."""
    noise, constant = ensemble.noise.observation, 0.0
    fill(weights, 0.0)
    for series in range(len(noise)):
        tested, centre = tested_in(system, step, series), track.expected[step + 1, series]
        if tested > 0.0:
            positives, spread = (
                positives_of(system.observations[step, series], tested),
                math.sqrt(noise[series, series]),
            )
            for member in range(len(weights)):
                odds = centre + ensemble.readings[series, member] + spread * ensemble.random.standard_normal()
                weights[member] += log_binomial(positives, tested, odds)
            constant += log_choices(positives, tested)
            track.expected_variance[step + 1, series] += sampling_variance(centre, tested)
            noise[series, series] = 0.0
    return constant


@compiled_in_place
def _jitter(system: System, track: Track, ensemble: Ensemble, row: int) -> None:
    """A regularised filter (Musso, Oudjane and Le Gland, 2001): noise in the shape of the particles' own spread.

    Where few particles carry the weight, their spread understates the truth's, so the predicted one takes over.
    """
    covariance, predicted = track.filtered_covariance[row], track.predicted_covariance[row]
    record_filtered(system, ensemble, track.filtered_mean[row], covariance)
    for i in range(len(covariance)):
        for j in range(len(covariance)):
            covariance[i, j] = system.jitter**2 * (covariance[i, j] + predicted[i, j] / track.effective_members[row])
    add_noise(ensemble, covariance, ensemble.root, ensemble.members)


@compiled_over_members
def _log_weights(system: System, ensemble: Ensemble, weights: Floats) -> float:
    """Add each particle's log density of the other series, less the constant that is returned."""
    whiten_readings(ensemble)
    constant, tail = 0.0, system.tail
    for series in range(len(ensemble.readings)):
        deviation = ensemble.innovation_root[series, series]
        innovation, readings = ensemble.innovation[series], ensemble.readings[series]
        if deviation > 0.0:
            constant += system.tail_constant - math.log(deviation)
        if deviation > 0.0 and tail < math.inf:
            for member in range(len(weights)):
                weights[member] -= 0.5 * (tail + 1.0) * math.log1p((innovation - readings[member]) ** 2 / tail)
        elif deviation > 0.0:
            for member in range(len(weights)):
                weights[member] -= 0.5 * (innovation - readings[member]) ** 2
    return constant


@compiled_in_place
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


@compiled_in_place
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
