"""Numbered weeks, whose dates depend on the day that they start on."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from typing import get_args

from models.periods import Period, first_day_of_week
from service.tables.hints import WEEKDAYS, WeekStart, ask
from service.tables.remarks import Remarks
from service.tables.table import Column
from service.tables.text import words
from service.tables.vocabulary import roles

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


def choose_week_start(
    weeks: Sequence[tuple[int, int]], columns: list[Column], hinted: WeekStart | None, remarks: Remarks
) -> WeekStart:
    """`weeks` are the years and numbers of the weeks that have cases."""
    long_years = sorted({year for year, week in weeks if week == 53})
    every: tuple[WeekStart, ...] = get_args(WeekStart)
    possible = [start for start in every if all(numbered_week(year, 53, start) for year in long_years)]
    stated = hinted or _stated(columns)
    usual: list[WeekStart] = [stated] if stated else ["monday", "sunday"]
    fitting = [start for start in usual if start in possible]
    if not fitting:
        year = next(year for year in long_years if not numbered_week(year, 53, usual[0]))
        cause = f"The file has a week 53 in {year}, which has only 52 weeks that start on a {usual[0].title()}."
        raise ask("week_start", cause, possible, "Or correct that row's year or week.")
    start = fitting[0]
    message = f"The weeks are read as starting on {start.title()}, with week 1 the one that holds 4 January."
    if len(fitting) > 1:
        message += " The file does not say; epidemiological (MMWR) weeks start on Sunday."
        remarks.warn("week_start_assumed", message, week_start=start, hint="week_start")
    elif not hinted and stated != "monday":
        remarks.note("week_start", message, week_start=start, hint="week_start")
    return start


def _stated(columns: list[Column]) -> WeekStart | None:
    if any(word.startswith("iso") for column in columns for word in words(column.name)):
        return "monday"
    spelt = (word for column in columns for word in words(column.name + " " + next(iter(column.sample), "")))
    if any("epidemiological" in roles(word) for word in spelt):
        return "sunday"
    return "monday" if columns[0].share(_ISO_WEEK.fullmatch) > 0.5 else None
