import csv

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import odeint
from scipy.stats import poisson

from benchmarks.forecast import coverage, synthetic
from models import runner
from models.catalogue import built_in
from tests.support.analyses import ROOT, analyse, codes, equations, example, refusal
from tests.support.counts import dated, estimate, quantiles, seasonal_counts

SURVEILLANCE = ["dengue", "malaria", "covid19", "influenza", "sir", "seir"]
SCHOOL = {
    "times": list(range(1, 15)),
    "series": [{"of": "I", "values": [3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4]}],
}


def school(rate="beta * S * I / 763", **parameters):
    return {
        "states": {"S": 762, "I": 1, "R": 0},
        "parameters": {"beta": 1.5, "gamma": 0.5} | parameters,
        "infected": ["I"],
        "flows": [
            {"name": "cases", "from": "S", "to": "I", "rate": rate, "infection": True},
            {"from": "I", "to": "R", "rate": "gamma * I"},
        ],
    }


@pytest.mark.parametrize("model", SURVEILLANCE)
def test_rt_is_above_one_while_counts_rise_and_below_while_they_fall(model):
    result = estimate(model, dated(seasonal_counts(104)))
    above = np.array(result["rt"]["probability_above_one"])
    assert above[46:58].mean() > 0.8
    assert above[72:84].mean() < 0.2
    assert result["metrics"]["cases"]["one_step"]["rmse"] < result["metrics"]["cases"]["naive"]["rmse"]
    assert result["stability"]["r0"] > 0


@pytest.mark.parametrize("model", ["dengue", "sir"])
def test_steady_counts_are_not_called_growing_or_shrinking(model):
    rt = estimate(model, dated(np.random.default_rng(0).poisson(50, 60).tolist()))["rt"]
    assert rt["lower"][-1] < 1 < rt["upper"][-1]
    assert rt["mean"][-1] == pytest.approx(1, abs=0.08)


def test_rt_of_exponential_growth_is_that_of_the_generation_time():
    growth, sigma, gamma = 0.05, 0.25, 0.2
    counts = np.random.default_rng(0).poisson(100 * np.exp(growth * np.arange(60)))
    result = estimate("seir", dated(counts.tolist(), 1), population=1e9)
    assert result["rt"]["mean"][40] == pytest.approx((1 + growth / sigma) * (1 + growth / gamma), rel=0.04)


@pytest.mark.parametrize("design", [synthetic.school, synthetic.town])
def test_intervals_hold_the_truth_of_stochastic_epidemics(design):
    held = [covered for run in range(8) for covered, _ in coverage.held(design(np.random.default_rng(run))).values()]
    assert np.mean(held) >= 0.85


def test_states_stay_in_bounds_and_keep_the_population():
    states = estimate("influenza", dated([0, 1, 4, 30, 90, 40, 5, 0, 0]), population=500)["states"]
    for stage in ("predicted", "filtered", "smoothed"):
        assert all(0 <= min(each[stage]["lower"]) <= max(each[stage]["upper"]) <= 500 for each in states.values())
        assert np.sum([each[stage]["mean"] for each in states.values()], axis=0) == pytest.approx(500, rel=0.1)


def test_the_likelihood_is_that_of_the_counts_themselves():
    counts = np.random.default_rng(0).poisson(400, 100)
    found = estimate("sir", dated(counts.tolist()))["log_likelihood"]
    knowing_the_mean = poisson.logpmf(counts, 400).sum()
    assert knowing_the_mean - 45 < found < knowing_the_mean


def test_dispersion_is_learned():
    def learned(sd):
        random = np.random.default_rng(0)
        counts = random.poisson(seasonal_counts(156, 1000) * np.exp(sd * random.standard_normal(156)))
        return estimate("sir", dated(counts.tolist()))["settings"]["cases.dispersion"]["estimate"]

    assert learned(0.1) == pytest.approx(0.1, rel=0.3)
    assert learned(0.4) == pytest.approx(0.4, rel=0.3)


def test_a_weekday_pattern_is_learned_and_kept_out_of_rt():
    pattern = np.array([1.3, 1.2, 1.1, 1.1, 1.0, 0.8, 0.5])
    counts = np.random.default_rng(0).poisson(1000 * np.resize(pattern, 70))
    result = estimate("covid19", dated(counts.tolist(), 1), forecast={"horizon": 7, "method": "model"})
    assert quantiles(result)[:, 11] == pytest.approx(1000 * pattern, rel=0.08)
    assert np.ptp(result["rt"]["mean"][-21:]) < 0.1


def test_cases_and_deaths_are_fitted_and_forecast_together():
    with (ROOT / "examples/data/east_java_covid_2020_daily.csv").open() as file:
        rows = list(csv.DictReader(file))[-100:]
    series = [{"of": name, "values": [int(row[name]) for row in rows]} for name in ("cases", "deaths")]
    result = estimate("covid19", {"times": [row["date"] for row in rows], "series": series}, forecast={})
    for each in series:
        assert quantiles(result, each["of"])[0, 11] == pytest.approx(np.mean(each["values"][-7:]), rel=0.25)
    assert "fatality" in result["parameters"]


@pytest.mark.parametrize("method", ["ukf", "enkf", "eakf", "pf"])
def test_any_nonlinear_filter_can_be_named_and_agrees_with_the_default(method):
    request = example("dengue_forecast")
    usual, named = (runner.run(request | {"filter": {"method": each}}).result for each in ("auto", method))
    assert (usual["filter"]["method"], named["filter"]["method"]) == ("ekf", method)
    assert named["rt"]["mean"] == pytest.approx(usual["rt"]["mean"], abs=0.06)
    assert named["rt"]["mean"] != usual["rt"]["mean"]
    assert quantiles(named)[0, 11] == pytest.approx(quantiles(usual)[0, 11], rel=0.1)


def test_a_model_with_negative_states_learns_its_parameter():
    def slopes(u, _):
        return [10 * (u[1] - u[0]), u[0] * (28 - u[2]) - u[1], u[0] * u[1] - 8 / 3 * u[2]]

    times = np.arange(101) * 0.05
    seen = odeint(slopes, [1, 1, 1], times)[1:, 0] + np.random.default_rng(0).normal(0, 0.5, 100)
    lorenz = equations(x=(1, "10 * (y - x)"), y=(1, "x * (r - z) - y"), z=(1, "x * y - 8 / 3 * z")) | {
        "parameters": {"r": 24}
    }
    observations = {"times": times[1:].tolist(), "series": [{"of": "x", "values": seen.tolist()}]}
    found = estimate(lorenz, observations, estimate={"r": {}})["parameters"]["r"]
    assert 26 < found["lower"] < 28 < found["upper"] < 30


def test_parameters_that_enter_as_a_product_are_tied_however_confident_the_prior():
    asked = {"beta": {}, "gamma": {}, "k": {"prior": {"lower": 0.99, "upper": 1.01}}}
    result = estimate(school("k * beta * S * I / 763", k=1), SCHOOL, estimate=asked)
    found = {name: (each["identifiable"], each["tied_to"]) for name, each in result["parameters"].items()}
    assert found == {"beta": (False, ["k"]), "k": (False, ["beta"]), "gamma": (True, [])}
    assert {"not_identifiable", "tied_parameters"} <= codes(result["warnings"])


def test_a_parameter_without_effect_keeps_its_prior():
    asked = {"idle": {"prior": {"lower": 2, "upper": 8}}}
    idle = estimate(school(idle=1), SCHOOL, estimate=asked)["parameters"]["idle"]
    assert [idle["lower"], idle["estimate"], idle["upper"]] == pytest.approx([2, 4, 8])
    assert not idle["identifiable"]


def test_estimates_reach_the_same_answer_from_far_away_and_respect_bounds():
    near, far = (estimate(school(beta=start), SCHOOL, estimate={"beta": {}, "gamma": {}}) for start in (1.5, 0.4))
    assert far["parameters"]["beta"]["estimate"] == pytest.approx(near["parameters"]["beta"]["estimate"], rel=0.05)
    assert estimate(school(), SCHOOL, estimate={"beta": {"max": 1.6}})["parameters"]["beta"]["upper"] <= 1.6


def test_a_lockdown_shows_in_rt_and_is_not_taken_as_proof_of_under_reporting():
    trial = synthetic.lockdown(np.random.default_rng(1))
    result = runner.run(trial.request | {"seed": 1}).result
    assert np.array(result["rt"]["mean"])[[25, 105]] == pytest.approx(trial.rt[[25, 105]], rel=0.15)
    reporting = result["parameters"]["reporting"]
    assert reporting["lower"] < trial.parameters["reporting"] < reporting["upper"]
    assert not reporting["identifiable"]


def test_a_value_in_the_request_fixes_what_the_model_would_learn():
    observations = dated(seasonal_counts(20))
    assert "reporting" in estimate("sir", observations)["parameters"]
    assert "reporting" not in estimate("sir", observations, parameters={"reporting": 0.5})["parameters"]


def test_provenance_gives_the_same_numbers_as_does_the_model_written_out():
    first = runner.run(example("dengue_scenario") | {"seed": None, "estimate": {"biting": {}}}).result
    request = first["provenance"]["request"]
    for again in (request, request | {"model": built_in("dengue").model_dump(mode="json")}):
        result = runner.run(again).result
        assert all(result[key] == first[key] for key in ("rt", "forecast", "scenarios", "parameters"))


def test_progress_never_runs_backwards():
    seen = []
    analyse("estimate", "dengue", seen.append, observations=dated(seasonal_counts(30)), forecast={})
    assert len(seen) > 3
    assert seen == sorted(seen)


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(
    st.sampled_from(["dengue", "covid19"]),
    st.lists(st.none() | st.integers(-5, 30) | st.integers(0, 10**7), min_size=1, max_size=40).filter(any),
    st.sampled_from([1, 7]),
    st.sampled_from([None, 300, 1e8]),
    st.sampled_from(["incidence", "cumulative"]),
)
def test_any_counts_get_ordered_intervals_that_are_never_negative(model, values, days_apart, population, kind):
    result = estimate(model, dated(values, days_apart, type=kind), population=population, forecast={"horizon": 3})
    assert quantiles(result).min() >= 0
    assert (np.diff(quantiles(result)) >= 0).all()
    for band in (result["series"]["cases"]["predicted"], *(each["smoothed"] for each in result["states"].values())):
        assert (np.diff([np.zeros(len(values)), band["lower"], band["mean"], band["upper"]], axis=0) >= 0).all()


@pytest.mark.parametrize(
    ("wish", "field"),
    [
        ({"prior": {"lower": 2, "upper": 1}}, "estimate.beta.prior"),
        ({"prior": {"lower": 1}}, "estimate.beta.prior"),
        ({"prior": {"lower": 1, "upper": 2, "sd": 1}}, "estimate.beta.prior"),
        ({"prior": {"lower": 1, "upper": 5}, "max": 3}, "estimate.beta.prior"),
        ({"min": 3, "max": 2}, "estimate.beta"),
    ],
)
def test_a_prior_that_makes_no_sense_is_refused(wish, field):
    assert refusal("estimate", school(), observations=SCHOOL, estimate={"beta": wish}).field == field


def test_explicit_mode_refuses_a_prior_that_it_would_ignore():
    fields = {"observations": SCHOOL, "estimate": {"beta": {"varying": True}}, "filter": {"P0": 1, "Q": 1, "R": 1}}
    assert "Q lets a parameter vary" in refusal("estimate", school(), **fields).cause
