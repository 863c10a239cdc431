import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from benchmarks.forecast.series import DATA, real_series
from models.forecasting.baseline import baseline_forecast
from models.forecasting.scoring import score, weighted_interval_score
from models.inference.draws import balanced_normal, quantiles_of
from models.schema.forecast import LEVELS


def test_wis_of_three_quartiles_is_as_worked_by_hand():
    assert weighted_interval_score(np.array([8.0, 10, 12]), np.array(15.0), [0.25, 0.5, 0.75]) == pytest.approx(13 / 3)


@settings(derandomize=True, database=None)
@given(st.lists(st.floats(0, 1e4), min_size=23, max_size=23).map(sorted), st.floats(0, 1e4))
def test_wis_equals_the_published_sum_of_interval_scores(quantiles, outcome):
    total = abs(outcome - quantiles[11]) / 2
    for level, lower, upper in zip(LEVELS[:11], quantiles, quantiles[::-1], strict=False):
        total += level * (upper - lower + (max(lower - outcome, 0) + max(outcome - upper, 0)) / level)
    assert weighted_interval_score(np.array(quantiles), np.array(outcome)) == pytest.approx(total / 11.5, abs=1e-9)


def test_a_calibrated_forecast_covers_as_it_claims_and_missing_outcomes_are_skipped():
    outcomes = np.random.default_rng(0).standard_normal((5000, 2))
    outcomes[:1000, 1] = np.nan
    right = np.broadcast_to(norm.ppf(LEVELS), (5000, 2, 23))
    found = score(right, 3 * right, outcomes)
    assert (found.coverage_50, found.coverage_95, found.mae) == pytest.approx((0.5, 0.95, np.sqrt(2 / np.pi)), abs=0.02)
    assert [step.n for step in found.by_step] == [5000, 4000]
    assert found.relative_wis < 0.8


def test_the_baseline_of_a_random_walk_spreads_as_the_root_of_time():
    random = np.random.default_rng(0)
    walk = 1e4 + np.cumsum(random.normal(0, 10, 5000))
    expected = 10 * np.outer(np.sqrt([1, 2, 3, 4]), norm.ppf(LEVELS))
    assert baseline_forecast(walk, 4, random) - walk[-1] == pytest.approx(expected, abs=3)


@pytest.mark.skipif(not DATA.is_dir(), reason="the real series are other people's data, and are not here")
def test_the_baseline_scores_as_independently_computed_on_real_series():
    for series in real_series()[::6]:
        random = np.random.default_rng(0)
        made = np.array([baseline_forecast(series.values[: at + 1], series.horizon, random) for at in series.origins])
        assert score(made, made, series.outcomes).wis == pytest.approx(series.baseline_wis, rel=0.02)


def test_balanced_draws_have_exact_moments_and_normal_quantiles():
    draws = balanced_normal(12, 2048, np.random.default_rng(0))
    assert draws @ draws.T / 2048 == pytest.approx(np.eye(12), abs=1e-12)
    assert quantiles_of(draws) == pytest.approx(np.quantile(draws, LEVELS, axis=1, method="hazen").T)
    assert quantiles_of(draws) == pytest.approx(np.tile(norm.ppf(LEVELS), (12, 1)), abs=0.12)
