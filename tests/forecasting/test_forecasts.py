import numpy as np
import pytest
from scipy.stats import norm

from models import runner
from models.errors import JobFailure
from models.forecasting.blend import STATISTICAL
from models.forecasting.history import History
from models.schema.forecast import LEVELS
from tests.support.analyses import codes, equations, example, refusal
from tests.support.counts import dated, estimate, quantiles, seasonal_counts
from tests.support.docs import run_page

COUNTS = seasonal_counts(130)
DECAY = {"states": {"x": 1000}, "parameters": {"k": 0.1}, "flows": [{"name": "cases", "from": "x", "rate": "k * x"}]}
EXACT = {"P0": 0, "Q": 0, "R": 1e-6}


def with_scenarios(*scenarios):
    request = example("dengue_forecast")
    return runner.run(request | {"forecast": {"horizon": 6, "scenarios": list(scenarios)}}).result


@pytest.mark.parametrize("method", ["auto", "model"])
def test_a_seasonal_series_is_forecast_along_its_season(method):
    result = estimate("dengue", dated(COUNTS), forecast={"horizon": 8, "method": method})
    truth, found = 200 * np.exp(np.sin(2 * np.pi * np.arange(130, 138) / 52.18)), quantiles(result)
    assert found[:, 11] == pytest.approx(truth, rel=0.12)
    assert (found[:, 1] < truth).all() and (truth < found[:, 21]).all()
    members = {each["name"]: each["weight"] for each in result["forecast"]["cases"]["members"]}
    assert set(members) == ({"model", *STATISTICAL} if method == "auto" else {"model"})
    assert sum(members.values()) == pytest.approx(1)


@pytest.mark.parametrize("member", STATISTICAL.values())
def test_a_statistical_member_finds_the_spread_of_a_random_walk_across_a_final_gap(member):
    counts = np.exp(8 + np.cumsum(np.random.default_rng(1).normal(0, 0.05, 90)))
    found = member(History.of(np.append(counts, np.nan), 7.0 * np.arange(94)))
    assert found[:, 11] == pytest.approx(np.full(3, np.log(counts[-1])), abs=0.05)
    assert found[:, 21] - found[:, 1] == pytest.approx(2 * 1.96 * 0.05 * np.sqrt([1, 2, 3]), rel=0.35)


def test_the_lead_example_answers_in_plain_words_and_fills_the_summary():
    outcome = runner.run(example("dengue_forecast"))
    result, summary = outcome.result, outcome.summary
    assert [note["code"].split("_")[0] for note in result["findings"]] == [
        "trend",
        "outlook",
        "outlook",
        "latest",
        "trust",
    ]
    assert summary["text"] == " ".join(note["message"] for note in result["headline"])
    lower, median, upper = quantiles(result)[0, [1, 11, 21]]
    assert summary["forecast"] == {"time": "2021-01-01", "median": median, "lower": lower, "upper": upper}
    assert result["findings"][1]["values"]["median"] == pytest.approx(median, rel=0.01)


def test_an_explicit_filter_forecasts_the_exact_distribution_of_a_random_walk():
    observations = {"times": [1, 2, 3], "series": [{"of": "x", "values": [1.0, -2.0, 0.5]}]}
    result = estimate(equations(x=(0, "0")), observations, filter={"P0": 1, "Q": 4, "R": 2}, forecast={"horizon": 3})
    last = result["states"]["x"]["filtered"]
    sds = np.sqrt(last["sd"][-1] ** 2 + 4 * np.arange(1, 4) + 2)
    assert result["forecast"]["x"]["times"] == [4, 5, 6]
    assert (quantiles(result, "x") - last["mean"][-1]) / sds[:, None] == pytest.approx(
        np.tile(norm.ppf(LEVELS), (3, 1)), abs=0.2
    )


@pytest.mark.parametrize("change", [{"multiply": {"k": 0.5}}, {"parameters": {"k": 0.05}}])
def test_a_change_within_a_period_averts_what_the_closed_form_says(change):
    forecast = {"horizon": 4, "scenarios": [{"from": 3.5} | change]}
    result = estimate(DECAY, {"times": [1, 2], "series": [{"values": [95, 86]}]}, filter=EXACT, forecast=forecast)
    averted = 1000 * (np.exp(-0.1 * 3.5 - 0.05 * 2.5) - np.exp(-0.1 * 6))
    assert result["scenarios"][0]["series"]["cases"]["averted"]["estimate"] == pytest.approx(averted)


def test_halving_biting_changes_nothing_before_march_and_averts_cases_after():
    halved, same, doubled = (
        outcome["series"]["cases"]
        for outcome in with_scenarios(
            *({"name": str(factor), "from": "2021-03", "multiply": {"biting": factor}} for factor in (0.5, 1, 2))
        )["scenarios"]
    )
    assert halved["quantiles"][:2] == halved["reference"][:2]
    assert halved["quantiles"][-1][11] < halved["reference"][-1][11] / 3
    assert 0 < halved["averted"]["lower"] < halved["averted"]["estimate"] < halved["averted"]["upper"]
    assert same["averted"] == {"estimate": 0, "lower": 0, "upper": 0}
    assert same["quantiles"] == same["reference"] == halved["reference"]
    assert doubled["averted"]["estimate"] < 0


def test_the_response_to_falling_counts_does_not_undo_an_intervention():
    # Births at a varying rate, whose feedback would raise that rate again as soon as fewer were counted.
    model = {"states": {"x": 1}, "parameters": {"k": 100}, "flows": [{"name": "cases", "to": "x", "rate": "k"}]}
    fields = {"estimate": {"k": {"varying": {"feedback": 0.3}}}, "forecast": {"scenarios": [{"multiply": {"k": 0.5}}]}}
    averted = estimate(model, dated([700] * 10), **fields)["scenarios"][0]["series"]["cases"]["averted_percent"]
    assert list(averted.values()) == pytest.approx([50, 50, 50])


def test_asking_for_a_scenario_leaves_the_forecast_as_it_was():
    changed = with_scenarios({"name": "{x} 100%", "multiply": {"mu_v": 2}})
    assert quantiles(changed) == pytest.approx(quantiles(with_scenarios()), rel=0.02)
    assert "scenario_averts" in codes(changed["findings"])


def test_a_forecast_that_overflows_fails_with_its_time():
    observations = {"times": [0.1, 0.2], "series": [{"of": "x", "values": [1.1, 1.25]}]}
    with pytest.raises(JobFailure, match="overflowed from time 1"):
        estimate(equations(x=(1, "x^2")), observations, filter=EXACT, forecast={"horizon": 20})


@pytest.mark.parametrize(
    ("forecast", "words"),
    [
        ({"horizon": 10**6}, "max_horizon"),
        ({"scenarios": [{}]}, "changes nothing"),
        ({"scenarios": [{"multiply": {"bitting": 0.5}}]}, "Did you mean 'biting'"),
        ({"scenarios": [{"multiply": {"imports": 0.5}}]}, "defined by an expression"),
        ({"scenarios": [{"parameters": {"p_h": 2}}]}, "outside its range"),
        ({"scenarios": [{"from": "2020-06", "multiply": {"biting": 0.5}}]}, "cannot change the past"),
        ({"scenarios": [{"from": "2022-06", "multiply": {"biting": 0.5}}]}, "would not show"),
        ({"scenarios": [{"multiply": {"biting": 0.5}}] * 2}, "Two scenarios"),
    ],
)
def test_a_forecast_that_cannot_be_made_is_refused_with_the_reason(forecast, words):
    problem = refusal("estimate", "dengue", observations=example("dengue_forecast")["observations"], forecast=forecast)
    assert problem.field.startswith("forecast")
    assert words in problem.cause + problem.fix


def test_the_commands_of_the_manual_run(embedded, tmp_path):
    assert run_page("docs/forecasting.md", embedded, tmp_path)
