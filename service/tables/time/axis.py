"""Lays the rows' periods out in one unbroken run."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import pairwise
from statistics import median_low

import numpy as np

from models.errors import quoted
from models.periods import Cadence, Period, infer_cadence, parse_label, periods_from_dates, unbroken
from service.tables.hints import WEEKDAYS, Hints, WeekStart, ask, unreadable
from service.tables.limits import FileLimits
from service.tables.remarks import Remarks
from service.tables.table import Codes, Mask, Table, renumber
from service.tables.time.columns import When
from service.tables.time.stamps import Stamp
from service.tables.time.styles import CADENCES, rough_start
from service.tables.time.weeks import numbered_week, week_calendar

_MONTHS: dict[Cadence, int] = {"monthly": 1, "quarterly": 3, "yearly": 12}
_ONE_KIND = "Write all periods the same way, or keep one kind of row with the hint `where`."


@dataclass(frozen=True)
class Axis:
    periods: list[Period]
    steps: Codes
    """For each row, the position of its period; -1 for a 53rd week or a 31 April that is only a blank in a form."""

    @property
    def cadence(self) -> Cadence:
        return self.periods[0].cadence


def week_start_of(periods: Sequence[Period]) -> WeekStart | None:
    if periods[0].cadence != "weekly":
        return None
    return WEEKDAYS[periods[0].start.weekday()] if all(period.days == 7 for period in periods) else "january_1"


def build_axis(when: When, table: Table, has_cases: Mask, hints: Hints, limits: FileLimits, remarks: Remarks) -> Axis:
    """Every row has a stamp with a year by now."""
    stamps = _without_weeks_of_months([stamp for stamp in when.stamps if stamp], remarks)
    unit = replace(when, stamps=tuple(stamps)).typical.unit
    if odd := [code for code, stamp in enumerate(stamps) if stamp.unit != unit]:
        where = table.locate(np.isin(when.codes, odd))
        raise unreadable(f"{where} is for a {stamps[odd[0]].unit}, and most rows are for a {unit}.", _ONE_KIND)
    periods: Sequence[Period | None]
    if unit == "day":
        periods = _dated(stamps, when, table, has_cases, hints, remarks)
    elif unit == "week":
        counted = [stamps[code] for code in renumber(when.codes[has_cases])[0]]
        weeks = [(stamp.year, stamp.week) for stamp in counted if stamp.year and stamp.week]
        periods = [stamp.period for stamp in stamps]
        if None in periods:
            dates_of = week_calendar(weeks, when.columns, hints.week_start, remarks)
            periods = [stamp.period or dates_of(stamp.year or 0, stamp.week or 0) for stamp in stamps]
    else:
        periods = [Period.starting(rough_start(stamp), CADENCES[unit]) for stamp in stamps]
    given = sorted(set(filter(None, periods)), key=lambda period: period.start)
    if not given:
        raise unreadable("No row has a period that exists.", "Check the years and the weeks.")
    run = _run(given, table.requested, limits)
    starts = [period.start for period in run]
    steps = [bisect_right(starts, period.start) - 1 if period else -1 for period in periods]
    return Axis(run, np.array(steps)[when.codes])


def _without_weeks_of_months(stamps: list[Stamp], remarks: Remarks) -> list[Stamp]:
    """Weeks that restart in every month have no fixed dates, but their sum is that month's count."""
    weeks = [stamp.week for stamp in stamps if stamp.week and stamp.month and not stamp.day]
    if not weeks or max(weeks) > 6:
        return stamps
    remarks.warn("weeks_of_months", "The weeks are numbered within each month, so they are summed into months.")
    return [stamp._replace(week=None) for stamp in stamps]


def _dated(
    stamps: list[Stamp], when: When, table: Table, has_cases: Mask, hints: Hints, remarks: Remarks
) -> list[Period | None]:
    dates = [_date(stamp, table, when, code, has_cases) for code, stamp in enumerate(stamps)]
    days = sorted(set(filter(None, dates)))
    cadence = _cadence(days, when, hints)
    if cadence in _MONTHS and not all((day + timedelta(days=1)).day == 1 for day in days):
        starts = [day.replace(day=1) for day in days]
    elif cadence in ("weekly", "biweekly"):
        starts = _week_starts(days, cadence, when, hints, remarks)
    else:
        starts = days
    distinct = sorted(set(starts))
    by_start = dict(zip(distinct, periods_from_dates(distinct, cadence), strict=True))
    by_day = {day: by_start[start] for day, start in zip(days, starts, strict=True)}
    return [by_day[day] if day else None for day in dates]


def _date(stamp: Stamp, table: Table, when: When, code: int, has_cases: Mask) -> date | None:
    try:
        return date(stamp.year or 0, stamp.month or 1, stamp.day or 1)
    except ValueError:
        if not (rows := has_cases & (when.codes == code)).any():
            return None
        cause = f"{table.locate(rows)} is for day {stamp.day} of month {stamp.month}, {stamp.year}."
        raise unreadable(f"{cause} There is no such day.", "Correct it, or leave its count empty.") from None


def _cadence(days: list[date], when: When, hints: Hints) -> Cadence:
    """That of the dates themselves. Summing them into longer periods comes later."""
    cadence = infer_cadence(days)
    gaps = [(later - earlier).days for earlier, later in pairwise(days)]
    if hints.cadence and (hints.cadence == "daily" or not gaps):
        return hints.cadence
    if hints.cadence and (cadence == "daily" or _days_in(hints.cadence) < _days_in(cadence)):
        return hints.cadence if median_low(gaps) > 0.7 * _days_in(hints.cadence) else "daily"
    if cadence == "daily" and gaps and median_low(gaps) > 4 and min(gaps) > 1:
        cause = f"The dates under {quoted(when.name)} are unevenly spaced, mostly {median_low(gaps)} days apart."
        raise ask("cadence", cause, ("weekly", "monthly", "daily"))
    return cadence


def _days_in(cadence: Cadence) -> int:
    return Period.starting(date(2001, 1, 1), cadence).days


def _week_starts(days: list[date], cadence: Cadence, when: When, hints: Hints, remarks: Remarks) -> list[date]:
    if hints.week_start and cadence == "weekly":
        return [containing(day, cadence, hints.week_start).start for day in days]
    if "ending" in when.columns[0].roles:
        message = f"The dates under {quoted(when.name)} are read as the last days of their weeks."
        remarks.note("weeks_end", message, column=when.name)
        days = [day - timedelta(days=_days_in(cadence) - 1) for day in days]
    weekdays = np.bincount([day.weekday() for day in days], minlength=7)
    usual = WEEKDAYS[int(weekdays.argmax())]
    shifts = [later for earlier, later in pairwise(days) if (later - earlier).days % 7]
    if any((day.month, day.day) > (1, 8) and (day.month, day.day) < (12, 31) for day in shifts) and cadence == "weekly":
        starts = [containing(day + timedelta(days=3), cadence, usual).start for day in days]
        moved = sum(start != day for start, day in zip(starts, days, strict=True))
        message = f"Most weeks start on a {usual.title()}, so {moved:,} other dates were moved to the nearest one."
        remarks.warn("weeks_aligned", message, week_start=usual, count=moved, hint="week_start")
        return starts
    if not shifts and usual in ("friday", "saturday") and not when.columns[0].roles & {"starting", "ending"}:
        following = WEEKDAYS[WEEKDAYS.index(usual) + 1]
        message = f"Each {usual.title()} is read as the first day of its week."
        message += f" If it is the last, the weeks start on {following.title()}."
        remarks.warn("week_start_assumed", message, week_start=usual, hint="week_start")
    return days


def containing(day: date, cadence: Cadence, week_start: WeekStart) -> Period:
    """The period of the ordinary calendar that holds this day."""
    if cadence in _MONTHS:
        return Period.starting(date(day.year, day.month - (day.month - 1) % _MONTHS[cadence], 1), cadence)
    if cadence == "daily":
        return Period.starting(day, cadence)
    if week_start == "january_1":
        week = numbered_week(day.year, (day.timetuple().tm_yday + 6) // 7, week_start)
        assert week
        return week
    return Period.starting(day - timedelta(days=(day.weekday() - WEEKDAYS.index(week_start)) % 7), "weekly")


def requested_periods(labels: Iterable[str], cadence: Cadence) -> list[Period]:
    """Those of this cadence that a DHIS2 export was asked for."""
    periods = []
    for label in labels:
        with suppress(ValueError):
            read = parse_label(label)
            periods.append(read if isinstance(read, Period) else Period.starting(read, "daily"))
    return [period for period in periods if period.cadence == cadence]


def _run(given: list[Period], requested: Iterable[str], limits: FileLimits) -> list[Period]:
    asked = requested_periods(requested, given[0].cadence)
    given = sorted(
        {*given, *(each for each in asked if not given[0].start <= each.start <= given[-1].start)},
        key=lambda period: period.start,
    )
    for earlier, later in pairwise(given):
        if later.start < earlier.end or later.cadence != earlier.cadence:
            cause = f"The {earlier.cadence} period from {earlier.start} and the {later.cadence} one from {later.start}"
            raise unreadable(f"{cause} do not fit in one calendar.", _ONE_KIND)
    fix = f"The periods run from {given[0].start} to {given[-1].start}: look for a mistyped year, or split the file."
    limits.require("max_observations", (given[-1].end - given[0].start).days / _days_in(given[0].cadence), "file", fix)
    return unbroken(given, given[0].start)
