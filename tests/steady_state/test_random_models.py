"""Properties of random host-vector and staged models, with the Jacobian's own eigenvalues as the judge."""

import numpy as np
import pytest
import sympy

from tests.support.analyses import analyse, compartments


def random_model(seed):
    """Up to four infected stages; open or closed; spread directly or by a vector; 500 to 3e8 people."""
    random = np.random.default_rng(seed)
    stages = [f"I{index}" for index in range(random.integers(1, 5))]
    rates = {f"g{index}": 10 ** random.uniform(-2, 0) for index in range(len(stages))}
    rates |= {"w": 10 ** random.uniform(-4, -1), "mu": 10 ** random.uniform(-5, -2) * int(random.integers(2))}
    rates |= {"N": 10 ** random.uniform(2.7, 8.5), "beta": 10 ** random.uniform(-2, 0.5)}
    states = {"S": "N - 1", "R": 0} | dict.fromkeys(stages, 0) | {"I0": 1}
    infectious = " + ".join(f"{random.uniform(0.1, 1):.2f} * {stage}" for stage in stages)
    flows = [f"I{index} -> {after}: g{index} * I{index}" for index, after in enumerate([*stages[1:], "R"])]
    flows += ["R -> S: w * R", "-> S: mu * N", *(f"{state} ->: mu * {state}" for state in states)]
    if random.integers(2):
        return compartments(states, rates, " ".join(stages), f"S => I0: beta * S * ({infectious}) / N", *flows)
    flows += ["S => I0: beta * S * Y / N", f"X => Y: beta * X * ({infectious}) / N"]
    flows += ["-> X: 0.2 * N", "X ->: 0.1 * X", "Y ->: 0.1 * Y"]
    return compartments(states | {"X": "N", "Y": 0}, rates, " ".join([*stages, "Y"]), *flows)


@pytest.mark.parametrize("seed", range(40))
def test_routh_hurwitz_agrees_with_the_eigenvalues_and_r0_with_both(seed):
    result = analyse("stability", random_model(seed))
    expected = [("disease_free", "unstable"), ("endemic",)] if result["r0"] > 1 else [("disease_free", "stable")]
    assert len(result["equilibria"]) == len(expected)
    for point, wanted in zip(result["equilibria"], expected, strict=True):
        assert (point["kind"], point["verdict"])[: len(wanted)] == wanted
        growing = sum(np.linalg.eigvals(point["jacobian"]).real > 1e-12)
        assert point["routh_hurwitz"]["sign_changes"] == growing
        assert (point["verdict"] == "unstable") == (growing > 0)
        assert point["routh_hurwitz"]["imaginary_axis_roots"] == point["neutral_directions"]


@pytest.mark.parametrize("seed", range(40, 60))
def test_r0_crosses_one_where_the_disease_free_point_loses_stability(seed):
    model = random_model(seed)
    threshold = analyse("stability", model, scan={"parameter": "beta", "points": 2})["scan"]["threshold"]
    below, above = (analyse("stability", model, parameters={"beta": threshold * k}) for k in (1 - 1e-5, 1 + 1e-5))
    assert below["r0"] < 1 < above["r0"]
    assert [point["verdict"] for point in below["equilibria"]] == ["stable"]
    assert [point["verdict"] for point in above["equilibria"]] == ["unstable", "stable"]


@pytest.mark.parametrize("seed", range(8))
def test_the_polynomial_is_the_exact_one_of_the_jacobian(seed):
    for point in analyse("stability", random_model(seed))["equilibria"]:
        exact = sympy.Matrix(point["jacobian"]).applyfunc(sympy.Rational).charpoly().all_coeffs()
        kept = len(exact) - point["neutral_directions"]
        assert point["characteristic_polynomial"][:kept] == pytest.approx([*map(float, exact[:kept])], rel=1e-7, abs=0)


@pytest.mark.parametrize("seed", range(8))
def test_an_equilibrium_stays_where_it_is(seed):
    model = random_model(seed)
    for point in analyse("stability", model)["equilibria"]:
        later = analyse("simulate", model, initial_state=point["state"], times=[10])["states"]
        assert {name: values[0] for name, values in later.items()} == pytest.approx(point["state"], rel=1e-9)
