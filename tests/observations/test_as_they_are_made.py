"""Surveys, stated noise, counts of several periods, second sources and holidays."""

from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit, logsumexp
from scipy.stats import binom, norm

from tests.support.analyses import analyse, compartments, equations, example, refusal

STILL = equations(z=(-3, "0 * z")) | {"derived": {"share": "1 / (1 + exp(-z))"}}


def by_grid(positives, tested, mean, variance):
    z = mean + np.sqrt(variance) * np.linspace(-60, 60, 120_001)
    logs = binom.logpmf(positives, tested, expit(z).clip(1e-300, 1 - 1e-16)) + norm.logpdf(z, mean, np.sqrt(variance))
    weights = np.exp(logs - logsumexp(logs))
    return weights @ z, weights @ (z - weights @ z) ** 2, logsumexp(logs) + np.log(z[1] - z[0])


def by_filter(positives, tested, mean, variance, method="ekf"):
    survey = {"times": [1], "series": [{"of": "share", "values": [positives], "tested": [tested]}]}
    noise = {"method": method, "P0": variance, "Q": 0, "members": 40_000}
    result = analyse("estimate", STILL, initial_state={"z": mean}, observations=survey, filter=noise, seed=1)
    after = result["states"]["z"]["filtered"]
    return after["mean"][0], after["sd"][0] ** 2, result["log_likelihood"]


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(st.sampled_from([0, 0.01, 0.3, 1]), st.integers(1, 2000), st.floats(-9, 2), st.floats(0.05, 4))
def test_a_survey_gives_the_moments_of_the_binomial_posterior(share, tested, mean, variance):
    positives = round(share * tested)
    found = by_filter(positives, tested, mean, variance)
    assert found == pytest.approx(by_grid(positives, tested, mean, variance), rel=2e-3, abs=1e-4)


@pytest.mark.parametrize(
    ("method", "tolerance"), [("ekf", 1e-4), ("ukf", 1e-4), *((m, 0.05) for m in ("enkf", "eakf", "pf"))]
)
def test_none_positive_of_300_means_the_same_to_every_filter(method, tolerance):
    assert by_filter(0, 300, -3, 2, method) == pytest.approx(by_grid(0, 300, -3, 2), rel=tolerance)


def test_each_value_is_weighed_by_its_own_sd():
    values = {"times": [1, 2, 3], "series": [{"of": "z", "values": [1, 5, 2], "sd": [1, 2, None]}]}
    after = analyse("estimate", STILL, observations=values, filter={"P0": 100, "Q": 0, "R": 9})["states"]["z"]
    weights = 1 / np.array([100, 1, 4, 9])
    assert after["filtered"]["mean"][-1] == pytest.approx(np.average([-3, 1, 5, 2], weights=weights))
    assert after["filtered"]["sd"][-1] == pytest.approx(weights.sum() ** -0.5)


def test_a_value_with_a_wide_sd_hardly_moves_an_automatic_estimate():
    model = compartments({"A": 1000}, {}, "", "A ->: 0.001 * A")

    def latest(sd):
        series = {"of": "A", "values": [1000] * 7 + [1100], "sd": [10] * 7 + [sd]}
        result = analyse("estimate", model, observations={"times": list(range(1, 9)), "series": [series]})
        return result["states"]["A"]["filtered"]["mean"][-1]

    assert latest(500) < 1010 < 1080 < latest(1)


def test_a_count_of_three_periods_is_predicted_as_three():
    model = {"states": {"A": 0}, "flows": [{"name": "cases", "to": "A", "rate": 10}]}
    counts = {"times": [1, 2, 3, 4], "series": [{"values": [10, None, None, 30], "covers": [1, None, None, 3]}]}
    result = analyse("estimate", model, observations=counts, filter={"P0": 0, "Q": 0, "R": 1})
    assert result["series"]["cases"]["predicted"]["mean"][-1] == pytest.approx(30)


def days(count):
    return [(date(2024, 1, 1) + timedelta(days=day)).isoformat() for day in range(count)]


def test_two_sources_of_one_flow_each_keep_their_level():
    random = np.random.default_rng(0)
    series = [{"values": random.poisson(400, 30).tolist()}, {"name": "lab", "values": random.poisson(100, 30).tolist()}]
    observations = {"times": days(30), "series": series}
    forecast = analyse("estimate", "sir", population=1e7, observations=observations, forecast={"horizon": 1})[
        "forecast"
    ]
    assert [forecast[name]["quantiles"][0][11] for name in ("cases", "lab")] == pytest.approx([400, 100], rel=0.12)


def test_holidays_are_learned_and_forecast():
    holidays, means = [9, 20, 31, 43], np.full(42, 400.0)
    means[holidays[:-1]] = 100
    observations = {"times": days(42), "series": [{"values": np.random.default_rng(0).poisson(means).tolist()}]}
    observations["holidays"] = [days(50)[day] for day in holidays]
    forecast = analyse("estimate", "sir", population=1e7, observations=observations, forecast={"horizon": 3})[
        "forecast"
    ]
    assert [step[11] for step in forecast["cases"]["quantiles"]] == pytest.approx([400, 100, 400], rel=0.15)


@pytest.mark.parametrize(
    ("series", "field"),
    [
        ({"values": [3, 301], "tested": [300, 300]}, "values[1]"),
        ({"values": [0.03, 0.01], "tested": [300, 300]}, "values[0]"),
        ({"values": [3, 1], "tested": [300, None]}, "tested[1]"),
        ({"values": [3, 1], "tested": [300]}, "tested"),
        ({"values": [3, 1], "tested": [300, 300], "of": "cases"}, "of"),
        ({"values": [3, 1], "covers": [1, 2], "of": "cases"}, "covers[1]"),
        ({"values": [3, 1], "name": "coverage"}, "name"),
    ],
)
def test_impossible_observations_are_refused_by_field(series, field):
    observations = {"times": [1, 2], "series": [{"of": "prevalence"} | series]}
    assert refusal("estimate", "filariasis", observations=observations).field == f"observations.series[0].{field}"


def test_a_programmes_plans_order_as_their_coverage_does():
    result = analyse("estimate", **example("filariasis_programme"))
    programme = result["programme"]
    same, improved, stopped = programme["plans"]
    assert (programme["times"][0], same["coverage"]) == (2024, 0.71)
    assert programme["now"]["lower"] < 6 / 410 < programme["now"]["upper"]
    assert all(a < b < c for a, b, c in zip(*(plan["median"][1:] for plan in (improved, same, stopped)), strict=True))
    needed = same["rounds_needed"]
    assert same["probability_below"][needed - 1] < 0.9 <= same["probability_below"][needed]
    assert (improved["rounds_needed"] <= needed, stopped["rounds_needed"]) == (True, None)
    assert "does not replace one" in " ".join(each["message"] for each in result["findings"])
