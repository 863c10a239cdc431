"""Other coordinates, inputs, noise that depends on the state, and heavy tails, on problems with closed forms."""

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

from models.engine.dynamics import Dynamics
from models.filters.run import run_filter
from models.filters.state_space import Coordinates, Problem, StateSpace
from models.language.expression import apply, symbol
from tests.support.filtering import exact_posterior

X, LOG_X, RATE = symbol("x"), symbol("log_x"), symbol("rate")
METHODS = [("ekf", 1e-5), ("ukf", 1e-5), ("enkf", 0.02), ("eakf", 0.02), ("pf", 0.02)]
MEMBERS = 100_000
STILL = StateSpace(Dynamics(["x"], {"x": RATE}, {"rate": 0.0}), {"x": X})


def scalar_problem(data, mean, p0, q, r, **options):
    one = np.ones((1, 1))
    edges = np.arange(len(data) + 1.0)
    return Problem(edges, np.array(data)[:, None], np.array([mean]), p0 * one, q * one, r * one, **options)


@pytest.mark.parametrize(("method", "tolerance"), METHODS)
def test_growth_at_changing_rates_is_a_random_walk_in_logarithms(method, tolerance):
    logarithmic = Coordinates({"x": apply("exp", LOG_X)}, {"log_x": apply("log", X)})
    space = StateSpace(Dynamics(["x"], {"x": RATE * X}, {"rate": 0.0}), {"y": LOG_X}, coordinates=logarithmic)
    rates, data = np.array([0.5, -0.2, 0.3]), np.array([1.4, 1.5, 1.5])
    problem = scalar_problem(data, 1.0, 0.2, 0.1, 0.3, inputs={"rate": rates})
    track = run_filter(space, problem, method, MEMBERS, seed=1)

    one, drift = np.ones((1, 1)), np.cumsum(rates)[:, None]
    stages, log_likelihood = exact_posterior(one, one, one[0], 0.2 * one, 0.1 * one, 0.3 * one, data[:, None] - drift)
    means, sds = stages["filtered"]
    assert track.filtered_mean[1:] == pytest.approx(means + drift, abs=tolerance * sds.min())
    assert np.sqrt(track.filtered_covariance[1:, 0]) == pytest.approx(sds, rel=tolerance)
    assert track.log_density.sum() == pytest.approx(log_likelihood, abs=tolerance)


@pytest.mark.parametrize(("method", "tolerance"), METHODS)
def test_noise_can_follow_the_predicted_mean(method, tolerance):
    space = StateSpace(STILL.dynamics, STILL.sensor, variances={"x": X}, sensor_variances={"x": X + X})
    track = run_filter(space, scalar_problem([12.0], 7.0, 1.0, 2.0, 3.0, constants={"rate": 3.0}), method, MEMBERS)
    assert track.predicted_covariance[1, 0, 0] == pytest.approx(1 + 2 + 10, rel=tolerance)
    assert track.expected_variance[1, 0] == pytest.approx(13 + 3 + 20, rel=tolerance)
    assert track.filtered_mean[1, 0] == pytest.approx(10 + 2 * 13 / 36, abs=tolerance)


@pytest.mark.parametrize(("method", "tolerance"), METHODS[:-1])
def test_an_outlier_is_scored_by_students_t_and_moves_the_estimate_little(method, tolerance):
    track = run_filter(STILL, scalar_problem([40.0], 0.0, 3.0, 0.0, 1.0, tail=4.0), method, MEMBERS)
    assert track.log_density[1] == pytest.approx(stats.t(4, scale=2).logpdf(40), abs=tolerance)
    assert track.filtered_mean[1, 0] == pytest.approx(40 * 3 / 4 * (4 + 1) / (4 + 20**2), rel=tolerance)


def test_particles_give_the_exact_posterior_under_students_t():
    track = run_filter(STILL, scalar_problem([6.0], 0.0, 3.0, 0.0, 1.0, tail=4.0), "pf", MEMBERS)

    def moment(power):
        return quad(lambda x: x**power * stats.norm.pdf(x, scale=3**0.5) * stats.t.pdf(6 - x, 4), -15, 15)[0]

    assert track.log_density[1] == pytest.approx(np.log(moment(0)), abs=0.05)
    assert track.filtered_mean[1, 0] == pytest.approx(moment(1) / moment(0), abs=0.05)


@pytest.mark.parametrize("method", dict(METHODS))
def test_reporting_progress_changes_no_number(method):
    problem, reports = scalar_problem(np.sin(np.arange(60_000)), 0.0, 1.0, 1.0, 1.0), []
    watched = run_filter(STILL, problem, method, 20, seed=3, progress=reports.append)
    assert np.array_equal(watched.filtered_mean, run_filter(STILL, problem, method, 20, seed=3).filtered_mean)
    assert len(reports) > 1
    assert reports == sorted(reports)
    assert reports[-1] == 1
