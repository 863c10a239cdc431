"""The peers in FilterPy, which calls the model once for each member or sigma point."""

import numpy as np
from filterpy.kalman import EnsembleKalmanFilter, ExtendedKalmanFilter, MerweScaledSigmaPoints, UnscentedKalmanFilter

from benchmarks.filters.with_numpy import JITTER, SIZE
from benchmarks.filters.workload import COUNTER, P0, START, Pass, Q, R, week_of_one, week_with_jacobian

SENSOR = np.eye(SIZE)[COUNTER:]


def _seen(x):
    return x[COUNTER:]


def _recorded(peer, counts, step):
    peer.Q, peer.R = Q, np.array([[R]])
    means, sds = [], []
    for count in counts:
        step(np.array([count]))
        means.append(peer.x.copy())
        sds.append(np.sqrt(np.abs(np.diag(peer.P))))
    return Pass(np.array(means), np.array(sds))


def extended(counts, _):
    peer = ExtendedKalmanFilter(SIZE, 1)
    peer.x, peer.P = START.copy(), P0.copy()

    def step(count):
        moved, peer.F = week_with_jacobian(peer.x)
        peer.predict()
        peer.x = moved
        peer.update(count, lambda _: SENSOR, _seen)

    return _recorded(peer, counts, step)


def unscented(counts, _):
    points = MerweScaledSigmaPoints(SIZE, 1.0, 2.0, 0.0, lambda matrix: np.linalg.cholesky(matrix + JITTER).T)
    peer = UnscentedKalmanFilter(SIZE, 1, 1.0, _seen, lambda x, _: week_of_one(x), points)
    peer.x, peer.P = START.copy(), P0.copy()
    return _recorded(peer, counts, lambda count: (peer.predict(), peer.update(count)))


def ensemble(counts, members):
    np.random.seed(1)
    peer = EnsembleKalmanFilter(START.copy(), P0.copy(), 1, 1.0, members, _seen, lambda x, _: week_of_one(x))
    return _recorded(peer, counts, lambda count: (peer.predict(), peer.update(count)))


FILTERS = {"ekf": extended, "ukf": unscented, "enkf": ensemble}
