import numpy as np
import pytest
from scipy.integrate import solve_ivp

from models.errors import JobFailure
from tests.support.analyses import analyse, codes, compartments, equations, refusal

DECAY = compartments({"A": 100, "B": 0}, {}, "", "A -> B: A / 2", derived={"ratio": "A / B"})
DECAY["flows"][0]["name"] = "moved"


def test_states_flows_and_derived_quantities_match_the_closed_form():
    times = np.array([0, 1, 2.5, 40])
    result, left = analyse("simulate", DECAY, times=times.tolist()), 100 * np.exp(-times / 2)
    assert result["states"]["A"] == pytest.approx(left, rel=1e-7)
    assert result["flows"]["moved"] == {
        "rate": pytest.approx(left / 2, rel=1e-7),
        "incidence": pytest.approx(-np.diff([100, *left]), rel=1e-7),
        "cumulative": pytest.approx(100 - left, rel=1e-7),
    }
    assert result["derived"]["ratio"] == [None, *(pytest.approx(a / (100 - a), rel=1e-6) for a in left[1:])]


def test_robertsons_stiff_problem_matches_scipy():
    def slopes(_, y):
        return [-0.04 * y[0] + 1e4 * y[1] * y[2], 0.04 * y[0] - 1e4 * y[1] * y[2] - 3e7 * y[1] ** 2, 3e7 * y[1] ** 2]

    times = [0.4, 400, 4e7]
    model = compartments(
        {"A": 1, "B": 0, "C": 0}, {}, "", "A -> B: 0.04 * A", "B -> A: 1e4 * B * C", "B -> C: 3e7 * B^2"
    )
    expected = solve_ivp(slopes, (0, times[-1]), [1, 0, 0], "Radau", times, rtol=1e-9, atol=1e-18).y
    states = analyse("simulate", model, times=times)["states"]
    np.testing.assert_allclose([states[name] for name in "ABC"], expected, rtol=1e-5)


def test_seasons_are_not_stepped_over_when_times_are_whole_years_apart():
    result = analyse("simulate", equations(x=(0, "cos(2 * pi * t)^2")), times=[16])
    assert result["states"]["x"] == pytest.approx([8])


def test_a_fixed_step_is_taken_as_given_and_a_negative_count_is_named():
    result = analyse("simulate", DECAY, times=[3, 6], integrator={"method": "euler", "step": 3})
    assert (result["states"]["A"], codes(result["warnings"])) == ([-50, 25], {"negative_from_step"})


def test_a_flow_from_an_empty_state_is_named():
    result = analyse("simulate", compartments({"A": 1}, {}, "", "A ->: 1"), times=[2])
    assert codes(result["warnings"]) == {"negative_from_flow"}


def test_a_blow_up_fails_with_the_state_and_the_time():
    with pytest.raises(JobFailure, match="x cannot be followed as far as time 2"):
        analyse("simulate", equations(x=(1, "x^2")), times=[0.5, 2, 3])


@pytest.mark.parametrize(
    ("fields", "field", "limit"),
    [
        ({"times": [1, 3, 3]}, "times[2]", None),
        ({"times": [-1]}, "times[0]", None),
        ({"times": list(range(20_001))}, "times", "max_observations"),
        ({"times": [1e9], "integrator": {"method": "rk4", "step": 1e-9}}, "integrator", "max_work"),
    ],
)
def test_bad_times_are_refused(fields, field, limit):
    problem = refusal("simulate", DECAY, **fields)
    assert (problem.field, problem.limit) == (field, limit)
