"""The ensemble adjustment Kalman filter (Anderson, 2001): members shift and contract, with no noise in the update."""

import math

from models.engine.jit import Floats, compiled_in_place
from models.engine.linear_algebra import all_finite, fill
from models.engine.sample import add_scaled, dot, rescale
from models.filters.ensemble import Ensemble, predict, record_filtered, score_gaussian, whiten_readings
from models.filters.system import CERTAIN, DIVERGED, FINE, System, Track, is_finite


@compiled_in_place
def run_steps(system: System, track: Track, ensemble: Ensemble, first: int, last: int) -> tuple[int, int]:
    for step in range(first, last):
        predict(system, track, ensemble, step)
        if not score_gaussian(system, track, ensemble, step):
            return step, CERTAIN if all_finite(track.expected_variance[step + 1]) else DIVERGED
        _update(ensemble, track.predicted_mean[step + 1])
        record_filtered(system, ensemble, track.filtered_mean[step + 1], track.filtered_covariance[step + 1])
        if not is_finite(track, step + 1):
            return step, DIVERGED
    return last, FINE


@compiled_in_place
def _update(ensemble: Ensemble, predicted: Floats) -> None:
    """One series at a time. The later series are adjusted along with the vector."""
    whiten_readings(ensemble)
    members, deviations, readings = ensemble.members, ensemble.deviations, ensemble.readings
    degrees = members.shape[1] - 1
    shifts = ensemble.root[0]
    fill(shifts, 0.0)
    for series in range(len(readings)):
        seen, innovation = readings[series], ensemble.innovation[series]
        variance = dot(seen, seen) / degrees + 1.0
        # Taking this share of the gain from the deviations leaves exactly the Kalman filter's covariance.
        share = 1.0 / (1.0 + math.sqrt(1.0 / variance))
        for i in range(len(members)):
            gain = dot(deviations[i], seen) / degrees / variance
            shifts[i] += gain * innovation
            add_scaled(deviations[i], -share * gain, seen)
        for later in range(series + 1, len(readings)):
            gain = dot(readings[later], seen) / degrees / variance
            ensemble.innovation[later] -= gain * innovation
            add_scaled(readings[later], -share * gain, seen)
    for i in range(len(members)):
        rescale(deviations[i], 1.0, predicted[i] + shifts[i], members[i])
