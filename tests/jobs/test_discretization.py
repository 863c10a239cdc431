import math

import pytest

from tests.support.analyses import analyse, codes, equations, refusal

DECAY = equations(x=(1, "-x"))


def euler_error(steps):
    return abs((1 - 1 / steps) ** steps - math.exp(-1))


def test_errors_match_the_closed_form():
    runs = analyse("discretization", DECAY, steps=[0.01, 0.1], times=[1])["runs"]
    assert [run["max_error"] for run in runs] == pytest.approx([euler_error(100), euler_error(10)], rel=1e-8)
    assert [run["order"] for run in runs] == [pytest.approx(math.log10(euler_error(10) / euler_error(100))), None]


@pytest.mark.parametrize(("method", "order"), [("euler", 1), ("rk4", 4)])
def test_the_order_ignores_runs_that_diverge_or_reach_rounding(method, order):
    result = analyse("discretization", "malaria_ross", method=method, steps=[1, 0.05, 0.01, 1e-4], times=[1, 5, 50])
    assert result["order"] == pytest.approx(order, abs=0.15)
    assert [run["diverged"] for run in result["runs"]] == [True, False, False, False]
    assert (result["runs"][0]["states"]["X"][-1], result["runs"][0]["max_error"]) == (None, None)


def test_a_run_that_swings_wider_has_diverged_before_it_overflows():
    result = analyse("discretization", DECAY, steps=[3], times=[30])
    assert (result["runs"][0]["states"]["x"], result["runs"][0]["diverged"]) == ([1024], True)
    assert (result["order"], result["conclusion"]["code"]) == (None, "scheme_diverges")


@pytest.mark.parametrize("steps", [[0.5], [1e-4], [0.1, 0.001]])
def test_the_largest_step_is_found_wherever_the_given_steps_lie(steps):
    fewest = next(count for count in range(1, 1000) if euler_error(count) <= 1e-3)
    result = analyse("discretization", DECAY, steps=steps, times=[1], tolerance=1e-3)
    assert result["largest_step"] == pytest.approx(1 / fewest)


def test_a_loose_tolerance_allows_one_step_an_interval():
    assert analyse("discretization", DECAY, steps=[0.3], times=[1, 2], tolerance=1)["largest_step"] == 1


def test_a_tolerance_out_of_reach_is_said():
    result = analyse("discretization", DECAY, steps=[0.1], times=[1], tolerance=1e-15)
    assert (result["largest_step"], result["conclusion"]["code"]) == (None, "tolerance_not_met")


def test_a_step_longer_than_the_intervals_is_reported_as_shortened():
    result = analyse("discretization", DECAY, steps=[5], times=[0, 1, 2])
    assert (result["runs"][0]["step_taken"], codes(result["warnings"])) == (1, {"step_shortened"})


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"steps": [1e-15]}, "steps"),
        ({"times": [0]}, "times"),
        ({"integrator": {"method": "rk4", "step": 1}}, "integrator"),
    ],
)
def test_a_bad_request_is_refused(fields, field):
    assert refusal("discretization", DECAY, **{"steps": [0.1], "times": [1]} | fields).field == field
