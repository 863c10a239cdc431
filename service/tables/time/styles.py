"""Settles how a whole column spells its periods: day or month first, and whether 2020-05 is May or a week."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from typing import get_args

import numpy as np

from models.errors import InvalidRequest, quoted
from models.periods import Cadence, Period, infer_cadence
from service.tables.hints import DateOrder, Hints, ask, unreadable
from service.tables.remarks import Remarks
from service.tables.table import Column
from service.tables.time.stamps import LEAP_YEAR, UNITS, Stamp, Style, Unit, pieces, read_stamp

Stamps = tuple[Stamp | None, ...]

CADENCES: dict[Unit, Cadence] = {
    "day": "daily",
    "week": "weekly",
    "month": "monthly",
    "quarter": "quarterly",
    "year": "yearly",
}
_UNIT_DAYS = {"day": 1.0, "week": 7.0, "month": 30.44, "quarter": 91.31, "year": 365.25}
# One reading wins when it fills most of its span, and every other leaves more than half of its own empty.
_REGULAR, _SCATTERED = 0.75, 0.45


def unit_named(column: Column) -> Unit | None:
    """The unit in the column's name. Of `year_week`, it is the week."""
    return next((unit for unit in UNITS if unit in column.roles), None)


def read_column(column: Column, hints: Hints, remarks: Remarks) -> Stamps:
    """A stamp for each label, or None where it is not a period."""
    orders = [hints.date_order] if hints.date_order else get_args(DateOrder)
    readings: dict[Stamps, Style] = {}
    for unit in _possible_units(column, hints):
        for order in orders:
            style = Style(order, unit)
            readings.setdefault(tuple(read_stamp(label, style) for label in column.labels), style)

    def merit(stamps: Stamps) -> tuple[int, int]:
        return sum(stamp is not None for stamp in stamps), _weekdays_matched(column.labels, stamps)

    best = max(map(merit, readings))
    chosen = _most_regular(
        {stamps: style for stamps, style in readings.items() if merit(stamps) == best}, column, remarks
    )
    _refuse_swapped_dates(column, chosen)
    for label, stamp in zip(column.labels, chosen, strict=True):
        if stamp and (found := pieces(label)) and found.misspelt:
            message = f"{quoted(label)} is read as month {stamp.month}."
            remarks.note("month_misspelt", message, label=label, month=stamp.month or 0)
    return chosen


def _possible_units(column: Column, hints: Hints) -> list[Unit | None]:
    named = unit_named(column)
    hinted = next((unit for unit, cadence in CADENCES.items() if cadence == hints.cadence), None)
    parts = [found for found in map(pieces, column.labels) if found]
    if any(found.named.month for found in parts):
        is_monthly = hinted == "month" or (hinted is None and named == "month")
        return ["month"] if is_monthly else ["day"] if hinted in ("day", "week") else ["month", "day"]
    if all(len(found.numbers) == 1 and len(found.numbers[0]) <= 2 for found in parts if found.numbers):
        return [named or (hinted if column.spread or hints.time or "time" in column.roles else None)]
    if named in ("week", "month", "quarter"):
        return [named, "day"] if named == "week" else [named]
    if hinted == "week":
        return ["week", "day"]
    # By ISO 8601, 2020-05 is a month, unless its neighbours go on past 12.
    past_twelve = sum(
        read_stamp(label, Style("ymd", "month")) is None and read_stamp(label, Style("ymd", "week")) is not None
        for label in column.labels
        if (found := pieces(label)) and any(len(number) >= 4 for number in found.numbers)
    )
    unit: Unit = "week" if past_twelve > 1 else "month"
    return [unit] if hinted == "month" else ["day"] if hinted == "day" else [unit, "day"]


def _weekdays_matched(labels: Sequence[str], stamps: Stamps) -> int:
    return sum(
        rough_start(stamp).weekday() == found.weekday
        for label, stamp in zip(labels, stamps, strict=True)
        if stamp and (found := pieces(label)) and found.weekday is not None
    )


def rough_start(stamp: Stamp) -> date:
    """About when it begins, before the year and the first day of the week are settled."""
    if stamp.period:
        return stamp.period.start
    year = stamp.year or LEAP_YEAR
    if stamp.unit == "week" and (stamp.month is None or (stamp.week or 0) > 6):
        return date(year, 1, 1) + timedelta(weeks=(stamp.week or 1) - 1)
    return date(year, stamp.month or 3 * (stamp.quarter or 1) - 2, 1) + timedelta(days=(stamp.day or 1) - 1)


def regularity(stamps: Iterable[Stamp | None]) -> float:
    """The part of their span that the periods fill."""
    known = [stamp for stamp in stamps if stamp]
    days = sorted(set(map(rough_start, known)))
    if len(days) < 3:
        return (_REGULAR + _SCATTERED) / 2
    length = _UNIT_DAYS[known[0].unit]
    if known[0].unit == "day":
        cadence = infer_cadence(days)
        length = Period.starting(date(2001, 1, 1), cadence).days
        # Nobody dates each month by its 20th, but 18/03/20 read year first would.
        if length > 14 and not all(day.day in (1, 15) or (day + timedelta(days=1)).day == 1 for day in days):
            return 0.0
        if cadence == "yearly" and (days[0].month, days[0].day) not in ((1, 1), (12, 31)):
            return 0.0
    return min(len(days) / ((days[-1] - days[0]).days / length + 1), 1.0)


def _most_regular(readings: dict[Stamps, Style], column: Column, remarks: Remarks) -> Stamps:
    ranked = sorted(readings, key=regularity, reverse=True)
    best = ranked[0]
    rivals = [stamps for stamps in ranked[1:] if regularity(stamps) > _SCATTERED or regularity(best) < _REGULAR]
    if rivals:
        raise _which_style([best, *rivals], readings, column)
    if len(ranked) > 1 and any(stamp and stamp.day for stamp in best):
        label, stamp = next(
            (label, stamp) for label, stamp, other in zip(column.labels, *ranked[:2], strict=True) if stamp != other
        )
        if stamp and stamp.year:
            day = rough_start(stamp).isoformat()
            message = f"{quoted(label)} is read as {day}: in any other order, the dates would not be evenly spaced."
            remarks.note("date_order", message, example=label, date=day, hint="date_order")
    return best


def _which_style(rivals: list[Stamps], styles: dict[Stamps, Style], column: Column) -> InvalidRequest:
    index = next(index for index, stamps in enumerate(zip(*rivals, strict=True)) if len(set(stamps)) > 1)
    meanings = dict.fromkeys(_described(stamp) for stamps in rivals if (stamp := stamps[index]))
    cause = f"{quoted(column.labels[index])} under {quoted(column.name)} could be {' or '.join(meanings)}."
    orders = {styles[stamps].order for stamps in rivals}
    if len(orders) > 1:
        return ask("date_order", cause, (styles[stamps].order for stamps in rivals))
    return ask("cadence", cause, (CADENCES[unit] for stamps in rivals if (unit := styles[stamps].unit)))


def _described(stamp: Stamp) -> str:
    start = rough_start(stamp)
    parts = (f"week {stamp.week}" if stamp.week else stamp.day, stamp.month and f"{start:%B}", stamp.year)
    return " ".join(str(part) for part in parts if part)


def _refuse_swapped_dates(column: Column, stamps: Stamps) -> None:
    """A spreadsheet set to the other order turns 05/03/2020 into 3 May, and leaves 25/03/2020 as text."""
    is_iso = np.array([label[:4].isdigit() for label in column.labels])
    dates = [(stamp, iso) for stamp, iso in zip(stamps, is_iso, strict=True) if stamp and stamp.day and stamp.month]
    if len({iso for _, iso in dates}) < 2 or any(((stamp.day or 0) <= 12) != iso for stamp, iso in dates):
        return
    swapped = [stamp._replace(day=stamp.month, month=stamp.day) if iso else stamp for stamp, iso in dates]
    if regularity(swapped) > regularity(stamps) or _in_order(swapped) > _in_order([stamp for stamp, _ in dates]):
        cause = f"A spreadsheet has swapped day and month in the dates under {quoted(column.name)} up to the 12th."
        raise unreadable(cause, "Import the original again with that column as text, or retype its dates.")


def _in_order(stamps: list[Stamp]) -> bool:
    days = list(map(rough_start, stamps))
    return days == sorted(days)
