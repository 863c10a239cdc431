"""Inputs, events and pulses, in every kind of job, against closed forms and SciPy."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from models.errors import JobFailure
from tests.support.analyses import analyse, codes, compartments, equations, lorenz, refusal

DECAY = compartments({"A": 1000, "B": 0}, {"k": 0.1, "share": 0.5}, "", "A -> B: k * A", derived={"out": "k * A"})
MOVE = {"A": "A * (1 - share)", "B": "B + A * share"}
SIS = compartments(
    {"S": 8000, "I": 2000},
    {"beta": 0.25, "gamma": 0.2, "coverage": 0.6, "cure": 0.9},
    "I",
    "S => I: beta * S * I / 1e4",
    "I -> S: gamma * I",
    time_unit="year",
    derived={"prevalence": "I / 1e4"},
    events={"round": {"set": {"I": "I * (1 - cure * coverage)", "S": "S + I * cure * coverage"}}},
)
YEARLY = [{"name": "round", "from": 0.5, "every": 1}]
EXACT = {"P0": 0, "Q": 0, "R": 100}


def infected(coverages, cure=0.9):
    """At the end of each year, with a round in its middle."""
    level, path = 2000.0, []
    for coverage in coverages:
        for kept in (1 - cure * coverage, 1):
            level = solve_ivp(lambda _, i: 0.05 * i - 0.25 * i * i / 1e4, (0, 0.5), [level], rtol=1e-11).y[0, -1] * kept
        path.append(level)
    return path


def seen(values, **series):
    return {"times": list(range(1, len(values) + 1)), "series": [{"of": "I", "values": values, **series}]}


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(
    st.dictionaries(st.integers(-5, 60), st.floats(0, 0.5), min_size=1, max_size=6),
    st.sets(st.integers(0, 50), max_size=5),
    st.sampled_from(["step", "linear"]),
)
def test_a_decay_follows_the_integral_of_its_input_and_its_events(rates, events, between):
    times, values = (list(each) for each in zip(*sorted((t / 5, k) for t, k in rates.items()), strict=True))
    given = {"inputs": {"k": {"times": times, "values": values, "between": between}}}
    given["events"] = [{"at": [each / 5 for each in sorted(events)], "set": MOVE}]
    result = analyse("simulate", DECAY, times=[4, 10], **given)

    def rate(t):
        if t < times[0]:
            return 0.1
        return np.interp(t, times, values) if between == "linear" else values[np.searchsorted(times, t, "right") - 1]

    for index, end in enumerate((4, 10)):
        integral = sum(rate((fifth + 0.5) / 5) for fifth in range(5 * end)) / 5
        left = 1000 * math.exp(-integral) * 0.5 ** sum(each < 5 * end for each in events)
        assert result["states"]["A"][index] == pytest.approx(left, rel=1e-7)
        assert result["derived"]["out"][index] == pytest.approx(rate(end) * left, rel=1e-7, abs=1e-9)


@pytest.mark.parametrize("method", ["ekf", "ukf", "enkf", "eakf", "pf"])
def test_every_filter_and_its_forecast_stop_at_each_round(method):
    truth, inputs = infected([0.6, 0.6, 0.3, 0.3, 0.8]), {"coverage": {"times": [2.5, 4.5], "values": [0.3, 0.8]}}
    fields = {"observations": seen(truth[:3]), "forecast": {"horizon": 2}, "seed": 1}
    result = analyse(
        "estimate", SIS, events=YEARLY, inputs=inputs, filter=EXACT | {"method": method, "members": 8}, **fields
    )
    assert result["states"]["I"]["predicted"]["mean"] == pytest.approx(truth[:3], rel=1e-6)
    assert [step[11] for step in result["forecast"]["I"]["quantiles"]] == pytest.approx(truth[3:], abs=1.5)
    assert result["findings"][0]["code"] == "trend_between_rounds"
    assert "only for the instant t = 3" in result["stability"]["conclusion"]["message"]


@pytest.mark.parametrize("noise", [{}, {"P0": {"cure": 0.01}, "Q": 0, "R": 1}])
def test_the_effect_of_an_event_is_estimated(noise):
    values = [round(each) for each in infected([0.6] * 6, cure=0.7)]
    fields = {"observations": seen(values, sd=[2] * 6), "parameters": {"cure": 0.75}, "initial_state": {"I": 2000}}
    cure = analyse("estimate", SIS, events=YEARLY, estimate={"cure": {"max": 1}}, filter=noise, **fields)
    assert cure["parameters"]["cure"]["estimate"] == pytest.approx(0.7, abs=0.03)


def test_scenarios_change_inputs_and_stop_or_add_events():
    scenarios = {
        (0, 0): {"events": [{"name": "round", "at": []}]},
        (0.6, 0.9): {"inputs": {"coverage": {"times": [3.2], "values": [0.9]}}},
        (0.75, 0.75): {"multiply": {"coverage": 1.25}},
        (0.6, 1 / 0.9 / 2): {
            "from": 3,
            "events": [{"name": "round", "at": [3.5], "set": {"I": "I/2", "S": "S + I/2"}}],
        },
    }
    forecast = {"horizon": 2, "scenarios": [each | {"name": str(key)} for key, each in scenarios.items()]}
    fields = {"observations": seen(infected([0.6] * 2)), "filter": EXACT | {"R": 1e-6}, "seed": 1}
    result = analyse("estimate", SIS, events=YEARLY, forecast=forecast, **fields)
    for coverages, outcome in zip(scenarios, result["scenarios"], strict=True):
        medians = [step[11] for step in outcome["series"]["I"]["quantiles"]]
        assert medians == pytest.approx(infected([0.6, 0.6, *coverages])[2:], rel=1e-5)


@pytest.mark.parametrize(("name", "code"), [("gamma", "trend_between_rounds"), ("beta", "trend_growing")])
def test_pulses_of_treatment_are_rounds_and_bursts_of_transmission_are_not(name, code):
    usual = SIS["parameters"][name]
    inputs = {name: {"times": [0.5, 0.52, 1.5, 1.52, 2.5, 2.52], "values": [10 * usual, usual] * 3}}
    result = analyse(
        "estimate",
        SIS,
        initial_state={"S": 9900, "I": 100},
        inputs=inputs,
        observations=seen([100] * 3),
        filter=EXACT | {"R": 1e4},
    )
    assert result["findings"][0]["code"] == code


def test_dated_events_keep_their_day_of_the_month():
    months = {"times": ["2023-01", "2023-02", "2023-03"], "series": [{"of": "A", "values": [500, 250, 125]}]}
    events = [{"from": "2023-01-01", "every": "monthly", "set": MOVE}]
    result = analyse("estimate", DECAY, parameters={"k": 0}, events=events, observations=months, filter=EXACT)
    assert result["states"]["A"]["predicted"]["mean"] == pytest.approx([500, 250, 125])


def test_the_other_kinds_have_the_events_too():
    truth, timed = infected([0.6] * 3), {"events": YEARLY}
    scheme = analyse("discretization", SIS, times=[1, 2, 3], steps=[0.3], method="rk4", **timed)
    assert scheme["runs"][0]["states"]["I"] == pytest.approx(truth, rel=1e-6)
    twin = analyse("twin", SIS, filter=EXACT, observe=["I"], periods=3, runs=1, **timed)
    assert twin["example"]["truth"]["I"] == pytest.approx(truth, rel=1e-6)
    nudged = analyse("perturbation", SIS, perturb={"I": 1}, duration=3, points=31, **timed)
    assert nudged["reference"]["states"]["I"][10::10] == pytest.approx(truth, rel=1e-6)
    past = analyse("backtest", SIS, observations=seen(truth), filter=EXACT, forecast={"horizon": 1}, seed=1, **timed)
    assert past["forecasts"][0]["quantiles"][0][11] == pytest.approx(truth[2], abs=1.5)
    swept = analyse("sweep", SIS, observations=seen(truth), filter=EXACT, grid={"parameters.cure": [0.5, 0.9]}, **timed)
    assert swept["rows"][1]["metrics"]["I"]["one_step"]["rmse"] == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(
    ("pulse", "area"),
    [
        ("max(0, min(1, min((t - c) / 0.001, (c + 1 - t) / 0.001)))", 0.999),
        ("exp(-((t - c) / 0.01)^2) / 0.01", math.sqrt(math.pi)),
        ("50 * (tanh(1e4 * (t - c)) - tanh(1e4 * (t - c - 0.01)))", 1.0),
        ("10 / (1 + exp(-900 * (t - c))) / (1 + exp(900 * (t - c - 0.1)))", 1.0),
        ("100 / (1 + ((t - c) / 0.01)^4)", math.pi / math.sqrt(2)),
        ("100 * max(0, 1 - abs(t - c) / 0.01)", 1.0),
    ],
)
@pytest.mark.parametrize("centre", [100, 217.31])
def test_no_pulse_is_stepped_over(pulse, area, centre):
    model = compartments({"A": 1000}, {"c": centre}, "", f"A ->: A * {pulse}")
    left = pytest.approx([1000 * math.exp(-area)], rel=1e-5)
    assert analyse("simulate", model, times=[365])["states"]["A"] == left
    once = {"times": [365], "start": 0, "series": [{"of": "A", "values": [1]}]}
    result = analyse("estimate", model, observations=once, filter=EXACT)
    assert result["states"]["A"]["predicted"]["mean"] == left


def test_a_pulse_that_cannot_be_located_is_warned_of():
    model = compartments({"A": 1000}, {"c": 2.5, "k": 1}, "", "A ->: k * A * exp(-((t - c) / 0.01)^2)")
    counts = {"times": [2, 4], "series": [{"of": "A", "values": [1000, 980]}]}
    for name, expected in (("c", {"pulse_may_move"}), ("k", set())):
        result = analyse("estimate", model, observations=counts, filter=EXACT, estimate={name: {}})
        assert codes(result["warnings"]) & {"pulse_may_move"} == expected
    fixed = analyse("simulate", model, times=[4], integrator={"method": "rk4", "step": 1})
    assert codes(fixed["warnings"]) == {"pulse_within_step"}
    assert codes(analyse("simulate", equations(x=(1, "sin(4000 * t)")), times=[40])["warnings"]) == {
        "pulses_unresolved"
    }


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"inputs": {"k": {"times": [2, 1], "values": [1, 1]}}}, "inputs.k.times[1]"),
        ({"inputs": {"k": {"times": [1, 2], "values": [1]}}}, "inputs.k.values"),
        ({"inputs": {"k": {"times": ["2020-01"], "values": [1]}}}, "inputs.k.times[0]"),
        ({"inputs": {"K2": {"times": [1], "values": [1]}}}, "inputs"),
        ({"inputs": {"k": {"column": "rain"}}}, "inputs.k.column"),
        ({"events": [{"at": [2, 1], "set": MOVE}]}, "events[0].at[1]"),
        ({"events": [{"at": [1]}]}, "events[0]"),
        ({"events": [{"from": 1, "set": MOVE}]}, "events[0]"),
        ({"events": [{"from": 0, "every": 1e-9, "set": MOVE}]}, "events[0].every"),
        ({"events": [{"at": [1], "set": {"C": 1}}]}, "events[0].set"),
        ({"events": [{"at": [1], "set": {"A": "A - 2000"}}]}, "events[0].set.A"),
        (
            {"events": [{"at": [1], "set": MOVE}], "inputs": {"share": {"times": [1], "values": [65]}}},
            "events[0].set.A",
        ),
    ],
)
def test_bad_inputs_and_events_are_refused_by_field(fields, field):
    assert refusal("simulate", DECAY, times=[5], **fields).field == field


def test_an_event_that_empties_a_state_only_later_fails_by_field():
    events, counts = [{"at": [9], "set": {"A": "A - 500"}}], {"times": [10], "start": 0}
    counts["series"] = [{"of": "B", "values": [600]}]
    for kind, fields in (("simulate", {"times": [10]}), ("estimate", {"observations": counts, "filter": EXACT})):
        with pytest.raises(JobFailure, match=r"events\[0\].set.A: The event makes A negative"):
            analyse(kind, DECAY, events=events, **fields)


def test_the_cycle_of_yearly_rounds_has_its_closed_form():
    result = analyse("stability", SIS, events=YEARLY, period=1, scan={"parameter": "coverage", "points": 3, "to": 1})
    assert result["cycle"]["multipliers"] == pytest.approx([0.46 * math.exp(0.05)])
    assert result["r0"] == pytest.approx(0.25 / (0.2 - math.log(0.46)))
    assert result["scan"]["threshold"] == pytest.approx((1 - math.exp(-0.05)) / 0.9)
    assert result["r0_elasticity"]["beta"] == pytest.approx(1)
    assert (result["conclusion"]["code"], result["warnings"]) == ("cycle_stable", [])
    uneven = analyse("stability", SIS, events=[{"name": "round", "at": [0.5, 1.8]}], period=1)
    assert codes(uneven["warnings"]) == {"cycle_does_not_repeat"}


def test_pulse_vaccination_has_the_threshold_of_shulgin_stone_and_agur():
    flows = "-> S: mu", "S => I: beta * S * I", "I -> R: 100 * I", "S ->: mu * S", "I ->: mu * I", "R ->: mu * R"
    model = compartments({"S": 0.9, "I": 0.1, "R": 0}, {"mu": 0.02, "beta": 1800}, "I", *flows)
    events = [{"at": [0], "set": {"S": "S / 2", "R": "R + S / 2"}}]
    susceptible = 1 - 0.5 * math.expm1(0.04) / (0.04 * (math.exp(0.04) - 0.5))
    assert analyse("stability", model, events=events, period=2)["r0"] == pytest.approx(1800 * susceptible / 100.02)


def test_without_anything_that_repeats_the_cycle_has_the_usual_r0():
    assert analyse("stability", "dengue", period=30)["r0"] == pytest.approx(analyse("stability", "dengue")["r0"])


def test_inflation_is_the_fading_memory_filter():
    noise = {"P0": 4, "Q": 1, "R": 9, "inflation": 1.5}
    counts = {"times": [1, 2], "series": [{"of": "x", "values": [0, 0]}]}
    first = 1.5 * 4 + 1
    variances = [first, 1.5 * first * 9 / (first + 9) + 1]
    for method, tolerance in (("kf", 1e-9), ("ukf", 1e-9), ("enkf", 0.02), ("eakf", 0.02), ("pf", 0.02)):
        chosen = noise | {"method": method, "members": 50_000}
        result = analyse("estimate", equations(x=(0, "0 * x")), observations=counts, filter=chosen, seed=1)
        assert result["states"]["x"]["predicted"]["sd"] == pytest.approx(np.sqrt(variances), rel=tolerance)


def test_filters_that_lose_lorenz_63_are_named_and_inflation_and_jitter_keep_them_on_track():
    def twin(ekf, pf):
        noise = {"method": "ekf", "P0": 2, "Q": 0, "R": 2} | ekf
        fields = {"observe": ["x", "y", "z"], "period": 0.25, "periods": 200, "runs": 4, "seed": 1}
        compared = [{"method": "pf", "members": 300} | pf]
        result = analyse("twin", lorenz(), filter=noise, compare=compared, uncertain_start=True, **fields)
        return result["conclusion"], [min(c["rate"] for c in each["coverage"].values()) for each in result["filters"]]

    conclusion, plain = twin({}, {})
    assert max(plain) < 0.5
    assert conclusion["code"] == "intervals_too_narrow"
    assert all(word in conclusion["message"] for word in ("ekf", "pf", "inflation", "jitter"))
    assert min(twin({"inflation": 3}, {"jitter": 0.5})[1]) > 0.85


@pytest.mark.parametrize("name", ["dengue", "malaria"])
def test_mosquito_totals_set_their_density(name):
    def cases(**fields):
        return analyse("simulate", name, times=[60], **fields)["flows"]["cases"]["cumulative"]

    start = analyse("simulate", name, times=[0], parameters={"mosquitoes": 7})["states"]
    totals = {state: start[state][0] for state in ("Sv", "Ev", "Iv")}
    assert cases(initial_state=totals) == pytest.approx(cases(parameters={"mosquitoes": 7}))
    assert cases(inputs={"mosquitoes": {"times": [0], "values": [0]}}) < cases() < cases(initial_state=totals)
