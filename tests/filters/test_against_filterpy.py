"""The boarding-school outbreak, with transmission estimated, beside FilterPy."""

import numpy as np
import pytest
from filterpy.kalman import ExtendedKalmanFilter, MerweScaledSigmaPoints, UnscentedKalmanFilter

from tests.support.analyses import analyse
from tests.support.filtering import IN_BED, SCHOOL, observed, stage

START = np.array([762.0, 1.0, 0.0, 1.7])
P0, Q, R = np.diag([1, 0.1, 0.01, 0.04]), np.diag([4, 1, 4, 1e-3]), np.diag([100.0, 1e-3])
SHARES = np.array([0.0, 0.01, 0.05, 0.1, 0.3, 0.4, 0.33, 0.3, 0.25, 0.15, 0.1, 0.04, 0.02, 0.01])


def slopes(x):
    infections, recoveries = x[3] * x[0] * x[1] / x[:3].sum(), 0.5 * x[1]
    return np.array([-infections, infections - recoveries, recoveries, 0])


def day(x, _=None):
    for h in [0.25] * 4:
        k1 = slopes(x)
        k2 = slopes(x + h * k1 / 2)
        k3 = slopes(x + h * k2 / 2)
        x = x + h * (k1 + 2 * k2 + 2 * k3 + slopes(x + h * k3)) / 6
    return x


def seen(x):
    return np.array([x[1], 1 - np.exp(-x[1] / x[:3].sum())])


def jacobian(function, x):
    return np.array([function(x + 1e-30j * direction).imag / 1e-30 for direction in np.eye(4)]).T


def extended_step(peer, values):
    moved, peer.F = day(peer.x), jacobian(day, peer.x)
    peer.predict()
    peer.x = moved
    peer.update(values, lambda x: jacobian(seen, x), seen)


def unscented_step(peer, values):
    peer.predict()
    peer.update(values)


PEERS = {
    "ekf": (lambda: ExtendedKalmanFilter(4, 2), extended_step),
    "ukf": (lambda: UnscentedKalmanFilter(4, 2, 1, seen, day, MerweScaledSigmaPoints(4, 1, 2, 0)), unscented_step),
}


@pytest.mark.parametrize("method", PEERS)
def test_means_deviations_and_likelihood_agree(method):
    names = ["S", "I", "R", "beta"]
    result = analyse(
        "estimate",
        SCHOOL | {"derived": {"N": "S + I + R", "exposed": "1 - exp(-I / N)"}},
        observations=observed(I=IN_BED, exposed=SHARES),
        estimate={"beta": {}},
        integrator={"method": "rk4", "step": 0.25},
        filter={
            "method": method,
            "P0": dict(zip(names, np.diag(P0).tolist(), strict=True)),
            "Q": dict(zip(names, np.diag(Q).tolist(), strict=True)),
            "R": {"I": 100, "exposed": 1e-3},
        },
    )
    build, step = PEERS[method]
    peer, means, sds, log_likelihood = build(), [], [], 0.0
    peer.x, peer.P, peer.Q, peer.R = START.copy(), P0.copy(), Q, R
    for values in np.array([IN_BED, SHARES]).T:
        step(peer, values)
        means.append(peer.x.copy())
        sds.append(np.sqrt(np.diag(peer.P)))
        log_likelihood += peer.log_likelihood

    for figure, theirs in (("mean", means), ("sd", sds)):
        ours = np.column_stack([stage(result, "SIR", "filtered", figure), result["parameters"]["beta"]["path"][figure]])
        assert ours == pytest.approx(np.array(theirs), rel=1e-8, abs=1e-8)
    assert result["log_likelihood"] == pytest.approx(log_likelihood, rel=1e-9)
