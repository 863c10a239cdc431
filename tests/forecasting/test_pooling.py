from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from models import runner
from models.forecasting.blend import Prediction
from models.forecasting.pooling.learning import lessons
from models.forecasting.pooling.member import with_loan
from models.forecasting.pooling.panel import Panel
from models.forecasting.pooling.seasons import Seasons
from models.schema.forecast import LEVELS, LOWER
from models.schema.pooling import Loan
from tests.support.panels import made_up


def learned(counts, origins=None, horizon=3, **covariates):
    panel = Panel(counts, 30.4375 * np.arange(counts.shape[1] + 14), 30.4375, covariates)
    return list(lessons(panel, origins or {counts.shape[1] - 1}, horizon))


def test_a_season_without_drift_is_that_of_ridge_regression():
    waves, values = np.random.default_rng(0).normal(size=(40, 6)), np.random.default_rng(1).normal(size=40)
    seasons = Seasons(1, 0.0, 0.0, 0.5, 2.0)
    for value, row in zip(values, waves, strict=True):
        seasons.update(np.array([value]), row)
    design, penalty = np.c_[np.ones(40), waves], 1.5 * np.diag([1e-4, *np.repeat([1, 4, 9], 2) / 2])
    assert seasons.amplitudes[0] == pytest.approx(np.linalg.solve(design.T @ design + penalty, design.T @ values)[1:])


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(1, 38), st.sampled_from([np.nan, 0.0, 1e12]))
def test_nothing_after_an_origin_in_any_place_reaches_it(origin, later):
    _, counts, rain = made_up(months=40)
    [before] = learned(counts[:, : origin + 1], rain=rain[:, : origin + 1])
    counts[:, origin + 1 :] = rain[:, origin + 1 :] = later
    after, _ = learned(counts, {origin, 39}, rain=rain)
    np.testing.assert_equal(vars(after), vars(before))


def test_a_covariate_is_found_with_its_size_in_any_unit():
    _, counts, rain = made_up(places=8, months=120)
    [lesson], [converted] = learned(counts, rain=rain), learned(counts, rain=273 + rain / 25.4)
    rain[:, -1] += 20
    [wetter] = learned(counts, rain=rain)
    # The truth is 0.5, and it is shrunk toward none.
    assert 0.25 < np.mean(wetter.effects["rain"][0] - lesson.effects["rain"][0]) < 0.55
    assert converted.effects["rain"] == pytest.approx(lesson.effects["rain"], abs=1e-4)


def test_noise_seldom_gets_a_say_and_then_a_small_one():
    effects = []
    for seed in range(12):
        _, counts, rain = made_up(seed=seed, rain_effect=0)
        [lesson] = learned(counts, rain=rain, constant=np.ones_like(rain), empty=rain * np.nan)
        assert lesson.effects.keys() <= {"rain"}
        effects.append(np.abs(lesson.effects.get("rain", 0)).mean())
    assert np.median(effects) == 0
    assert max(effects) < 0.05


def test_values_to_come_act_from_their_own_period_on():
    _, counts, rain = made_up(places=8, months=120)
    wet, dry = (learned(counts, rain=np.c_[rain, np.full(8, value)])[0].effects["rain"] for value in (140, 60))
    assert np.all(wet[1] - dry[1] > 0.5)
    assert np.abs(wet[0] - dry[0]).max() < 0.3


@pytest.mark.parametrize("fault", [1e9, 0.0, np.nan])
def test_one_places_bad_data_hardly_move_the_others(fault):
    _, counts, _ = made_up(places=8, rain_effect=0)
    [clean] = learned(counts)
    counts[0, [20, 41, 42, -1]] = fault
    [spoiled] = learned(counts)
    assert np.abs(spoiled.centres - clean.centres)[:, 1:].mean() < 0.25 * clean.scales.mean()


def test_the_places_that_share_its_epidemics_are_named():
    _, counts, _ = made_up(places=4, months=120, rain_effect=0)
    _, strangers, _ = made_up(places=4, months=120, seed=1, rain_effect=0)
    [lesson] = learned(np.vstack([counts, strangers]))
    assert set(lesson.peers[:, 0]) == {1, 2, 3}


def test_a_longer_forecast_begins_like_a_shorter_one():
    _, counts, rain = made_up()
    [short], [long] = (learned(counts, horizon=horizon, rain=rain) for horizon in (1, 14))
    np.testing.assert_equal([long.centres[:1], long.effects["rain"][:1]], [short.centres, short.effects["rain"]])


def test_a_place_with_no_cases_keeps_its_zeros_and_quantiles_stay_in_order():
    own = np.tile(np.r_[np.zeros(8), np.linspace(0.1, 2, len(LEVELS) - 8)], (5, 1))
    loan = Loan(origin=0, weight=0.5, centres=[1.5, 1.5], scales=[0.3, 0.3], effects={"rain": [0.2]})
    blended = with_loan(Prediction(own, own, {"model": 1.0}), loan, is_whole=True).blended
    assert not blended[:, LOWER].any()
    assert blended.max() < 4
    assert (np.diff(blended) >= 0).all()


def reported(place, weeks, **fields):
    """A steady hundred a week, of which a fifth is in by the week's end."""
    days = [(date(2020, 1, 6) + timedelta(weeks=week)) for week in range(weeks)]
    rows = [
        (day.isoformat(), (day + timedelta(days=6 + 7 * delay)).isoformat(), count + (place + week) % 3)
        for week, day in enumerate(days)
        for delay, count in enumerate((20, 80))
        if week + delay < weeks
    ]
    reports = dict(zip(("times", "reported", "values"), map(list, zip(*rows, strict=True)), strict=True))
    return {
        "model": "dengue",
        "observations": {"times": list(map(str, days)), "series": [{"reports": reports}]},
    } | fields


def test_unfinished_counts_are_no_fall_and_a_backtest_sees_them_as_they_stood():
    def loans(weeks, **fields):
        places = [*((str(place), reported(place, weeks, **fields)) for place in range(3)), ("erased", {})]
        return [each.get("loans") for each in runner.pool(places, lambda _: None)]

    now = loans(40)
    assert np.expm1(now[0][0]["centres"]) == pytest.approx(102, rel=0.05)
    assert now[-1] is None
    assert loans(50, kind="backtest", origins=[39]) == now
