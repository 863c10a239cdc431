import numpy as np
import pytest

from models import runner
from tests.support.analyses import codes
from tests.support.counts import dated, estimate, quantiles, seasonal_counts

CLEAN = seasonal_counts(60)


def forecast_of(values, **series):
    return estimate("dengue", dated(values, **series), population=5e6, forecast={})


def changed(**values):
    return [values.get(f"at{index}", value) for index, value in enumerate(CLEAN)]


def falling_totals():
    totals = np.cumsum(CLEAN)
    totals[55:] -= 1_000
    return totals.tolist()


@pytest.fixture(scope="module")
def clean():
    return forecast_of(CLEAN)


def test_clean_counts_raise_no_warning_about_themselves(clean):
    assert codes(clean["warnings"]) <= {"season_unknown", "not_identifiable", "tied_parameters"}


@pytest.mark.parametrize(
    ("code", "values", "kind"),
    [
        ("missing_values", changed(at54=None, at55=None), "incidence"),
        ("negative_counts", changed(at56=-40), "incidence"),
        ("missed_reports", changed(at56=0), "incidence"),
        ("late_reports", changed(at55=0, at56=0, at57=sum(CLEAN[55:58])), "incidence"),
        ("outliers", changed(at50=10 * CLEAN[50]), "incidence"),
        ("incomplete_last_period", changed(at59=CLEAN[59] // 5), "incidence"),
        ("falling_total", falling_totals(), "cumulative"),
    ],
)
def test_a_flaw_is_named_and_hardly_moves_the_answer(clean, code, values, kind):
    result = forecast_of(values, type=kind)
    assert code in codes(result["warnings"])
    assert quantiles(result)[0, 11] == pytest.approx(quantiles(clean)[0, 11], rel=0.15)
    assert result["rt"]["mean"][-1] == pytest.approx(clean["rt"]["mean"][-1], abs=0.1)


def test_flawed_values_are_still_shown_as_they_were_reported():
    values = changed(at55=0, at56=900, at57=-3)
    assert forecast_of(values)["series"]["cases"]["observed"] == values


def test_cumulative_counts_give_the_result_of_their_differences(clean):
    assert forecast_of(np.cumsum(CLEAN).tolist(), type="cumulative")["forecast"] == clean["forecast"]


def test_zeros_that_go_on_are_believed():
    assert quantiles(forecast_of([*CLEAN, *[0] * 12]))[0, 11] < 3


def test_an_all_zero_series_forecasts_zero_and_names_no_trend():
    result = forecast_of([0] * 60)
    assert "all_zero" in codes(result["warnings"])
    assert quantiles(result)[:, 11].max() < 0.5
    assert codes(result["findings"]) >= {"trend_no_cases", "outlook_next", "outlook_last", "trust_unknown"}
    assert not any(each["identifiable"] for each in result["parameters"].values())


@pytest.mark.parametrize(("values", "trend"), [([0] * 30, None), ([0, 1] * 13 + [0, 1, 2, 6], "unclear")])
def test_listings_name_no_trend_from_a_handful_of_cases(values, trend):
    outcome = runner.run({"model": "dengue", "observations": dated(values)})
    assert outcome.summary["trend"] == trend
    assert outcome.result["findings"][0]["code"] in {"trend_no_cases", "trend_few_cases"}


def test_missing_reports_are_not_called_zero_cases():
    outcome = runner.run({"model": "dengue", "observations": dated([*CLEAN[:30], None, None, None, None])})
    assert (outcome.result["findings"][0]["code"], outcome.summary["trend"]) == ("trend_no_reports", "unclear")
    assert "few_recent_cases" not in outcome.summary["warnings"]


def test_a_growing_outbreak_is_not_called_over_because_few_cases_might_be_reported():
    # From an SEIR model with a fifth of the cases reported. It went on to 551 in the next week, and 896 in the fourth.
    outbreak = dated([5, 24, 27, 67, 131, 213, 362])
    result = estimate("influenza", outbreak, population=50_000, forecast={})
    assert "rests_on_reporting" in codes(result["warnings"])
    assert "trend_shrinking" not in codes(result["findings"])
    assert result["rt"]["lower"][-1] < 1.37 < result["rt"]["upper"][-1]
    assert np.all(quantiles(result)[[0, 3], -2] > [551, 896])
    known = estimate("influenza", outbreak, population=50_000, parameters={"reporting": 0.2})
    assert "rests_on_reporting" not in codes(known["warnings"])


def test_a_short_series_without_a_population_says_what_it_leans_on():
    result = estimate("malaria", dated([12, 15, 11, 19, 22, 18]))
    assert {"short_series", "population_assumed"} <= codes(result["warnings"])


def test_counts_that_the_population_cannot_produce_lead_with_a_warning():
    result = estimate("dengue", dated([5000, 6000, 9000, 7000, 6000, 8000]), population=1000)
    assert {"poor_fit", "counts_exceed_population", "no_better_than_naive"} <= codes(result["warnings"])
    assert result["findings"][0]["code"] == "trust_poor"


def test_a_population_that_the_model_cannot_take_is_named():
    assert "population_ignored" in codes(estimate("dengue_sir_si", dated(CLEAN[:8]), population=1e6)["warnings"])


@pytest.mark.parametrize("growth", [-0.15, 0.0, 0.25])
@pytest.mark.parametrize("batched", [False, True])
def test_the_count_after_a_zero_is_judged_against_the_trend(growth, batched):
    truth = (300 * np.exp(growth * np.arange(-7, 7))).round()
    result = estimate("dengue", dated([*truth[:-3], 0, truth[-2] + batched * truth[-3]]), population=4e7, forecast={})
    assert ("late_reports" in codes(result["warnings"])) == batched
    assert quantiles(result)[0, 11] == pytest.approx(truth[-1], rel=0.2)


def test_a_zero_among_counts_that_swing_widely_is_believed():
    counts = np.random.default_rng(0).negative_binomial(1.2, 1.2 / 21.2, 80)
    assert np.sum(counts[20:] == 0) >= 2
    assert "missed_reports" not in codes(
        forecast_of([*np.maximum(counts[:20], 1).tolist(), *counts[20:].tolist()])["warnings"]
    )


def test_weekly_totals_of_a_daily_series_give_its_growth():
    growth, sigma, gamma = 0.05, 0.25, 0.2
    totals = np.cumsum(100 * np.exp(growth * np.arange(64))).round()
    values = [total if day % 7 == 0 else None for day, total in enumerate(totals.tolist())]
    result = estimate("seir", dated(values, 1, type="cumulative"), population=1e9, forecast={"horizon": 1})
    assert result["rt"]["mean"][45] == pytest.approx((1 + growth / sigma) * (1 + growth / gamma), rel=0.05)
    assert quantiles(result)[0, 11] == pytest.approx(100 * np.exp(growth * 64), rel=0.1)


@pytest.mark.parametrize("method", ["auto", "model"])
@pytest.mark.parametrize("before", [[], [3, 1, 0, 2, 8, 14, 9, 4, 1, 0, 1]])
def test_months_of_zeros_rule_out_more_than_a_few_cases(before, method):
    assert quantiles(estimate("dengue", dated(before + [0] * 26), forecast={"method": method}))[0, 21] <= 3


def test_a_series_without_values_is_not_called_zero():
    observations = dated([None] * 20)
    observations["series"].append({"of": "deaths", "values": CLEAN[:20]})
    outcome = runner.run({"model": "covid19", "observations": observations})
    assert (outcome.result["findings"][0]["code"], outcome.summary["trend"]) == ("trend_no_values", None)


def test_one_yearly_value_gets_no_rt():
    result = estimate("dengue", {"times": ["2020"], "series": [{"values": [8000]}]})
    assert (result["rt"], result["findings"][0]["code"]) == (None, "trend_few_values")
