"""Totals across gaps, rows without a value, and initial values that are learned. All data are made up."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import multivariate_normal

from tests.support.analyses import analyse, codes, compartments
from tests.support.filtering import matrix, observed

ARRIVALS = {"states": {"x": 0}, "parameters": {"k": 2}, "flows": [{"name": "cases", "to": "x", "rate": "k"}]}
DECAY = compartments({"A": "2 * a0"}, {"a0": 5}, "", "A -> : 0.2 * A")
TOLERANCES = {"kf": 1e-6, "ekf": 1e-6, "ukf": 1e-6, "enkf": 0.03, "eakf": 0.03, "pf": 0.03}


def estimate(model, observations, noise, **fields):
    if noise.get("method") in ("enkf", "eakf", "pf"):
        noise = noise | {"members": 20_000}
    return analyse("estimate", model, observations=observations, filter=noise, seed=1, **fields)


def totals(values, times=None, start=0):
    observations = observed(times, start, cases=values)
    observations["series"][0]["type"] = "cumulative"
    return observations


def regression(prior, variance, slopes, values, noise):
    """The posterior mean and sd of one coefficient, and the log likelihood."""
    slopes = np.array(slopes, dtype=float)
    precision = 1 / variance + slopes @ slopes / noise
    marginal = multivariate_normal(prior * slopes, variance * np.outer(slopes, slopes) + noise * np.eye(len(slopes)))
    return (prior / variance + slopes @ values / noise) / precision, precision**-0.5, marginal.logpdf(values)


def learned(result, name):
    path = result["parameters"][name]["path"]
    return path["mean"][-1], path["sd"][-1], result["log_likelihood"]


@pytest.mark.parametrize("method", TOLERANCES)
def test_totals_on_uneven_dates_give_the_regression_on_the_days_between_them(method):
    dates = ["2024-06-03", "2024-06-05", "2024-06-08", "2024-06-09", "2024-06-14"]
    noise = {"method": method, "P0": {"k": 1}, "Q": 0, "R": 4}
    result = estimate(ARRIVALS, totals([3, 8, 17, 19, 33], dates, None), noise, estimate={"k": {}})
    assert result["series"]["cases"]["observed"] == [3, 5, 9, 2, 14]
    exact = regression(2, 1, [1, 2, 3, 1, 5], [3, 5, 9, 2, 14], 4)
    assert learned(result, "k") == pytest.approx(exact, rel=TOLERANCES[method])


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.booleans(), min_size=2, max_size=8))
def test_whichever_totals_are_missing_the_rest_give_the_exact_posterior(present):
    times = np.flatnonzero([True, *present]) + 1
    values = [3 * time + time % 2 if time in times else None for time in range(1, len(present) + 2)]
    result = estimate(ARRIVALS, totals(values), {"P0": {"k": 1}, "Q": 0, "R": 4}, estimate={"k": {}})
    counts = np.diff([value for value in values if value is not None], prepend=0)
    assert learned(result, "k") == pytest.approx(regression(2, 1, np.diff(times, prepend=0), counts, 4))


def test_each_series_has_its_own_windows_and_the_forecast_counts_one_period():
    model = ARRIVALS | {"flows": [*ARRIVALS["flows"], {"name": "deaths", "rate": "k / 2"}]}
    observations = totals([2, None, None, 8])
    observations["series"].append({"of": "deaths", "values": [1, None, 1, 1]})
    result = estimate(model, observations, {"P0": 0, "Q": 0, "R": 1e-6}, forecast={"horizon": 1})
    assert result["series"]["cases"]["predicted"]["mean"] == pytest.approx([2, 2, 4, 6])
    assert result["series"]["deaths"]["predicted"]["mean"] == pytest.approx([1, 1, 1, 1])
    assert result["forecast"]["cases"]["quantiles"][0][11] == pytest.approx(2, abs=0.01)
    assert result["metrics"]["cases"]["naive"]["mae"] == 0


@pytest.mark.parametrize("method", TOLERANCES)
def test_a_parameter_that_sets_an_initial_value_gets_its_exact_posterior(method):
    values, noise = [10.1, 7.7, 6.9, 5.2], {"method": method, "P0": {"a0": 1}, "Q": 0, "R": 2}
    result = estimate(DECAY, observed(A=values), noise, estimate={"a0": {}})
    exact = regression(5, 1, 2 * np.exp(-0.2 * np.arange(1, 5)), values, 2)
    assert learned(result, "a0") == pytest.approx(exact, rel=TOLERANCES[method])


def test_a_covariance_that_p0_gives_is_not_added_twice():
    noise = {"P0": matrix(["A", "a0"], np.array([[4.0, 2.0], [2.0, 1.0]])), "Q": 0, "R": 2}
    result = estimate(DECAY, observed(A=[10.1]), noise, estimate={"a0": {}})
    assert learned(result, "a0") == pytest.approx(regression(5, 1, [2 * np.exp(-0.2)], [10.1], 2))


@pytest.mark.parametrize("extra", [0.01, 1.5, 2.01, 2.99])
def test_a_row_without_a_value_leaves_a_random_walk_as_it_was(extra):
    rows = {1: 2.5, 2: 3.5, 3: 7.0, 4: 8.0, 5: 9.0, 6: 12.5}
    fields = {"noise": {"P0": 1, "Q": 0.5, "R": 1}, "forecast": {"horizon": 2}}
    times = sorted([*rows, extra])
    result = estimate(ARRIVALS, observed(times, x=[rows.get(time) for time in times]), **fields)
    walk = multivariate_normal(2 * np.array([*rows]), 1 + 0.5 * np.minimum.outer([*rows], [*rows]) + np.eye(6))
    assert result["log_likelihood"] == pytest.approx(walk.logpdf([*rows.values()]))
    plain = estimate(ARRIVALS, observed(x=[*rows.values()]), **fields)
    assert np.array(result["forecast"]["x"]["quantiles"]) == pytest.approx(
        np.array(plain["forecast"]["x"]["quantiles"])
    )


def test_evenly_spaced_times_keep_their_step_whatever_is_missing():
    result = estimate(ARRIVALS, observed(x=[None, None, 6]), {"P0": 0, "Q": 1, "R": 1})
    assert np.square(result["states"]["x"]["predicted"]["sd"]) == pytest.approx([1, 2, 3])


@pytest.mark.parametrize("noise", [{"P0": 0, "Q": 0, "R": 1}, {}], ids=["explicit", "automatic"])
def test_a_first_count_that_covers_the_burn_in_is_named_with_its_cure(noise):
    result = estimate(ARRIVALS, observed([101, 102, 103], cases=[2, 2, 2]), noise)
    [note] = (note for note in result["warnings"] if note["code"] == "long_first_interval")
    assert "add the time 100 with the value null" in note["message"]
    cured = estimate(ARRIVALS, observed([100, 101, 102, 103], cases=[None, 2, 2, 2]), noise)
    assert "long_first_interval" not in codes(cured["warnings"])
