"""The update of the ensemble adjustment Kalman filter (Anderson, 2001): members shift and contract, without noise."""

import math

from models.engine.jit import Floats, compiled_in_place
from models.engine.linear_algebra import fill
from models.engine.sample import add_scaled, dot, rescale
from models.filters.ensemble import Ensemble, whiten_readings


@compiled_in_place
def adjust(ensemble: Ensemble, predicted: Floats) -> None:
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
