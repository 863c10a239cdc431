import math

import numpy as np
import pytest

from tests.support.analyses import analyse, codes, compartments, equations, lorenz, refusal

SEASONAL_HOSTS = ["-> S: 1 + sin(t)", "S ->: S / 10", "S => I: S * I / 10", "I ->: I / 2"]


def test_the_lorenz_attractor_has_its_published_exponent():
    result = analyse("perturbation", lorenz(), perturb={"x": 1e-8}, duration=400)
    assert result["lyapunov_exponent"] == pytest.approx(0.9056, abs=0.06)
    assert (result["chaotic"], result["conclusion"]["code"]) == (True, "chaos")


def test_chaos_that_only_the_euler_step_makes_is_found():
    # At a step of 3, Euler's method turns logistic growth into the logistic map at r = 4, whose exponent is log 2.
    euler = {"method": "euler", "step": 3}
    model, fields = equations(x=(0.3, "x * (1 - x)")), {"perturb": {"x": 1e-6}, "duration": 3000}
    result = analyse("perturbation", model, integrator=euler, **fields)
    assert (result["chaotic"], result["lyapunov_exponent"]) == (True, pytest.approx(math.log(2) / 3, rel=0.03))
    assert not analyse("perturbation", model, **fields)["chaotic"]


@pytest.mark.parametrize(
    ("model", "nudged", "exponent", "code"),
    [
        (equations(x=(1, "-x / 10")), "x", -0.1, "nudge_fades"),
        (equations(x=(1, "x")), "x", 1, "still_parting"),
        (equations(x=(0, "x / 10 + y"), y=(0, "y / 10 - x")), "x", 0.1, "still_parting"),
        (equations(x=(0, "x * (1 - x)")), "x", -1, "instability_not_chaos"),
        (equations(x=(0, "y"), y=(0, "(1 - x^2) * y - x")), "x", 0, "instability_not_chaos"),
        (equations(x=(1, "y"), y=(0, "-x")), "x", 0, "nudge_stays_small"),
        (compartments({"S": 10, "I": 0}, {}, "I", *SEASONAL_HOSTS), "S", 0.5, "still_parting"),
    ],
    ids=["decay", "growth", "spiral", "settling", "limit cycle", "centre", "invadable seasons"],
)
def test_parting_without_chaos_is_not_called_chaos(model, nudged, exponent, code):
    result = analyse("perturbation", model, perturb={nudged: 1e-5}, duration=200)
    assert result["lyapunov_exponent"] == pytest.approx(exponent, abs=0.015)
    assert (result["chaotic"], result["conclusion"]["code"]) == (False, code)


def test_the_separation_matches_the_closed_form():
    result = analyse("perturbation", equations(x=(1, "-x"), y=(1, "-x")), perturb={"x": 3e-6, "y": 7e-6}, duration=5)
    left = np.exp(-np.array(result["times"]))
    np.testing.assert_allclose(result["separation"], np.hypot(3e-6 * left, 4e-6 + 3e-6 * left), rtol=1e-6)


def test_the_exponent_is_the_leading_eigenvalue_even_when_it_would_underflow():
    result = analyse("perturbation", "malaria_ross", perturb={"X": 1e-5}, duration=1e5, points=21)
    assert (result["lyapunov_exponent"], result["warnings"]) == (pytest.approx(-0.2316446, rel=1e-4), [])


def test_an_exponent_that_changes_along_the_path_gets_a_warning():
    result = analyse("perturbation", equations(x=(0, "x * (1 - x)")), perturb={"x": 1e-9}, duration=40)
    assert codes(result["warnings"]) == {"exponent_unsettled"}


@pytest.mark.parametrize(
    ("perturb", "words"), [({"Z": 1}, "not a state"), ({"X": -1}, "outside its range"), ({"Y": 1e-30}, "too small")]
)
def test_a_bad_nudge_is_refused(perturb, words):
    assert words in refusal("perturbation", "malaria_ross", perturb=perturb, duration=1).cause
