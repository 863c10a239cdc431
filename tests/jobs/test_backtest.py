import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from benchmarks.forecast.series import DATA, real_series
from models import runner
from tests.support.analyses import analyse, codes, refusal
from tests.support.counts import dated, estimate, seasonal_counts

COUNTS = seasonal_counts(120)
FORECASTS = ("quantiles", "model", "baseline")


def backtest(observations, model="dengue", **fields):
    return analyse("backtest", model, observations=observations, seed=1, **fields)


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"refit_every": 10},
        {"refit_every": 10, "filter": {"method": "enkf", "members": 100}},
        {"refit_every": 10, "model": "sir", "filter": {"P0": 100, "Q": 100, "R": 400}},
    ],
)
def test_changing_the_future_changes_no_earlier_forecast(fields):
    one = backtest(dated(COUNTS), origins=[90, 100, 110], **fields)
    for future in ([40 * count + 0.5 for count in COUNTS[101:]], [0, None, -7, *[0] * 16]):
        if "R" in fields.get("filter", {}):
            future = [count and count / 50 for count in future]
        other = backtest(dated(COUNTS[:101] + future), origins=[90, 100, 110], **fields)
        for key in FORECASTS:
            assert [each[key] for each in one["forecasts"][:2]] == [each[key] for each in other["forecasts"][:2]]
            assert one["forecasts"][2][key] != other["forecasts"][2][key]


def test_later_totals_do_not_decide_whether_the_first_was_carried_over():
    one, other = (
        backtest(dated([500, 510, 520, *later], type="cumulative"), origins=[2], forecast={"horizon": 1})
        for later in ([530, 540], [2000, 4000])
    )
    assert all(one["forecasts"][0][key] == other["forecasts"][0][key] for key in FORECASTS)


@st.composite
def random_series(draw):
    """Outbreaks, declines and flat runs, with gaps, zeros and sudden drops."""
    size, start, growth = draw(st.integers(6, 45)), draw(st.floats(0.2, 300)), draw(st.floats(-0.2, 0.7))
    means = np.minimum(start * np.exp(growth * np.arange(size)), 2_000)
    values = np.random.default_rng(draw(st.integers(0, 99))).poisson(means).tolist()
    for index, flaw in draw(st.lists(st.tuples(st.integers(1, size - 1), st.sampled_from([None, 0, 3])), max_size=3)):
        values[index] = flaw
    return values


@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@example([5, 24, 27, 67, 131, 213, 362, 551], "influenza", 50_000, None)
@given(
    random_series(),
    st.sampled_from(["dengue", "influenza"]),
    st.sampled_from([None, 50_000]),
    st.sampled_from([None, 7]),
)
def test_every_past_forecast_is_the_one_that_an_estimate_would_have_given(values, model, population, seed):
    fields, origins = {"population": population, "seed": seed}, [len(values) - 3, len(values) - 2]
    for past in analyse("backtest", model, observations=dated(values), origins=origins, **fields)["forecasts"]:
        then = estimate(model, dated(values[: past["origin"] + 1]), forecast={}, **fields)["forecast"]["cases"]
        assert (past["times"], past["quantiles"]) == (then["times"], then["quantiles"])


def test_a_fit_that_is_kept_for_later_origins_forecasts_much_as_a_new_one():
    fresh, kept = (backtest(dated(COUNTS), origins=[100, 101, 105], refit_every=each) for each in (None, 3))
    assert (fresh["refit_every"], kept["refit_every"]) == (1, 3)
    for one, other in zip(fresh["forecasts"], kept["forecasts"], strict=True):
        assert np.array(other["quantiles"]) == pytest.approx(np.array(one["quantiles"]), rel=0.05)


def test_a_backtest_passes_on_the_warnings_of_its_fits_and_can_be_posted_again():
    first = analyse("backtest", "dengue", observations=dated([*COUNTS[:20], 0, *COUNTS[21:30]]), origins=[25])
    assert {"population_assumed", "missed_reports"} <= codes(first["warnings"])
    assert runner.run(first["provenance"]["request"]).result["forecasts"] == first["forecasts"]


def test_scores_follow_from_the_forecasts_and_beat_the_baseline_on_a_season():
    result = backtest(dated(COUNTS), origins=12)
    misses = np.array([np.array(each["quantiles"])[:, 11] - each["observed"] for each in result["forecasts"]])
    scores = result["scores"]
    assert misses.shape == (12, 4)
    assert [step["mae"] for step in scores["forecast"]["by_step"]] == pytest.approx(np.abs(misses).mean(axis=0))
    assert scores["forecast"]["relative_wis"] == pytest.approx(scores["forecast"]["wis"] / scores["baseline"]["wis"])
    assert max(scores["forecast"]["relative_wis"], scores["model"]["relative_wis"]) < 0.8
    assert result["findings"][0]["code"] == "backtest_better"


def test_an_origin_counts_observations_and_outcomes_follow_the_calendar():
    observations = dated(COUNTS[:30])
    for skipped in (21, 5):
        del observations["times"][skipped], observations["series"][0]["values"][skipped]
    result = backtest(observations, origins=[19, 26], forecast={"horizon": 2})
    assert [each["observed"] for each in result["forecasts"]] == [[None, COUNTS[22]], [COUNTS[29], None]]
    assert "few_outcomes" in codes(result["warnings"])


def test_an_all_zero_series_has_scores_but_no_ratio():
    result = backtest(dated([0] * 20), origins=2)
    assert result["scores"]["forecast"]["relative_wis"] is None
    assert codes(result["findings"]) == {"backtest_unscored"}


@pytest.mark.parametrize("fields", [{"origins": [0]}, {"origins": [119]}, {"origins": [-3]}, {"origins": 0}])
def test_origins_outside_the_data_are_refused(fields):
    assert refusal("backtest", "dengue", observations=dated(COUNTS), **fields).field == "origins"


@pytest.mark.skipif(not DATA.is_dir(), reason="the real series are other people's data, and are not here")
@pytest.mark.parametrize(
    "name", ["covid_d_id_jawa_barat", "dengue_m_id_jawa_timur", "flu_w_us_tx", "malaria_m_in_surat_pv"]
)
def test_forecasts_of_real_series_beat_the_baseline_with_honest_intervals(name):
    [series] = (each for each in real_series() if each.name == name)
    scores = runner.run(
        series.request() | {"kind": "backtest", "origins": series.origins[::2], "refit_every": 8}
    ).result["scores"]
    for forecaster in ("forecast", "model"):
        assert scores[forecaster]["relative_wis"] < 1
        assert scores[forecaster]["coverage_95"] > 0.85
