"""Models, requests and an exact Kalman filter, for the tests of explicit mode."""

import numpy as np
from scipy.stats import multivariate_normal

SCHOOL = {
    "name": "school",
    "states": {"S": 762, "I": 1, "R": 0},
    "parameters": {"beta": 1.7, "gamma": 0.5},
    "derived": {"N": "S + I + R"},
    "infected": ["I"],
    "flows": [
        {"name": "cases", "from": "S", "to": "I", "rate": "beta * S * I / N", "infection": True},
        {"from": "I", "to": "R", "rate": "gamma * I"},
    ],
}
# Boys in bed at an English boarding school in 1978 (British Medical Journal, 4 March 1978).
IN_BED = [3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4]


def observed(times=None, start=0, **series):
    count = len(next(iter(series.values())))
    return {
        "start": start,
        "times": times or list(range(1, count + 1)),
        "series": [
            {"of": name, "values": [None if value is None or value != value else float(value) for value in values]}
            for name, values in series.items()
        ],
    }


def matrix(names, values):
    return {"names": list(names), "matrix": np.asarray(values, dtype=float).tolist()}


def linear_model(rates, start):
    """x' = rates x, with the states x0, x1, ..."""
    return {
        "states": {f"x{i}": float(value) for i, value in enumerate(start)},
        "parameters": {f"a{i}_{j}": float(rate) for (i, j), rate in np.ndenumerate(rates)},
        "equations": {f"x{i}": " + ".join(f"a{i}_{j} * x{j}" for j in range(len(start))) for i in range(len(start))},
    }


def stage(result, names, which, figure="mean"):
    """Times by names."""
    return np.array([result["states"][name][which][figure] for name in names]).T


def exact_posterior(transition, sensor, start, p0, q, r, observations):
    """Conditions the joint Gaussian of every state and observation, with no recursion to share a mistake with.

    Returns the mean and deviation at each time for each stage, and the log-likelihood.
    """
    steps, size = len(observations), len(start)
    powers = [np.linalg.matrix_power(transition, k) for k in range(steps + 1)]
    spread = np.block([[powers[k + 1 - j] * (j <= k + 1) for j in range(steps + 1)] for k in range(steps)])
    shocks = np.kron(np.eye(steps + 1), q)
    shocks[:size, :size] = p0
    mean, covariance = spread[:, :size] @ start, spread @ shocks @ spread.T
    sensors, values = np.kron(np.eye(steps), sensor), np.ravel(observations)
    noise, when = np.kron(np.eye(steps), r), np.repeat(np.arange(steps), len(sensor))

    def given(last):
        used = ~np.isnan(values) & (when <= last)
        innovation = sensors[used] @ covariance @ sensors[used].T + noise[np.ix_(used, used)]
        gain = np.linalg.solve(innovation, sensors[used] @ covariance).T
        means = mean + gain @ (values[used] - sensors[used] @ mean)
        sds = np.sqrt(np.diag(covariance - gain @ sensors[used] @ covariance))
        density = multivariate_normal(sensors[used] @ mean, innovation).logpdf(values[used]) if used.any() else 0.0
        return np.array([means, sds]).reshape(2, steps, size), density

    stages = {
        "predicted": np.stack([given(k - 1)[0][:, k] for k in range(steps)], axis=1),
        "filtered": np.stack([given(k)[0][:, k] for k in range(steps)], axis=1),
        "smoothed": given(steps)[0],
    }
    return stages, given(steps)[1]
