"""What the ensemble and particle filters share: members that move and take noise, and their moments."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from models.engine.jit import Floats, compiled_in_place
from models.engine.linear_algebra import add_to, cholesky, copy, whiten
from models.engine.references import by_reference
from models.engine.sample import add_scaled, centre, clamp, covariance_of, draw_normal, mean_of, rescale
from models.filters.system import (
    Noise,
    System,
    Track,
    as_normal,
    drop_missing,
    move,
    new_noise,
    sense,
    set_noise,
)

Seed = int | Generator


@by_reference
class Ensemble(NamedTuple):
    """Arrays with a column for each member, then small ones to work in."""

    random: Generator
    members: Floats
    deviations: Floats
    """The predicted members less their mean."""
    filtered_deviations: Floats
    scratch: Floats
    readings: Floats
    """What each member would show, less the mean of that."""
    draws: Floats
    noise: Noise
    root: Floats
    innovation: Floats
    innovation_covariance: Floats
    innovation_root: Floats
    gain: Floats
    adjusts: bool
    """Whether the update is the adjustment filter's."""


def new_ensemble(system: System, track: Track, count: int, seed: Seed, adjusts: bool = False) -> Ensemble:
    """Members drawn around the start of the track, which then holds their moments."""
    size, series = len(system.process_noise), len(system.observation_noise)
    ensemble = Ensemble(
        Generator(np.random.SFC64(seed)) if isinstance(seed, int) else seed,
        members=np.repeat(track.filtered_mean[0][:, None], count, axis=1),
        deviations=np.zeros((size, count)),
        filtered_deviations=np.zeros((size, count)),
        scratch=np.zeros((system.model_rows if system.decode else 0, count)),
        readings=np.zeros((series, count)),
        draws=np.zeros(count),
        noise=new_noise(system),
        root=np.zeros((size, size)),
        innovation=np.zeros(series),
        innovation_covariance=np.zeros((series, series)),
        innovation_root=np.zeros((series, series)),
        gain=np.zeros((size, series)),
        adjusts=adjusts,
    )
    _scatter(system, track, ensemble)
    return ensemble


@compiled_in_place
def _scatter(system: System, track: Track, ensemble: Ensemble) -> None:
    add_noise(ensemble, track.filtered_covariance[0], ensemble.root, ensemble.members)
    record_filtered(system, ensemble, track.filtered_mean[0], track.filtered_covariance[0])


@compiled_in_place
def predict(system: System, track: Track, ensemble: Ensemble, step: int) -> None:
    """Move every member and add process noise; record the moments of the members and of what they would show."""
    row, members = step + 1, ensemble.members
    mean = track.predicted_mean[row]
    move(system, step, members, ensemble.scratch)
    for i in range(len(mean) if system.variances or system.stretch > 1.0 else 0):
        mean[i] = mean_of(members[i])
        if system.stretch > 1.0:
            rescale(members[i], system.stretch, (1.0 - system.stretch) * mean[i], members[i])
    set_noise(system, step, mean[:, None], ensemble.noise)
    add_noise(ensemble, ensemble.noise.process, ensemble.root, members)
    _clip(system, members)

    centre(members, mean, ensemble.deviations)
    covariance_of(ensemble.deviations, ensemble.deviations, track.predicted_covariance[row])
    covariance_of(ensemble.filtered_deviations, ensemble.deviations, track.cross_covariance[row])
    # To the smoother, inflation is noise, which the step before does not share.
    for i in range(len(mean) if system.stretch > 1.0 else 0):
        rescale(track.cross_covariance[row, i], 1.0 / system.stretch, 0.0, track.cross_covariance[row, i])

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
    log_density = as_normal(system, step, track.expected[row], track.expected_variance[row], ensemble.noise)
    for i in range(len(observed) if len(system.tested) else 0):
        if not math.isnan(observed[i]):
            ensemble.innovation[i] = ensemble.noise.observed[i] - track.expected[row, i]
    add_to(covariance, noise)
    drop_missing(observed, noise)
    present = drop_missing(observed, covariance)
    rank = cholesky(covariance, root)
    whitened = ensemble.gain[0]
    copy(ensemble.innovation, whitened)
    whiten(root, whitened)
    for i in range(len(observed)):
        if root[i, i] > 0.0:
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
        rescale(readings[i], scale, 0.0, readings[i])


@compiled_in_place
def record_filtered(system: System, ensemble: Ensemble, mean: Floats, covariance: Floats) -> None:
    _clip(system, ensemble.members)
    centre(ensemble.members, mean, ensemble.filtered_deviations)
    covariance_of(ensemble.filtered_deviations, ensemble.filtered_deviations, covariance)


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
            clamp(members[i], lower, upper)
