import re

import numpy as np
import pytest

from models import runner
from models.errors import JobFailure
from tests.support.analyses import analyse, codes, equations, refusal
from tests.support.filtering import IN_BED, SCHOOL, observed, stage

METHODS = ["ekf", "ukf", "enkf", "eakf", "pf"]
NOISE = {"P0": 0.1, "Q": 4, "R": 400}
CERTAIN = {"P0": 0, "Q": 0, "R": 1}
ARRIVALS = {"states": {"x": 0}, "parameters": {"k": 2}, "flows": [{"name": "cases", "to": "x", "rate": "k"}]}


def estimate(model, observations, noise=NOISE, **fields):
    return analyse("estimate", model, observations=observations, filter=noise, **fields)


def totals(values, times=None, **fields):
    observations = observed(times, cases=values, **fields)
    observations["series"][0]["type"] = "cumulative"
    return observations


def test_calendar_periods_have_their_true_length_and_a_skipped_one_is_not_counted():
    observations = observed(["2020-01", "2020-02", "2020-04"], None, cases=[60, 60, 60])
    result = estimate(ARRIVALS, observations, CERTAIN)
    assert result["times"] == ["2020-01-01", "2020-02-01", "2020-04-01"]
    assert result["series"]["cases"]["predicted"]["mean"] == pytest.approx([62, 58, 60])
    assert result["states"]["x"]["filtered"]["mean"] == pytest.approx([62, 120, 242])


def test_process_noise_grows_with_the_interval():
    result = estimate(ARRIVALS, observed([2, 4, 10], x=[4, 8, 20]), {"P0": 0, "Q": 1, "R": 1e12})
    assert np.square(result["states"]["x"]["predicted"]["sd"]) == pytest.approx([1, 2, 5])


@pytest.mark.parametrize(
    ("values", "counts", "warning"),
    [
        ([3, 5, 9], [3, 2, 4], None),
        ([900, 902, 905], [None, 2, 3], "carried_total"),
        ([None, 4, 6, 8], [None, None, 2, 2], "total_after_gap"),
        ([4, 3, 6], [4, -1, 3], "negative_count_used"),
    ],
)
def test_cumulative_counts_are_differenced_and_oddities_are_named(values, counts, warning):
    result = estimate(ARRIVALS, totals(values), CERTAIN | {"R": 100})
    assert result["series"]["cases"]["observed"] == counts
    assert codes(result["warnings"]) - {"no_better_than_naive"} == {warning} - {None}


def test_errors_match_a_calculation_by_hand():
    metrics = estimate(ARRIVALS, observed(cases=[1, 0, None, 4]), CERTAIN)["metrics"]["cases"]
    one_step = {"rmse": 3**0.5, "mae": 5 / 3, "mape": 75, "grade": "poor", "n": 3, "zeros_left_out": 1}
    assert metrics["one_step"] == pytest.approx(one_step)
    assert metrics["naive"] == pytest.approx(one_step | {"rmse": 8.5**0.5, "mae": 2.5, "mape": 100, "n": 2})


def test_rt_is_r0_times_the_susceptible_share():
    result = estimate(SCHOOL, observed(I=IN_BED))
    susceptible, everyone = stage(result, "SN", "smoothed").T
    assert result["rt"]["mean"] == pytest.approx(1.7 / 0.5 * susceptible / everyone)
    assert result["rt"]["probability_above_one"][0] > 0.99
    assert result["rt"]["probability_above_one"][-1] < 0.01
    assert result["stability"]["r0"] == pytest.approx(3.4)


def test_stability_is_judged_at_the_estimated_parameters():
    result = estimate(SCHOOL, observed(I=IN_BED), {"P0": {"beta": 0.1}, "Q": {"I": 4}, "R": 400}, estimate={"beta": {}})
    beta = result["parameters"]["beta"]
    assert beta["identifiable"]
    assert beta["estimate"] != 1.7
    assert result["stability"]["r0"] == pytest.approx(beta["estimate"] / 0.5)


def test_a_wandering_parameter_whose_sign_stays_in_doubt_is_not_identifiable():
    noise = {"P0": {"k": 1}, "Q": {"k": 9}, "R": 1}
    k = estimate(ARRIVALS, observed(cases=[0.5] * 20), noise, estimate={"k": {}})["parameters"]["k"]
    assert k["lower"] < 0
    assert not k["identifiable"]


def test_parameters_that_only_appear_as_a_sum_are_tied_even_if_one_has_a_narrow_posterior():
    model = ARRIVALS | {"parameters": {"a": 1, "b": 1}, "flows": [{"name": "cases", "to": "x", "rate": "a + b"}]}
    noise = {"P0": {"a": 100, "b": 1}, "Q": 0, "R": 0.01}
    parameters = estimate(model, observed(cases=[3] * 20), noise, estimate={"a": {}, "b": {}})["parameters"]
    assert parameters["a"]["path"]["sd"][-1] < 1.1
    assert [(each["identifiable"], each["tied_to"]) for each in parameters.values()] == [(False, ["b"]), (False, ["a"])]


@pytest.mark.parametrize("method", METHODS)
def test_provenance_can_be_posted_again_for_the_same_numbers(method):
    first = estimate(SCHOOL, observed(I=IN_BED[:5]), NOISE | {"method": method, "nonnegative": True})
    again = runner.run(first["provenance"]["request"]).result
    assert again | {"timings": None} == first | {"timings": None}


@pytest.mark.parametrize("method", METHODS)
def test_a_negative_estimate_is_named_unless_clipping_is_asked_for(method):
    observations, noise = observed(x=[-3, -3]), {"method": method, "P0": 9, "Q": 9, "R": 1}
    assert "negative_estimate" in codes(estimate(ARRIVALS, observations, noise, seed=1)["warnings"])
    clipped = estimate(ARRIVALS, observations, noise | {"nonnegative": True}, seed=1)
    assert min(min(band["lower"]) for band in clipped["states"]["x"].values()) >= 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("integrator", [{"method": "auto"}, {"method": "rk4", "step": 0.01}])
def test_a_run_that_diverges_fails_with_the_time_the_state_and_a_remedy(method, integrator):
    model = equations(calm=(1000, "-0.001 * calm"), wild=(0.4, "wild^2"))
    noise = {"method": method, "members": 10, "P0": 1e-8, "Q": 1e-8, "R": 1}
    with pytest.raises(JobFailure) as failure:
        estimate(model, observed(calm=[1000] * 5), noise, integrator=integrator, seed=1)
    assert failure.value.code == "diverged"
    assert re.search(r"time 3: wild .*filter\.Q", failure.value.message)


@pytest.mark.parametrize("method", ["ekf", "ukf", "enkf"])
def test_no_uncertainty_at_all_fails_and_points_at_r(method):
    with pytest.raises(JobFailure, match=r"certain of x.*filter\.R"):
        estimate(ARRIVALS, observed(x=[1, 2]), {"method": method, "P0": 0, "Q": 0, "R": 0})


@pytest.mark.parametrize("method", METHODS)
def test_a_stiff_model_is_filtered_by_the_automatic_integrator(method):
    model = equations(fast=(0, "-1e6 * (fast - slow)"), slow=(1, "-0.1 * slow"))
    truth = np.exp(-0.1 * np.arange(1, 4))
    noise = {"method": method, "members": 20, "P0": 1e-10, "Q": 0, "R": 1}
    result = estimate(model, observed(fast=truth), noise, seed=1)
    assert result["states"]["fast"]["predicted"]["mean"] == pytest.approx(truth, rel=1e-4)


def test_intervals_that_the_data_keep_missing_are_called_overconfident():
    data = 2 + np.random.default_rng(0).normal(size=60)
    assert "overconfident" not in codes(estimate(ARRIVALS, observed(cases=data), CERTAIN)["warnings"])
    assert "overconfident" in codes(estimate(ARRIVALS, observed(cases=data), CERTAIN | {"R": 0.1})["warnings"])


def test_a_start_too_vague_for_double_precision_is_reported():
    assert "digits_lost" in codes(estimate(ARRIVALS, observed(x=[2]), {"P0": 1e12, "Q": 0, "R": 1e-3})["warnings"])


def test_particles_that_collapse_are_reported():
    result = estimate(ARRIVALS, observed(x=[50]), {"method": "pf", "P0": 1, "Q": 1, "R": 0.01}, seed=1)
    assert "particles_collapsed" in codes(result["warnings"])


def test_a_derived_quantity_without_a_value_is_left_out_with_a_warning():
    result = estimate(ARRIVALS | {"derived": {"odd": "log(x - 3)", "double": "2 * x"}}, observed(x=[2, 4]))
    assert list(result["states"]) == ["x", "double"]
    assert "undefined_quantity" in codes(result["warnings"])
    assert stage(result, ["double"], "smoothed", "sd") == pytest.approx(2 * stage(result, "x", "smoothed", "sd"))


@pytest.mark.parametrize(("where", "anchor"), [({"X": 0.5, "Y": 0.2}, (0.5, 0.2)), ("endemic", (0.9929, 0.8564))])
def test_the_kalman_filter_runs_on_the_tangent_at_a_point(where, anchor):
    noise, euler = CERTAIN | {"method": "kf", "linearize_at": where}, {"method": "euler", "step": 1}
    result = estimate("malaria_ross", observed([0.01], X=[0.0]), noise, integrator=euler)
    (x, y), (alpha, beta) = anchor, (12, 0.0732)
    slope = alpha * y * (1 - x) - beta * x - (alpha * y + beta) * (0 - x) + alpha * (1 - x) * (0.1 - y)
    assert result["states"]["X"]["predicted"]["mean"] == pytest.approx([0.01 * slope], rel=1e-3)


def test_linearising_at_an_equilibrium_that_does_not_exist_fails_with_the_alternatives():
    with pytest.raises(JobFailure, match="no endemic equilibrium"):
        estimate(
            "malaria_ross",
            observed(X=[0.1]),
            NOISE | {"method": "kf", "linearize_at": "endemic"},
            parameters={"alpha": 1e-3},
        )


@pytest.mark.parametrize(
    ("noise", "field"),
    [
        ({"P0": 1, "Q": 1}, "filter"),
        (NOISE | {"Q": {"X": 1}}, "filter.Q"),
        (NOISE | {"P0": {"names": ["S", "I"], "matrix": [[1, 2], [2, 1]]}}, "filter.P0.matrix"),
        (NOISE | {"method": "pf", "R": 0}, "filter.R"),
        (NOISE | {"method": "ekf", "linearize_at": "endemic"}, "filter.linearize_at"),
    ],
)
def test_unusable_settings_are_refused_by_field(noise, field):
    assert refusal("estimate", SCHOOL, observations=observed(I=IN_BED), filter=noise).field == field
