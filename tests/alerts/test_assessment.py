import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import poisson

from models.alerts.growth import growth_at
from models.catalogue import built_in
from models.language.resolve import resolve
from tests.support.alerts import alert_of
from tests.support.counts import seasonal_counts

SIX_YEARS = np.array(seasonal_counts(313, 100), dtype=float)


@pytest.mark.parametrize("year", range(1, 6))
def test_an_epidemic_year_hardly_moves_the_default_but_lifts_the_mean(year):
    counts = SIX_YEARS.copy()
    counts[max(0, 287 - 52 * year) : 339 - 52 * year] *= 20
    assert alert_of(counts).latest.threshold == pytest.approx(alert_of(SIX_YEARS).latest.threshold, rel=0.1)
    assert alert_of(counts, method="mean_sd").latest.threshold > 10 * alert_of(SIX_YEARS).latest.threshold


@pytest.mark.parametrize("growth", [0.75, 1.3])
def test_the_usual_follows_a_steady_trend(growth):
    assert alert_of(SIX_YEARS * growth ** (np.arange(313) / 52.18)).latest.times_usual == pytest.approx(1, abs=0.2)


def test_gaps_leave_the_threshold_where_it_was():
    gappy = np.where(np.random.default_rng(1).random(313) < 0.3, np.nan, SIX_YEARS)
    gappy[100:160] = np.nan
    assert alert_of(gappy).latest.threshold == pytest.approx(alert_of(SIX_YEARS).latest.threshold, rel=0.1)


@pytest.mark.parametrize("mean", [0.1, 1, 3, 10, 1000])
def test_chance_alone_seldom_raises_an_alert(mean):
    alert = alert_of(np.random.default_rng(2).poisson(mean, 313))
    assert np.mean(poisson.sf(alert.threshold, mean)) < 0.02


def test_under_two_years_every_method_compares_with_recent_periods_and_says_so():
    alert = alert_of([20, 22, 19, 21, 20, 18, 23, 20, 30, 45, 70], method="farrington")
    assert (alert.level, alert.baseline, alert.method, alert.latest.usual) == ("alert", "recent", "auto", 20)
    assert alert.latest.change == pytest.approx(115 / 50 - 1)
    assert (alert_of([20, 70]).level, alert_of([20, 70]).baseline) == ("unknown", "none")


def test_a_day_is_compared_with_its_own_weekday():
    counts = [100, 50, 50, 50, 50, 0, 0] * 10
    assert alert_of([*counts, 100], cadence="daily").level == "normal"
    assert alert_of([*counts, 100, 100], cadence="daily").level == "alert"
    assert alert_of(counts, cadence="daily").reporting == "reported"


@pytest.mark.parametrize(
    ("filling", "coming", "level"), [(40, 10, "alert"), (10, 32, "watch"), (10, 10, "normal"), (29, 10, "watch")]
)
def test_the_level_and_the_chances_come_through_the_nowcast_and_the_forecast(filling, coming, level):
    alert = alert_of([10] * 20 + [3], [coming] * 4, [filling], method="fixed", rate_per_100k=15, population=2e5)
    assert alert.level == level
    assert alert.probability_above[-5:] == pytest.approx(poisson.sf(30, [filling, *[coming] * 4]), abs=0.03)
    counts = np.arange(200)
    assert alert.excess == pytest.approx(4 * np.maximum(counts - 10, 0) @ poisson.pmf(counts, coming), rel=0.05)


@pytest.mark.parametrize(
    ("last", "reporting", "periods"),
    [
        ([30, None, None], "missing", 2),
        ([30, 0], "silent", 1),
        ([30, *[0] * 9], "silent", 9),
        ([12, 5, 2, 1, *[0] * 9], "reported", 0),
    ],
)
def test_a_place_that_stops_reporting_is_never_normal(last, reporting, periods):
    alert = alert_of([30] * 20 + last)
    assert (alert.reporting, alert.silent_periods) == (reporting, periods)
    assert alert.level == ("unknown" if periods else "normal")


def test_a_zero_is_no_silence_while_little_has_arrived():
    alert = alert_of([30] * 20 + [0], filling=[30], completeness=np.array([1] * 20 + [0.04]))
    assert (alert.reporting, alert.level) == ("reported", "normal")


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.lists(st.none() | st.sampled_from([0, 0, 1, 7, 300, 1e12]), min_size=1, max_size=50),
    st.sampled_from(["auto", "quartile", "mean_sd", "endemic_channel", "farrington"]),
)
def test_no_threshold_depends_on_its_own_count(counts, method):
    low, high = (alert_of([1] * 24 + counts + [last], cadence="monthly", method=method) for last in (1, 1e6))
    assert low.threshold == high.threshold
    assert all(each is None or each >= 0 for each in low.threshold)


def test_the_growth_rate_is_that_of_the_textbook():
    sir = resolve(built_in("sir"), {}, {})
    assert growth_at(1.5, sir, {"gamma": 0.2}, 0) == (pytest.approx(0.1), False)
    # Through the four stages of a cycle, Rt² = Π (1 + r / rate of leaving).
    rate, has_vector = growth_at(1.3, resolve(built_in("dengue"), {}, {}), {}, 0)
    assert math.prod(1 + rate / leaving for leaving in (0.167, 0.2, 0.2, 0.1)) == pytest.approx(1.3**2)
    assert has_vector
