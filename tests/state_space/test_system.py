import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from models.catalogue import built_in, built_in_models
from models.inference.fisher_scoring import Predictions, find_mode
from models.language.expression import evaluate, number
from models.language.priors import Link
from models.language.resolve import resolve
from models.state_space.coordinates import StateCoordinates
from models.state_space.measurement import Measurement


@settings(derandomize=True, database=None)
@given(st.sampled_from([Link(), Link(0), Link(-2, 5), Link(upper=3)]), st.floats(-10, 10))
def test_a_link_and_its_formulas_are_inverses_within_the_bounds(link, coordinate):
    value = link.value(coordinate)
    assert link.lower < value < link.upper
    formulas = link.value_formula(number(coordinate)), link.coordinate_formula(number(value), number(0))
    assert [*evaluate(formulas, {}), link.coordinate(value)] == pytest.approx([value, coordinate, coordinate], abs=1e-8)


@pytest.mark.parametrize("name", built_in_models())
def test_states_survive_the_trip_through_their_coordinates(name):
    model = resolve(built_in(name))
    states, random = StateCoordinates(model), np.random.default_rng(0)
    start = {state: (value or 0.1) * random.uniform(0.5, 1) for state, value in model.initial_state.items()}
    constants = states.constants(start)
    coordinates = dict(zip(states.encode, evaluate(states.encode.values(), start | constants), strict=True))
    assert evaluate(states.decode.values(), coordinates | constants) == pytest.approx(list(start.values()))


@pytest.mark.parametrize(("mean", "dispersion"), [(5, 0.1), (30, 0.3), (1000, 0.5)])
def test_the_filter_is_told_the_moments_of_the_counts_that_forecasts_draw(mean, dispersion):
    counts, random = Measurement("cases", True, False, 1.0), np.random.default_rng(0)
    drawn = counts.report(np.full(100_000, float(mean)), np.array(dispersion), random.standard_normal(100_000), random)
    centre, variance = evaluate(counts.moments(number(mean), number(dispersion)), {"cases.unit": 1.0})
    assert drawn.mean() == pytest.approx(mean, rel=0.01)
    assert counts.scaled(drawn).mean() == pytest.approx(centre, abs=0.02)
    assert counts.scaled(drawn).var() == pytest.approx(variance, rel=0.2)


def test_the_search_finds_the_exact_posterior_of_a_linear_regression():
    random = np.random.default_rng(0)
    design = random.standard_normal((50, 3))
    seen = design @ [2.0, -1.0, 0.5] + random.standard_normal(50)

    def judge(point):
        return Predictions(-np.sum((seen - design @ point) ** 2) / 2, seen, design @ point, np.ones(50))

    mode = find_mode(judge, np.zeros(3), judge(np.zeros(3)), 1e9)
    assert mode.information == pytest.approx(design.T @ design, rel=1e-5)
    assert mode.point == pytest.approx(np.linalg.solve(design.T @ design + np.eye(3), design.T @ seen), abs=1e-3)
    assert math.isfinite(mode.log_posterior) and mode.settled
