"""Calendar periods: how they are spelled, how long they are, and which comes next."""

import calendar
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import lru_cache
from itertools import pairwise
from statistics import median_low
from typing import Literal

Cadence = Literal["daily", "weekly", "biweekly", "monthly", "quarterly", "yearly"]

_DAYS: dict[Cadence, int] = {"daily": 1, "weekly": 7, "biweekly": 14}
_MONTHS: dict[Cadence, int] = {"monthly": 1, "quarterly": 3, "yearly": 12}
_WEEKDAYS = {"": 0, "WED": 2, "THU": 3, "FRI": 4, "SAT": 5, "SUN": 6}
# Weeks that restart on 1 January leave one of 8 or 9 days at the end of each year, and a 53rd week halves a fortnight.
_LONGEST: dict[Cadence, int] = {"weekly": 9, "biweekly": 14}
_YEARS = range(1000, 9000)


@dataclass(frozen=True)
class Period:
    start: date
    end: date
    """The first day after the period."""
    cadence: Cadence
    restarts: bool = field(default=False, compare=False)
    """For DHIS2's fortnights, which begin anew each year, so that a 53rd week is one by itself."""

    @classmethod
    def starting(cls, start: date, cadence: Cadence) -> "Period":
        if cadence in _DAYS:
            return cls(start, start + timedelta(days=_DAYS[cadence]), cadence)
        year, month = divmod(start.year * 12 + start.month - 1 + _MONTHS[cadence], 12)
        return cls(start, date(year, month + 1, min(start.day, calendar.monthrange(year, month + 1)[1])), cadence)

    @property
    def days(self) -> int:
        return (self.end - self.start).days

    @property
    def last_day(self) -> date:
        return self.end - timedelta(days=1)

    def following(self) -> "Period":
        return _dhis2_fortnight(self.end) if self.restarts else Period.starting(self.end, self.cadence)


def _dhis2_fortnight(start: date) -> Period:
    return Period(start, start + timedelta(weeks=1 if start.isocalendar().week == 53 else 2), "biweekly", restarts=True)


def first_day_of_week(year: int, week: int, weekday: int = 0) -> date:
    """For weeks that start on `weekday` (0 is Monday, 6 Sunday), week 1 is the one that contains 4 January."""

    def first_week(of_year: int) -> date:
        fourth = date(of_year, 1, 4)
        return fourth - timedelta(days=(fourth.weekday() - weekday) % 7)

    start = first_week(year) + timedelta(weeks=week - 1)
    if week < 1 or start >= first_week(year + 1):
        raise ValueError(f"{year} has no week {week}")
    return start


def week_number(start: date) -> tuple[int, int]:
    """The year and number of the week that starts on this day. It belongs to the year that holds its fourth day."""
    middle = start + timedelta(days=3)
    return middle.year, (middle.timetuple().tm_yday + 6) // 7


# A job reads its times several times, and the jobs of a batch share theirs.
@lru_cache(maxsize=32_768)
def parse_label(label: str) -> Period | date:
    """A period from its ISO or DHIS2 spelling. A plain date stays a date: only its neighbours tell its cadence."""
    text = label.strip().upper()
    if not (re.match(r"[0-9]{4}", text) and int(text[:4]) in _YEARS):
        raise ValueError("it does not start with a four-digit year")
    year, rest = int(text[:4]), text[4:]
    if match := re.fullmatch(r"-?([0-9]{2})-?([0-9]{2})(?:[T ]00:00(?::00(?:\.0+)?)?Z?)?", rest):
        return date(year, int(match[1]), int(match[2]))
    if match := re.fullmatch(r"-?([0-9]{2})|-([0-9])", rest):
        return Period.starting(date(year, int(match[1] or match[2]), 1), "monthly")
    if match := re.fullmatch(r"-?(WED|THU|FRI|SAT|SUN|)W([0-9]{1,2})", rest):
        return Period.starting(first_day_of_week(year, int(match[2]), _WEEKDAYS[match[1]]), "weekly")
    if match := re.fullmatch(r"BIW([0-9]{1,2})", rest):
        return _dhis2_fortnight(first_day_of_week(year, 2 * int(match[1]) - 1))
    if match := re.fullmatch(r"-?Q([1-4])", rest):
        return Period.starting(date(year, 3 * int(match[1]) - 2, 1), "quarterly")
    if not rest:
        return Period.starting(date(year, 1, 1), "yearly")
    raise ValueError("it is in no known form")


def _ends_month(day: date) -> bool:
    return (day + timedelta(days=1)).day == 1


def infer_cadence(days: Sequence[date]) -> Cadence:
    """The cadence of rising dates, some of which may be absent."""
    gaps = [(later - earlier).days for earlier, later in pairwise(days)]
    if not gaps:
        return "daily"
    if len({day.day for day in days}) == 1 or all(map(_ends_month, days)):
        months = [round(gap / 30.4375) for gap in gaps]
        for cadence in ("yearly", "quarterly"):
            if min(months) == _MONTHS[cadence] and all(count % _MONTHS[cadence] == 0 for count in months):
                return cadence
        return "monthly"
    if min(gaps) == 14 and all(gap % 14 == 0 for gap in gaps):
        return "biweekly"
    return "weekly" if median_low(gaps) == 7 or all(gap % 7 == 0 for gap in gaps) else "daily"


def cadence_of(labels: Sequence[str]) -> Cadence:
    """The cadence of rising periods that are all spelled as periods, or all as dates."""
    read = [parse_label(label) for label in labels]
    return (
        read[0].cadence
        if isinstance(read[0], Period)
        else infer_cadence([day for day in read if isinstance(day, date)])
    )


def periods_from_dates(days: Sequence[date], cadence: Cadence | None = None) -> list[Period]:
    """The periods that begin on these rising dates. Dates that all end a month close their periods instead."""
    cadence = cadence or infer_cadence(days)
    if cadence in _MONTHS and all(map(_ends_month, days)):
        firsts = (divmod(day.year * 12 + day.month - _MONTHS[cadence], 12) for day in days)
        days = [date(year, month + 1, 1) for year, month in firsts]
    periods = [Period.starting(day, cadence) for day in days]
    for index, (start, following) in enumerate(pairwise(days)):
        if (following - start).days <= _LONGEST.get(cadence, 0):
            periods[index] = Period(start, following, cadence)
    return periods


def unbroken(periods: Sequence[Period], origin: date) -> list[Period]:
    """These rising periods, with others of the same cadence in every gap from `origin` on."""
    run: list[Period] = []
    for period in periods:
        while (reached := run[-1].end if run else origin) < period.start:
            filler = _dhis2_fortnight(reached) if period.restarts else Period.starting(reached, period.cadence)
            # A leftover of a day or two joins its neighbour, since the shortest step sets the scale of Q.
            is_last = 2 * (period.start - filler.end).days < filler.days
            run.append(replace(filler, end=period.start) if is_last else filler)
        run.append(period)
    return run


def dhis2_id(period: Period) -> str:
    """The inverse of `parse_label`. DHIS2 has no id for a period that strays from its calendars: `ValueError`."""
    start = period.start
    year, week = week_number(start)
    prefixes = {weekday: prefix.title() for prefix, weekday in _WEEKDAYS.items()}
    label = {
        "daily": f"{start:%Y%m%d}",
        "weekly": f"{year}{prefixes.get(start.weekday(), '')}W{week}",
        "biweekly": f"{year}BiW{(week + 1) // 2}",
        "monthly": f"{start:%Y%m}",
        "quarterly": f"{start.year}Q{(start.month + 2) // 3}",
        "yearly": f"{start.year}",
    }[period.cadence]
    read = parse_label(label)
    if (read.start if isinstance(read, Period) else read) != start:
        raise ValueError(f"DHIS2 has no {period.cadence} period that starts on {start:%A}, {start}")
    return label
