from collections import Counter

import numpy as np
import pytest

from models.catalogue import built_in
from models.context import Context
from models.language.resolve import resolve
from models.observations.counts import read_counts
from models.schema.observations import Observations
from tests.support.analyses import refusal
from tests.support.reports import as_lists, day, delayed, observed

SHARES = [0.2, 0.4, 0.3, 0.1]
ARRIVED = [1.0, 1.0, 0.9, 0.6, 0.2]


def counts_of(observations):
    return read_counts(Observations.model_validate(observations), resolve(built_in("sir")), Context(0))


def completeness(rows, periods, last=5, **fields):
    return counts_of(observed(rows, periods, **fields)).completeness(0)[-last:]


def in_snapshots(rows, days):
    """Each report waits for the next of these days."""
    merged = Counter()
    for period, reported, count in rows:
        if later := [each for each in days if each >= reported]:
            merged[period, later[0]] += count
    return [(*key, count) for key, count in merged.items()]


def test_steady_delays_are_learned_with_little_doubt():
    counts = counts_of(observed(delayed([2000] * 60, SHARES), 60))
    assert counts.completeness(0)[-5:] == pytest.approx(ARRIVED, abs=0.01)
    assert counts.lateness[0].doubt[-1] < 0.15
    assert counts.filling(0) == 3


def test_the_doubt_is_the_spread_of_past_shares():
    firsts = 0.4 * np.exp(0.25 * np.random.default_rng(1).standard_normal(120))
    rows = delayed([5000] * 120, lambda period: [firsts[period], 1 - firsts[period]])
    assert counts_of(observed(rows, 120)).lateness[0].doubt[-1] == pytest.approx(0.25, rel=0.25)


def test_delays_are_followed_as_they_drift():
    rows = delayed([2000] * 80, lambda period: SHARES if period < 68 else [0.6, 0.4])
    assert completeness(rows, 80, 2) == pytest.approx([1.0, 0.6], abs=0.05)


def test_delays_that_lengthen_in_a_surge_are_expected_to_again():
    finals = (1000 * np.exp(1.2 * np.sin(np.arange(120) / 3.5))).astype(int)
    firsts = 0.5 * (finals / np.roll(finals, 4)) ** -0.3
    rows, errors = delayed(finals, lambda period: [firsts[period], 1 - firsts[period]]), []
    for periods in range(90, 120, 2):
        errors.append(np.log(completeness(rows, periods, 1)[0] / firsts[periods - 1]))
    assert np.sqrt(np.mean(np.square(errors))) < 0.7 * np.log(firsts[90:]).std()


@pytest.mark.parametrize("today", [139, 140, 143])
def test_an_office_that_is_shut_at_weekends_has_its_weekdays_learned(today):
    rows = in_snapshots(delayed([1000] * 150, SHARES, 1), [each for each in range(160) if each % 7 < 5])
    shut = max(0, today % 7 - 4)
    assert completeness(rows, today + 1, days_apart=1) == pytest.approx([*ARRIVED[shut:], *[0] * shut], abs=0.05)


def test_weekly_reports_of_daily_counts_leave_the_days_since_unknown():
    counts = counts_of(observed(in_snapshots(delayed([1000] * 143, SHARES, 1), range(6, 150, 7)), 143, 1))
    assert counts.completeness(0)[-8:] == pytest.approx([*ARRIVED, 0, 0, 0], abs=0.03)
    assert np.isnan(counts.usable[0, -3:]).all()


def test_a_first_snapshot_with_all_history_a_gap_and_an_early_file_are_no_delay():
    days = [7 * week + 2 + (week == 56) for week in (50, 51, 52, 55, 56, 57, 58, 59)]
    assert completeness(in_snapshots(delayed([3000] * 60, SHARES), days), 60) == pytest.approx(ARRIVED, abs=0.02)


def test_one_snapshot_says_nothing_of_delays():
    assert counts_of(observed(in_snapshots(delayed([300] * 30, SHARES), [205]), 30)).lateness == [None]


def test_counts_that_are_usually_revised_down_are_expected_to_fall():
    rows = [row for week in range(40) for row in ((7 * week, 7 * week, 550), (7 * week, 7 * week + 7, -50))]
    assert completeness(rows, 40, 2) == pytest.approx([1.0, 1.1], abs=0.01)


def test_a_place_with_few_cases_borrows_the_delays_of_its_peers():
    own, others = [(7 * 20, 7 * 20, 1), (7 * 30, 7 * 30, 2)], delayed([500] * 40, SHARES)
    assert completeness(own, 40, peers=as_lists(own + others)) == pytest.approx(ARRIVED, abs=0.04)


def test_a_period_without_a_report_is_zero_unless_it_is_named_as_missing():
    values = counts_of(observed([(0, 3, 4), (22, 25, 2), (24, 25, 1)], 4, missing=[day(7), day(21)])).reported[0]
    assert np.array_equal(values, [4, np.nan, 0, 3], equal_nan=True)


@pytest.mark.parametrize(
    ("series", "fields", "field"),
    [
        ({"reports": as_lists([(0, 0, 1), (7, 6, 1)])}, {}, "series[0].reports.reported[1]"),
        ({"reports": as_lists([(0, 0, 1)]) | {"reported": ["soon"]}}, {}, "series[0].reports.reported[0]"),
        ({"reports": as_lists([(0, 0, 1)]) | {"values": []}}, {}, "series[0].reports"),
        ({"reports": as_lists([(0, 0, 1)]), "values": [1, 2]}, {}, "series[0].reports"),
        ({"reports": as_lists([(0, 0, 1)]), "type": "cumulative"}, {}, "series[0].reports"),
        ({"reports": as_lists([(0, 0, 1)])}, {"times": [1, 2]}, "series[0].reports"),
        ({"reports": as_lists([(0, 5, 1)])}, {"as_of": day(4)}, "as_of"),
        ({"values": [1, 2]}, {"as_of": day(4)}, "as_of"),
        ({"values": [1, 2], "completeness": [1, 0.9, 0.5]}, {}, "series[0].completeness"),
    ],
)
def test_reports_that_make_no_sense_are_refused_with_their_place(series, fields, field):
    observations = {"times": [day(0), day(7)], "series": [series]} | fields
    assert refusal("estimate", "dengue", observations=observations).field == f"observations.{field}"
