import json

import numpy as np
import pytest
from scipy.stats import norm

from models import runner
from models.inference.draws import allotted
from models.inference.fisher_scoring import Predictions, find_mode
from models.inference.importance import Marginal
from tests.support.analyses import ROOT, analyse, codes
from tests.support.counts import dated, estimate, seasonal_counts

FLAT = dated([41, 38, 45, 40, 36, 43, 39, 44, 37, 42, 40, 41])


def request_in(path):
    return json.loads((ROOT / "tests" / f"{path}.json").read_text())["request"]


def test_the_same_counts_give_the_same_answer_however_they_are_sent():
    counts = seasonal_counts(30)
    plain, totals, other = (
        analyse("estimate", "dengue", observations=observations, forecast={}, labels=labels)
        for observations, labels in [
            (dated(counts), {}),
            (dated(np.cumsum(counts).tolist(), type="cumulative"), {"place": "A"}),
            (dated([*counts[:-1], counts[-1] + 1]), {}),
        ]
    )
    assert (plain["rt"], plain["forecast"]) == (totals["rt"], totals["forecast"])
    assert plain["provenance"]["seed"] == totals["provenance"]["seed"] != other["provenance"]["seed"]


def test_an_explicit_ensemble_draws_its_seed():
    fields = {"observations": FLAT, "filter": {"method": "enkf", "members": 10, "P0": 1, "Q": 1, "R": 1}}
    assert len({analyse("estimate", "sir", **fields)["provenance"]["seed"] for _ in range(3)}) > 1


def test_the_seed_moves_a_chance_by_about_a_point_at_most():
    observations = dated(seasonal_counts(66))
    chances = np.array(
        [estimate("dengue", observations, seed=seed)["rt"]["probability_above_one"] for seed in range(6)]
    )
    assert 0.1 < chances[0, -1] < 0.9
    assert np.ptp(chances[:, -1]) < 0.015
    assert chances.std(axis=0).mean() < 0.01


@pytest.mark.parametrize(
    ("model", "parameters"),
    [("seir", {"sigma": 0.0387, "gamma": 0.017}), ("sir", {"gamma": 1.0}), ("dengue", {"mu_v": 0.04, "gamma": 0.05})],
)
def test_flat_counts_mean_rt_near_one_whatever_the_periods(model, parameters):
    assert estimate(model, FLAT, population=2e6, parameters=parameters)["rt"]["mean"][-1] == pytest.approx(1, abs=0.15)


def test_a_constant_rate_that_does_not_fit_is_said_first_with_the_cure():
    request = request_in("cases/answer_constant_rate_falling_counts")
    outcome = runner.run(request)
    first, *others = outcome.result["findings"]
    assert (first["code"], first["values"]["parameter"], outcome.summary["trend"]) == ("trust_poor", "beta", "unclear")
    assert not any(code.startswith("trend") for code in codes(others))
    assert not outcome.result["parameters"]["beta"]["identifiable"]
    cured = runner.run(request | {"estimate": {"beta": {"varying": True}}})
    assert (cured.summary["trend"], "poor_fit" in cured.summary["warnings"]) == ("shrinking", False)


def test_a_share_that_a_lockdown_could_explain_is_not_called_identifiable():
    result = runner.run(request_in("requests/lockdown_read_as_reporting")).result
    assert not result["parameters"]["cases_reporting"]["identifiable"]
    assert "rests_on_constant_rate" in codes(result["warnings"])


def test_a_parameter_that_sets_the_start_is_learned():
    request = request_in("requests/initial_value_not_learned") | {"filter": {}, "parameters": {}}
    # It starts at 20. The school's first day had 3 ill, and growth of about e^1.3 a day.
    assert runner.run(request).result["parameters"]["i0"]["upper"] < 7


@pytest.mark.parametrize("beyond", [None, Predictions(-1e9, np.full(1, 9.0), np.zeros(1), np.ones(1))])
def test_a_search_that_cannot_move_does_not_claim_to_have_settled(beyond):
    def objective(point):
        return Predictions(10 * point[0], np.full(1, 9.0), point, np.ones(1)) if abs(point[0]) < 1e-3 else beyond

    assert not find_mode(objective, np.zeros(1), objective(np.zeros(1)), 10).settled


def test_a_marginal_from_a_few_nodes_has_the_quantiles_of_a_normal():
    nodes, levels = np.array([-4.0, -2.3, -1.0, 0.0, 1.0, 2.3, 4.0]), np.array([0.025, 0.3, 0.5, 0.975])
    assert Marginal(0, 3 + nodes, -(nodes**2) / 2).quantiles(levels) == pytest.approx(norm.ppf(levels, 3), abs=0.01)


def test_draws_are_allotted_in_proportion_and_in_mirrored_pairs():
    components = allotted(np.array([0.5, 0.0, 0.125, 0.375]), 64)
    assert np.bincount(components).tolist() == [32, 0, 8, 24]
    assert components[:32].tolist() == components[32:].tolist()
