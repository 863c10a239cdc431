"""The peers in vectorised NumPy: every member, sigma point or Jacobian column moves in one array."""

import math

import numpy as np

from benchmarks.filters.workload import COUNTER, P0, START, WALK, Pass, Q, R, week, week_with_jacobian

SIZE = len(START)
WALK_SD = math.sqrt(Q[WALK, WALK])
# Conserved totals and the counter make the covariance singular, which a plain Cholesky factorisation refuses.
JITTER = 1e-9 * np.eye(SIZE) * (np.arange(SIZE) != WALK)
MEAN_WEIGHTS = np.array([0.0] + [0.5 / SIZE] * 2 * SIZE)
COVARIANCE_WEIGHTS = MEAN_WEIGHTS + 2.0 * (np.arange(2 * SIZE + 1) == 0)


def _extended(x, covariance):
    x, jacobian = week_with_jacobian(x)
    return x, jacobian @ covariance @ jacobian.T


def _unscented(x, covariance):
    root = np.linalg.cholesky(SIZE * (covariance + JITTER))
    points = week(x[:, None] + np.hstack([np.zeros((SIZE, 1)), root, -root]))
    x = points @ MEAN_WEIGHTS
    deviations = points - x[:, None]
    return x, deviations * COVARIANCE_WEIGHTS @ deviations.T


def _kalman(predict, counts):
    x, covariance, means, sds = START, P0, [], []
    for count in counts:
        x, covariance = predict(x, covariance)
        covariance = covariance + Q
        variance = covariance[COUNTER, COUNTER] + R
        gain = covariance[:, COUNTER] / variance
        x, covariance = x + gain * (count - x[COUNTER]), covariance - variance * np.outer(gain, gain)
        means.append(x)
        sds.append(np.sqrt(np.diag(covariance)))
    return Pass(np.array(means), np.array(sds))


def _perturbed(members, count, random):
    deviations = members - members.mean(axis=1, keepdims=True)
    covariance = deviations @ deviations[COUNTER] / (members.shape[1] - 1)
    misses = count + random.normal(0, math.sqrt(R), members.shape[1]) - members[COUNTER]
    return members + np.outer(covariance / (covariance[COUNTER] + R), misses)


def _resampled(members, count, random):
    logs = -0.5 * (count - members[COUNTER]) ** 2 / R
    running = np.cumsum(np.exp(logs - logs.max()))
    pointers = (np.arange(len(logs)) + random.random()) / len(logs) * running[-1]
    return members[:, np.searchsorted(running, pointers)]


def _ensemble(update, counts, size):
    random, means, sds = np.random.default_rng(1), [], []
    members = START[:, None] + np.sqrt(P0) @ random.standard_normal((SIZE, size))
    for count in counts:
        members = week(members)
        members[WALK] += WALK_SD * random.standard_normal(size)
        members = update(members, count, random)
        means.append(members.mean(axis=1))
        sds.append(members.std(axis=1, ddof=1))
    return Pass(np.array(means), np.array(sds))


FILTERS = {
    "ekf": lambda counts, _: _kalman(_extended, counts),
    "ukf": lambda counts, _: _kalman(_unscented, counts),
    "enkf": lambda counts, members: _ensemble(_perturbed, counts, members),
    "pf": lambda counts, members: _ensemble(_resampled, counts, members),
}
