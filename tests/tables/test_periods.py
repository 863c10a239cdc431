from datetime import date, timedelta

import pytest
from epiweeks import Week, Year

from models.periods import Period, dhis2_id, first_day_of_week, parse_label, periods_from_dates, unbroken


@pytest.mark.parametrize(("system", "weekday"), [("iso", 0), ("cdc", 6)])
def test_weeks_agree_with_epiweeks(system, weekday):
    for year in range(1990, 2051):
        weeks = Year(year, system).totalweeks()
        for week in range(1, weeks + 1):
            assert first_day_of_week(year, week, weekday) == Week(year, week, system).startdate()
        with pytest.raises(ValueError, match="has no week"):
            first_day_of_week(year, weeks + 1, weekday)


@pytest.mark.parametrize(
    ("label", "first", "days"),
    [
        ("20040315", "2004-03-15", 1),
        ("2004W10", "2004-03-01", 7),
        ("2015W1", "2014-12-29", 7),
        ("2015WedW5", "2015-01-28", 7),
        ("2015ThuW6", "2015-02-05", 7),
        ("2015SatW7", "2015-02-14", 7),
        ("2015SunW8", "2015-02-22", 7),
        ("2025SunW53", "2025-12-28", 7),
        ("2015BiW1", "2014-12-29", 14),
        ("200403", "2004-03-01", 31),
        ("2004Q1", "2004-01-01", 91),
        ("2004", "2004-01-01", 366),
    ],
)
def test_dhis2_ids_are_read_and_written(label, first, days):
    read = parse_label(label)
    period = read if isinstance(read, Period) else Period.starting(read, "daily")
    assert (str(period.start), period.days, dhis2_id(period)) == (first, days, label)


@pytest.mark.parametrize("first", ["2015W1", "2015SunW1", "2015ThuW1", "201501", "2015Q1"])
def test_each_period_is_followed_by_the_next_of_its_calendar(first):
    period = parse_label(first)
    for _ in range(320):
        period = period.following()
        assert parse_label(dhis2_id(period)) == period


def test_dhis2_has_no_weeks_from_tuesday():
    with pytest.raises(ValueError, match="Tuesday"):
        dhis2_id(Period.starting(date(2024, 1, 2), "weekly"))


def test_the_last_week_before_a_restart_is_longer():
    periods = periods_from_dates([date(1992, 12, 16), date(1992, 12, 23), date(1993, 1, 1), date(1993, 1, 8)])
    assert [period.days for period in periods] == [7, 9, 7, 7]


def test_a_53rd_week_is_a_fortnight_of_its_own():
    given = [parse_label(label) for label in ("2015BiW26", "2015BiW27", "2016BiW1")]
    assert periods_from_dates([period.start for period in given], "biweekly") == given


def test_gaps_are_filled_without_slivers():
    start = date(1992, 12, 9)
    given = [Period.starting(day, "weekly") for day in (start, start + timedelta(days=23))]
    assert [period.days for period in unbroken(given, start)] == [7, 7, 9, 7]
