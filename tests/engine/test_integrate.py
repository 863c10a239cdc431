import numpy as np
import pytest
from scipy.integrate import solve_ivp

from models.engine.dynamics import Dynamics
from models.engine.integrate import advance
from models.language.parser import parse
from models.limits import Limits
from models.schema.job import Integrator


def dynamics(**rates):
    return Dynamics(list(rates), {name: parse(text, name, Limits()) for name, text in rates.items()}, {})


def advanced(system, start, end, **integrator):
    members = np.array(start, dtype=float).reshape(len(system.rows), -1)
    advance(system.stepper(Integrator(**integrator)), members, 0.0, float(end))
    return members


@pytest.mark.parametrize(("method", "order"), [("euler", 1), ("rk4", 4)])
def test_fixed_steps_converge_at_their_order_when_rates_depend_on_time(method, order):
    system = dynamics(x="cos(t) * x")
    errors = [abs(advanced(system, [1], 2, method=method, step=h).item() - np.exp(np.sin(2))) for h in (0.02, 0.01)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize(("length", "step", "steps"), [(0.3, 0.1, 3), (0.1 + 0.2, 0.1, 3), (1, 0.3, 4), (1, 5, 1)])
def test_an_interval_is_cut_into_equal_steps_allowing_for_rounding(length, step, steps):
    end = advanced(dynamics(x="x"), [1], length, method="euler", step=step).item()
    assert end == pytest.approx((1 + length / steps) ** steps, rel=1e-14)


def test_the_automatic_integrator_solves_robertsons_stiff_problem():
    system = dynamics(a="-0.04*a + 1e4*b*c", b="0.04*a - 1e4*b*c - 3e7*b^2", c="3e7*b^2")

    def slopes(_, y):
        return [-0.04 * y[0] + 1e4 * y[1] * y[2], 0.04 * y[0] - 1e4 * y[1] * y[2] - 3e7 * y[1] ** 2, 3e7 * y[1] ** 2]

    reference = solve_ivp(slopes, (0, 1000), [1, 0, 0], "Radau", rtol=1e-10, atol=1e-16).y[:, -1]
    assert advanced(system, [1, 0, 0], 1000)[:, 0] == pytest.approx(reference, rel=1e-5)


@pytest.mark.parametrize("speed", [1.0, 1e6])
def test_sensitivities_are_the_derivative_of_the_flow_whether_stiff_or_not(speed):
    system = dynamics(x=f"-{speed} * (x - y)", y="-y^2").with_sensitivities()

    def flow(start):
        return solve_ivp(
            lambda _, v: [-speed * (v[0] - v[1]), -(v[1] ** 2)], (0, 1), start, "Radau", rtol=1e-11, atol=1e-13
        ).y[:, -1]

    start = np.array([2.0, 1.0])
    differences = np.array([(flow(start + nudge) - flow(start - nudge)) / 2e-4 for nudge in 1e-4 * np.eye(2)]).T
    assert advanced(system, [[2, 2], [1, 1], [1, 0], [0, 1]], 1)[2:] == pytest.approx(differences, abs=1e-6)


def test_a_solution_that_blows_up_is_marked_and_spares_the_other_members():
    ends = advanced(dynamics(x="x^2"), [2.0, 0.5], 1)[0]
    assert np.isnan(ends[0])
    assert ends[1] == pytest.approx(1.0, rel=1e-6)
