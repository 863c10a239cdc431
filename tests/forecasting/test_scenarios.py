"""A scenario acts, within its parameters' bounds, or is refused with the reason. All counts are made up."""

import math

import pytest

from models.catalogue import built_in_models
from models.errors import InvalidRequest
from tests.support.analyses import analyse, codes, refusal
from tests.support.filtering import observed

CERTAIN = {"P0": 0, "Q": 0, "R": 1}
STEADY = observed(list(range(7, 71, 7)), cases=[80, 75, 90, 82, 71, 88, 79, 85, 77, 81])
CHANCE = {
    "states": {"x": 1},
    "parameters": {"p": {"value": 0.5, "min": 0.2, "max": 1}, "extra": 0, "idle": 1},
    "flows": [{"name": "cases", "to": "x", "rate": "100 * p + extra * idle"}],
    "reporting": {"cases": 1},
}


def run(model, observations, scenario, horizon=2, **fields):
    forecast = {"horizon": horizon, "scenarios": [scenario]}
    return analyse("estimate", model, observations=observations, forecast=forecast, seed=1, **fields)


def averted(result, series="cases"):
    return result["scenarios"][0]["series"][series]["averted_percent"]["estimate"]


@pytest.mark.parametrize("noise", [CERTAIN, {}], ids=["explicit", "automatic"])
@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        ({"parameters": {"immune": 0.7}}, "only sets the initial state"),
        ({"multiply": {"beta": 0.5, "fatality": 0.5}}, "no rate or reading that leads to cases"),
        ({"multiply": {"N": 2}}, "only sizes the model"),
        ({"multiply": {"incidence": 2}}, "only sizes the model"),
    ],
)
def test_a_parameter_that_cannot_act_is_refused(scenario, cause, noise):
    problem = refusal("estimate", "seir", observations=STEADY, filter=noise, forecast={"scenarios": [scenario]})
    assert cause in str(problem)
    assert "beta, gamma" in str(problem)


@pytest.mark.parametrize(
    ("model", "name", "fields", "cause"),
    [
        ("seir", "reporting", {"filter": CERTAIN}, "applies only in automatic mode"),
        (CHANCE, "extra", {}, "no factor changes it"),
        (
            CHANCE | {"parameters": {"p": "q / 2", "q": 1, "extra": 0, "idle": 1}},
            "q",
            {"estimate": {"p": {}}},
            "no rate",
        ),
    ],
)
def test_what_can_act_depends_on_the_request(model, name, fields, cause):
    forecast = {"scenarios": [{"multiply": {name: 0.5}}]}
    assert cause in str(refusal("estimate", model, observations=STEADY, forecast=forecast, **fields))


@pytest.mark.parametrize("model", ["dengue", "malaria"])
def test_fewer_mosquitoes_act_as_fewer_infectious_bites(model):
    fewer, safer = (run(model, STEADY, {"multiply": {name: 0.5}}, 8, filter=CERTAIN) for name in ("mosquitoes", "p_h"))
    assert averted(fewer) == pytest.approx(averted(safer))
    assert averted(fewer) > 20


@pytest.mark.parametrize("mosquitoes", [0.5, 2])
def test_r0_of_dengue_is_the_textbook_one(mosquitoes):
    susceptible = 1.0  # Immunity wanes, so none is left at the disease-free point.
    squared = mosquitoes * 0.32**2 * 0.5 * 0.5 * susceptible / 0.2 * (0.1 / (0.1 + 0.1)) / 0.1
    assert analyse("stability", "dengue", parameters={"mosquitoes": mosquitoes})["r0"] == pytest.approx(
        math.sqrt(squared)
    )


def test_a_reported_share_changes_the_reports_and_not_the_infections():
    # A response to the reports would slightly change the size of the process noise.
    fields = {"population": 1e6, "estimate": {"beta": {"varying": {"feedback": 0}}}}
    result = run("seir", STEADY, {"multiply": {"reporting": 0.5}}, 8, **fields)
    assert averted(result) == pytest.approx(50, abs=1e-4)


@pytest.mark.parametrize(("factor", "percent", "binds"), [(5, -100, True), (0, 60, True), (1.5, -50, False)])
def test_a_factor_stops_at_the_bound(factor, percent, binds):
    result = run(CHANCE, observed(cases=[50, 50]), {"multiply": {"p": factor}}, filter=CERTAIN)
    assert averted(result) == pytest.approx(percent)
    assert ("scenario_at_bound" in codes(result["warnings"])) is binds


@pytest.mark.parametrize(
    "fields",
    [
        {"estimate": {"p": {}}, "filter": {"P0": {"p": 0.01}, "Q": 0, "R": 25}},
        {"estimate": {"p": {}}},
        {"estimate": {"p": {"varying": True}}},
    ],
)
def test_a_learned_parameter_stops_at_its_bound_too(fields):
    counts = observed(cases=[50, 48, 53, 50, 47, 52, 50, 51])
    multiplied, at_bound = (
        run(CHANCE, counts, each, **fields) for each in ({"multiply": {"p": 9}}, {"parameters": {"p": 1}})
    )
    assert averted(multiplied) == pytest.approx(averted(at_bound))
    assert "scenario_at_bound" in codes(multiplied["warnings"])


def test_a_varying_parameter_acts_on_a_reading():
    model = {"states": {"x": 100}, "parameters": {"a": {"value": 2, "min": 0}}, "derived": {"y": "a * x"}}
    model["flows"] = [{"from": "x", "rate": "0.001 * x"}]
    result = run(model, observed(y=[200, 195, 205, 198]), {"multiply": {"a": 0.5}}, estimate={"a": {"varying": True}})
    assert averted(result, "y") == pytest.approx(50)


def test_a_scenario_that_still_changes_nothing_says_so():
    result = run(CHANCE, observed(cases=[50, 50]), {"multiply": {"idle": 2}}, filter=CERTAIN)
    assert "scenario_without_effect" in codes(result["warnings"])


@pytest.mark.parametrize("model", ["dengue", "covid19", "malaria_macdonald"])
def test_each_parameter_of_a_built_in_model_acts_or_is_refused(model):
    acting = 0
    for name in built_in_models()[model].parameters:
        try:
            result = run(model, STEADY, {"multiply": {name: 0.5}}, filter=CERTAIN)
        except InvalidRequest:
            continue
        acting += 1
        assert averted(result) != 0, name
    assert acting >= 5
