"""On a linear model every filter must give the exact Gaussian posterior."""

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

from models.engine.dynamics import Dynamics
from models.filters.run import FILTERS, run_filter
from models.filters.smoother import smooth
from models.filters.state_space import Problem, StateSpace
from models.language.expression import symbol, total
from models.schema.job import Integrator
from tests.support.analyses import analyse
from tests.support.filtering import exact_posterior, linear_model, matrix, observed, stage

NAMES = ["x0", "x1", "x2"]
RATES = np.array([[-0.2, 0.3, 0.0], [-0.3, -0.1, 0.1], [0.2, 0.0, -0.4]])
START = np.array([10.0, -4.0, 2.0])
P0 = np.array([[2.0, 0.5, 0.0], [0.5, 1.0, 0.2], [0.0, 0.2, 1.5]])
Q = np.array([[0.4, 0.1, 0.0], [0.1, 0.3, 0.0], [0.0, 0.0, 0.2]])
R = np.array([[1.0, 0.6], [0.6, 2.0]])
SENSOR = np.array([[1.0, 0.0, 0.0], [0.0, 2.0, 1.0]])
DATA = np.array([[7.5, -8.0], [3.0, np.nan], [np.nan, -9.0], [np.nan, np.nan], [-2.0, -6.5], [-2.5, -3.0]])


def estimate(method, members=None):
    return analyse(
        "estimate",
        linear_model(RATES, START) | {"derived": {"y": "2 * x1 + x2"}},
        observations=observed(x0=DATA[:, 0], y=DATA[:, 1]),
        filter={
            "method": method,
            "members": members,
            "P0": matrix(NAMES, P0),
            "Q": matrix(NAMES, Q),
            "R": matrix(["x0", "y"], R),
        },
        seed=5,
    )


@pytest.mark.parametrize(
    ("method", "members", "tolerance"),
    [("kf", None, 1e-6), ("ekf", None, 1e-6), ("ukf", None, 1e-6)]
    # A few standard errors of an ensemble of this size.
    + [(method, 200_000, 0.02) for method in ("enkf", "eakf", "pf")],
)
def test_each_filter_gives_the_exact_posterior(method, members, tolerance):
    result = estimate(method, members)
    stages, log_likelihood = exact_posterior(expm(RATES), SENSOR, START, P0, Q, R, DATA)
    for which, (means, sds) in stages.items():
        assert np.abs((stage(result, NAMES, which) - means) / sds).max() < tolerance
        assert stage(result, NAMES, which, "sd") == pytest.approx(sds, rel=tolerance)
    assert result["log_likelihood"] == pytest.approx(log_likelihood, abs=2 * tolerance)


def test_the_automatic_choice_for_a_linear_model_is_the_kalman_filter():
    assert estimate("auto")["filter"]["method"] == "kf"


def linear_space(size, seen):
    names = [f"x{i}" for i in range(size)]
    rates = {name: total(symbol(f"a{i}_{j}") * symbol(x) for j, x in enumerate(names)) for i, name in enumerate(names)}
    constants = {f"a{i}_{j}": 0.0 for i in range(size) for j in range(size)}
    return StateSpace(Dynamics(names, rates, constants), {name: symbol(name) for name in names[:seen]})


def one_euler_step(transition, data, *moments):
    constants = {f"a{i}_{j}": rate for (i, j), rate in np.ndenumerate(transition - np.eye(len(transition)))}
    integrator = Integrator(method="euler", step=1)
    return Problem(np.arange(len(data) + 1.0), data, *moments, integrator=integrator, constants=constants)


@pytest.mark.parametrize("method", ["ekf", "ukf"])
@pytest.mark.parametrize("size", [1, 8, 9, 19])
def test_sizes_on_either_side_of_a_vector_register_are_exact(method, size):
    random, seen = np.random.default_rng(size), (size + 1) // 2
    transition, data = random.normal(size=(size, size)) / np.sqrt(size), random.normal(size=(4, seen))
    moments = random.normal(size=size), np.eye(size), 0.5 * np.eye(size), np.eye(seen)
    track = run_filter(linear_space(size, seen), one_euler_step(transition, data, *moments), method)
    stages, log_likelihood = exact_posterior(transition, np.eye(size)[:seen], *moments, data)
    assert smooth(track)[0][1:] == pytest.approx(stages["smoothed"][0], abs=1e-9)
    assert track.log_density.sum() == pytest.approx(log_likelihood)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.sampled_from(sorted(FILTERS)), st.integers(2, 40))
def test_covariances_stay_symmetric_and_semi_definite_at_every_scale(seed, method, members):
    random = np.random.default_rng(seed)
    scales = 10 ** random.uniform(-5, 8, size=4)
    transition = random.normal(size=(4, 4)) / 2 * scales[:, None] / scales

    def variances(count):
        return scales[:count] ** 2 * 10 ** random.uniform(-13, 0, count)

    p0, q = np.diag(variances(4) * (random.random(4) < 0.8)), np.diag(variances(4) * (random.random(4) < 0.5))
    problem = one_euler_step(transition, random.normal(size=(15, 2)) * scales[:2], scales, p0, q, np.diag(variances(2)))
    track = run_filter(linear_space(4, 2), problem, method, members, seed)
    for covariance in [*track.predicted_covariance, *track.filtered_covariance, *smooth(track)[1]]:
        assert np.array_equal(covariance, covariance.T)
        sds = np.sqrt(np.diag(covariance))
        sds[sds == 0] = 1
        assert np.linalg.eigvalsh(covariance / np.outer(sds, sds))[0] > -1e-12


@pytest.mark.parametrize("method", ["ekf", "ukf"])
@pytest.mark.parametrize("vague", [1e2, 1e5, 1e8])
def test_a_vague_start_costs_no_more_digits_than_storing_its_covariance_must(method, vague):
    data, noise = np.array([[1.0], [2.001], [2.998], [4.0]]), 1e-5
    transition, moments = np.array([[1.0, 1.0], [0.0, 1.0]]), (np.zeros(2), vague * np.eye(2), np.zeros((2, 2)))
    track = run_filter(linear_space(2, 1), one_euler_step(transition, data, *moments, np.array([[noise]])), method)
    with mpmath.workdps(60):
        step, covariance = mpmath.matrix(transition.tolist()), vague * mpmath.eye(2)
        for _ in data:
            covariance = step * covariance * step.T
            covariance -= covariance[:, 0] * covariance[0, :] / (covariance[0, 0] + noise)
        exact = np.array(covariance.tolist(), dtype=float)
    assert track.filtered_covariance[-1] == pytest.approx(exact, rel=np.finfo(float).eps * vague / noise, abs=0)
    # The speed is constant, so it is known as well at the start as at the end. Rounding may only widen its interval.
    assert np.all(smooth(track)[1][1:, 1, 1] >= 0.999 * exact[1, 1])
