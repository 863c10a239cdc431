"""Numbered weeks, whose dates depend on the day that they start on."""

import re
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from functools import partial
from typing import get_args

from models.errors import printable, quoted
from models.periods import Period, first_day_of_week
from service.tables.hints import WEEKDAYS, WeekStart, ask, unreadable
from service.tables.remarks import Remarks
from service.tables.table import Codes, Column, Table, first_rows
from service.tables.text import words
from service.tables.vocabulary import roles

# Where many rows differ so, the numbers only follow another calendar than the dates.
_RARE = 0.1
_ISO_WEEK = re.compile(r"[0-9]{4}-?W[0-9]{1,2}", re.IGNORECASE)


def numbered_week(year: int, week: int, start: WeekStart) -> Period | None:
    """None if that year has no such week."""
    if start == "january_1":
        # The day or two left over at the end of the year belong to week 52.
        first = date(year, 1, 1) + timedelta(weeks=min(week, 52) - 1)
        return Period(first, date(year + 1, 1, 1), "weekly") if week >= 52 else Period.starting(first, "weekly")
    try:
        return Period.starting(first_day_of_week(year, week, WEEKDAYS.index(start)), "weekly")
    except ValueError:
        return None


def week_calendar(
    weeks: Sequence[tuple[int, int]], columns: list[Column], hinted: WeekStart | None, remarks: Remarks
) -> Callable[[int, int], Period | None]:
    """From a year and a week's number to its dates. `weeks` are those that have cases."""
    long_years = sorted({year for year, week in weeks if week == 53})
    every: tuple[WeekStart, ...] = get_args(WeekStart)
    possible = [start for start in every if all(numbered_week(year, 53, start) for year in long_years)]
    stated = hinted or _stated(columns)
    usual: list[WeekStart] = [stated] if stated else ["monday", "sunday"]
    fitting = [start for start in usual if start in possible]
    if not fitting:
        year = next(year for year in long_years if not numbered_week(year, 53, usual[0]))
        cause = f"The file has a week 53 in {year}, which has only 52 weeks that start on a {usual[0].title()}."
        own: dict[WeekStart, dict[int, date]] = {
            start: firsts for start in WEEKDAYS if (firsts := _own_years(set(weeks), start))
        }
        if hinted not in own:
            raise ask("week_start", cause, [*possible, *own], "Or correct that row's year or week.")
        message = f"{cause} The weeks are read as the office's own, each following the one before."
        remarks.warn("own_weeks", message, year=year, hint="week_start")
        return partial(_own_week, own[usual[0]])
    start = fitting[0]
    message = f"The weeks are read as starting on {start.title()}, with week 1 the one that holds 4 January."
    if len(fitting) > 1:
        message += " The file does not say; epidemiological (MMWR) weeks start on Sunday."
        remarks.warn("week_start_assumed", message, week_start=start, hint="week_start")
    elif not hinted and stated != "monday":
        remarks.note("week_start", message, week_start=start, hint="week_start")
    return partial(numbered_week, start=start)


def _own_years(weeks: set[tuple[int, int]], start: WeekStart) -> dict[int, date]:
    """Each year's first day, if the years are as long as the file says. Empty if they stray from the calendar's."""
    years = range(min(weeks)[0], max(weeks)[0] + 2)
    usual = {year: first_day_of_week(year, 1, WEEKDAYS.index(start)) for year in years}
    firsts = {years[0]: usual[years[0]]}
    for year in years[:-1]:
        length = 53 if (year, 53) in weeks else 52 if (year, 52) in weeks else None
        firsts[year + 1] = (
            firsts[year] + timedelta(weeks=length)
            if length
            else max(usual[year + 1], firsts[year] + timedelta(weeks=52))
        )
    return firsts if all(abs(firsts[year] - usual[year]) <= timedelta(weeks=1) for year in years) else {}


def _own_week(firsts: dict[int, date], year: int, week: int) -> Period | None:
    if year not in firsts or year + 1 not in firsts:
        return None
    start = firsts[year] + timedelta(weeks=week - 1)
    return Period.starting(start, "weekly") if start < firsts[year + 1] else None


def require_one_week_each(table: Table, dates: Column, timed: list[Column], steps: Codes) -> None:
    """Two dates that fall in one week, beside two numbers of weeks, mean that a date is mistyped."""
    firsts = first_rows(steps + 1)[steps + 1]
    for weeks in (column.merged() for column in timed if "week" in column.roles and column.name != dates.name):
        differs = (weeks.codes != weeks.codes[firsts]) & (dates.codes != dates.codes[firsts]) & weeks.rows_where(bool)
        if 0 < differs.mean() < _RARE:
            row = int(differs.argmax())
            one, other = (quoted(dates.labels[dates.codes[each]]) for each in (row, firsts[row]))
            cause = f"{table.locate(differs)} has {one} and row {table.lines[firsts[row]]} has {other}: the same week,"
            fix = f"Correct the date, or follow the numbers with the hint `time={printable(weeks.name)}`."
            raise unreadable(f"{cause} though they differ under {quoted(weeks.name)}.", fix)


def _stated(columns: list[Column]) -> WeekStart | None:
    if any(word.startswith("iso") for column in columns for word in words(column.name)):
        return "monday"
    spelt = (word for column in columns for word in words(column.name + " " + next(iter(column.sample), "")))
    if any("epidemiological" in roles(word) for word in spelt):
        return "sunday"
    return "monday" if columns[0].share(_ISO_WEEK.fullmatch) > 0.5 else None
