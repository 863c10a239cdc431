"""What the ensemble and particle filters share: members that move and take noise, and their moments."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from models.engine.jit import Floats, compiled_in_place
from models.engine.linear_algebra import add_scaled, cholesky, copy
from models.engine.sample import centre, covariance_of, draw_normal, row_means
from models.filters.system import (
    Noise,
    System,
    Track,
    discount_outliers,
    drop_missing,
    move,
    new_noise,
    sense,
    set_noise,
)


class Ensemble(NamedTuple):
    """Arrays with a column for each member, then small ones to work in."""

    random: Generator
    members: Floats
    deviations: Floats
    """The members less their mean."""
    spare: Floats
    scratch: Floats
    readings: Floats
    """What each member would show, less the mean of that."""
    draws: Floats
    parents: NDArray[np.uint32]
    noise: Noise
    root: Floats
    innovation: Floats
    innovation_covariance: Floats
    innovation_root: Floats
    gain: Floats


def new_ensemble(system: System, track: Track, count: int, random: Generator) -> Ensemble:
    """Members drawn around the start of the track, which then holds their moments."""
    size, series = len(system.process_noise), len(system.observation_noise)
    ensemble = Ensemble(
        random,
        members=np.repeat(track.filtered_mean[0][:, None], count, axis=1),
        deviations=np.zeros((size, count)),
        spare=np.zeros((size, count)),
        scratch=np.zeros((system.model_rows if system.decode else 0, count)),
        readings=np.zeros((series, count)),
        draws=np.zeros(count),
        parents=np.zeros(count + 1, dtype=np.uint32),
        noise=new_noise(system),
        root=np.zeros((size, size)),
        innovation=np.zeros(series),
        innovation_covariance=np.zeros((series, series)),
        innovation_root=np.zeros((series, series)),
        gain=np.zeros((size, series)),
    )
    _scatter(system, track, ensemble)
    return ensemble


@compiled_in_place
def _scatter(system: System, track: Track, ensemble: Ensemble) -> None:
    add_noise(ensemble, track.filtered_covariance[0], ensemble.root, ensemble.members)
    record_filtered(system, track, ensemble, -1)


@compiled_in_place
def predict(system: System, track: Track, ensemble: Ensemble, step: int) -> None:
    """Move every member and add process noise; record the moments of the members and of what they would show."""
    row, members = step + 1, ensemble.members
    mean = track.predicted_mean[row]
    move(system, step, members, ensemble.scratch)
    if system.variances:
        row_means(members, mean)
    set_noise(system, step, mean[:, None], ensemble.noise)
    add_noise(ensemble, ensemble.noise.process, ensemble.root, members)
    _clip(system, members)

    copy(ensemble.deviations, ensemble.spare)
    centre(members, mean, ensemble.deviations)
    covariance_of(ensemble.deviations, ensemble.deviations, track.predicted_covariance[row])
    covariance_of(ensemble.spare, ensemble.deviations, track.cross_covariance[row])

    sense(system, step, members, ensemble.readings)
    centre(ensemble.readings, track.expected[row], ensemble.readings)
    covariance_of(ensemble.readings, ensemble.readings, ensemble.innovation_covariance)
    for i in range(len(ensemble.innovation)):
        track.expected_variance[row, i] = ensemble.innovation_covariance[i, i] + ensemble.noise.observation[i, i]
        missing = math.isnan(system.observations[step, i])
        ensemble.innovation[i] = 0.0 if missing else system.observations[step, i] - track.expected[row, i]


@compiled_in_place
def score_gaussian(system: System, track: Track, ensemble: Ensemble, step: int) -> bool:
    """Record the log density, and leave the root of S = H P H' + R for the series present. False if S is singular."""
    row, observed, noise = step + 1, system.observations[step], ensemble.noise.observation
    covariance, root = ensemble.innovation_covariance, ensemble.innovation_root
    log_density = discount_outliers(system.tail, observed, track.expected[row], track.expected_variance[row], noise)
    for i in range(covariance.size):
        covariance.flat[i] += noise.flat[i]
    drop_missing(observed, noise)
    present = drop_missing(observed, covariance)
    rank = cholesky(covariance, root)
    whitened = ensemble.gain[0]
    for i in range(len(observed)):
        whitened[i] = 0.0
        if root[i, i] > 0.0:
            whitened[i] = ensemble.innovation[i]
            for j in range(i):
                whitened[i] -= root[i, j] * whitened[j]
            whitened[i] /= root[i, i]
            log_density -= 0.5 * (math.log(math.tau) + whitened[i] ** 2) + math.log(root[i, i])
    track.log_density[row] = log_density
    return rank == present


@compiled_in_place
def whiten_readings(ensemble: Ensemble) -> None:
    """Transform the series so that their errors are independent, with variance 1. Missing ones become zeros."""
    root, readings, innovation = ensemble.innovation_root, ensemble.readings, ensemble.innovation
    cholesky(ensemble.noise.observation, root)
    for i in range(len(innovation)):
        for j in range(i):
            if root[i, j] != 0.0:
                add_scaled(readings[i], -root[i, j], readings[j])
                innovation[i] -= root[i, j] * innovation[j]
        scale = 1.0 / root[i, i] if root[i, i] > 0.0 else 0.0
        innovation[i] *= scale
        for member in range(readings.shape[1]):
            readings[i, member] *= scale


@compiled_in_place
def record_filtered(system: System, track: Track, ensemble: Ensemble, step: int) -> None:
    _clip(system, ensemble.members)
    centre(ensemble.members, track.filtered_mean[step + 1], ensemble.deviations)
    covariance_of(ensemble.deviations, ensemble.deviations, track.filtered_covariance[step + 1])


@compiled_in_place
def add_noise(ensemble: Ensemble, covariance: Floats, root: Floats, members: Floats) -> None:
    """Draws only for the directions that have variance. The draws are centred, so that they do not move the mean."""
    cholesky(covariance, root)
    for j in range(len(root)):
        if root[j, j] > 0.0:
            draw_normal(ensemble.random, ensemble.draws)
            for i in range(j, len(root)):
                if root[i, j] != 0.0:
                    add_scaled(members[i], root[i, j], ensemble.draws)


@compiled_in_place
def _clip(system: System, members: Floats) -> None:
    for i in range(len(members)):
        lower, upper = system.lower[i], system.upper[i]
        if lower > -math.inf or upper < math.inf:
            for member in range(members.shape[1]):
                value = members[i, member]
                members[i, member] = lower if value < lower else upper if value > upper else value
