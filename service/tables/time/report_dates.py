"""Finds the column that says when each row was reported, as against the period that it counts for."""

from dataclasses import replace

import numpy as np

from models.errors import quoted
from models.periods import Period
from service.tables.hints import NONE, Hints, ask, unreadable
from service.tables.limits import FileLimits
from service.tables.numbers import is_missing
from service.tables.remarks import Remarks, listed
from service.tables.table import Codes, Column, Mask, Table, count, groups
from service.tables.text import letters
from service.tables.time.axis import build_axis
from service.tables.time.columns import looks_like_time, read_when
from service.tables.time.stamps import some_stamp
from service.tables.time.styles import rough_start

UNDATED = 0
# A few reports before their periods are slips of the pen. Many mean that the column is something else.
_MOST_EARLY = 0.2
# No office reports steadily and then waits this long for one last report.
_LONE_DAYS, _LONE_GAPS = 60, 10


def names_snapshots(column: Column) -> bool:
    return "version" in column.roles or "asof" in letters(column.name)


def find_report_dates(table: Table, hints: Hints, remarks: Remarks) -> Column | None:
    if hints.reported:
        is_none = hints.reported == NONE and not table.find(NONE)
        return None if is_none else table.hinted("reported", [hints.reported])[0]
    timed = [column for column in table.columns if looks_like_time(column)]
    hinted = table.hinted("time", hints.time)
    dates = [column for column in timed if column not in hinted and column.share(_is_dated, is_missing) > 0.5]
    named = [column for column in dates if "report" in column.roles or names_snapshots(column)]

    def is_second_date(column: Column) -> bool:
        periods = hinted or [each for each in timed if each is not column and "report" not in each.roles]
        return bool(periods) and _cross(column.codes, groups(*(each.codes for each in periods)))

    found = list(filter(is_second_date, named))
    # Beside a date of death, the date of report is more likely the period itself.
    if len(found) == 1 and (hinted or not all("outcome" in each.roles for each in timed if each not in named)):
        return found[0]
    found = found or [column for column in dates if len(dates) + len(hinted) > 1 and is_second_date(column)]
    names = listed(column.name for column in found)
    if found and not hinted:
        cause = f"The rows have more than one date, and it is not clear which is that of the report: {names}."
        raise ask("reported", cause, [*(column.name for column in found), NONE], f"`{NONE}` says that none is.")
    if found:
        message = f"The dates under {names} are not used. If they are those of the reports, they allow a nowcast."
        remarks.warn("report_dates_unused", message, names=names, hint="reported")
    return None


def _is_dated(label: str) -> bool:
    stamp = some_stamp(label)
    return stamp is not None and stamp.has_year and stamp.unit in ("day", "week", "month")


def _cross(dates: Codes, periods: Codes) -> bool:
    """A period is reported on several dates, and a date reports on several periods. Else one restates the other."""
    return count(groups(dates, periods)) > max(count(groups(dates)), count(periods))


def report_days(column: Column, table: Table, hints: Hints, limits: FileLimits) -> Codes:
    """Each row's day number, or `UNDATED`. What was reported in a week or a month is known once that has ended."""
    own = hints.model_copy(update={"cadence": None, "time": []})
    when = read_when(column, own, Remarks(), "reported")
    is_dated = np.array([bool(stamp and stamp.has_year) for stamp in when.stamps])[when.codes]
    if (mistyped := ~is_dated & ~column.rows_where(is_missing)).any():
        text = quoted(column.labels[column.codes[mistyped.argmax()]])
        cause = f"{table.locate(mistyped)} has {text} under {quoted(column.name)}, which is not a whole date."
        raise unreadable(cause, "Correct it, or leave the cell empty.")
    days = np.full(len(table), UNDATED)
    when = when.take(is_dated)
    if when.typical.unit == "day":
        ends = [rough_start(stamp).toordinal() if stamp and stamp.day else UNDATED for stamp in when.stamps]
        days[is_dated] = np.array(ends)[when.codes]
    else:
        dated = replace(table, columns=[], requested=()).take(is_dated)
        axis = build_axis(when, dated, np.ones(len(dated), dtype=bool), own, limits, Remarks())
        days[is_dated] = np.array([period.last_day.toordinal() for period in axis.periods])[axis.steps]
    return days


def misdated_rows(
    column: str, table: Table, days: Codes, steps: Codes, periods: list[Period], has_cases: Mask, remarks: Remarks
) -> Mask:
    """Rows with no date of report, or with one before their period."""
    undated = days == UNDATED
    starts = np.array([period.start.toordinal() for period in periods])[steps]
    early = ~undated & (days < starts)
    if (early & has_cases).sum() > max(_MOST_EARLY * has_cases.sum(), 1) or (early | undated).all():
        cause = f"{table.locate(early)} and many more have a date under {quoted(column)} that is before their period."
        others = [each.name for each in table.columns if each.name != column and looks_like_time(each)]
        raise ask("reported", cause, [*others, NONE], "The two dates may be the other way round.")
    if (rows := early & has_cases).any():
        message = f"{table.locate(rows)} is reported before its period. Such rows were left out: {rows.sum():,} in all."
        remarks.warn("early_reports", message, count=int(rows.sum()), row=int(table.lines[rows.argmax()]))
    if (rows := undated & has_cases).any():
        message = f"{table.locate(rows)} has no date of report. Such rows were left out: {rows.sum():,} in all."
        row = int(table.lines[rows.argmax()])
        remarks.warn("rows_without_report_date", message, count=int(rows.sum()), row=row, hint="reported")
    remarks.skip("early_report", table.lines[early])
    remarks.skip("no_report_date", table.lines[undated])
    kept = ~(early | undated)
    if gap := _lone_gap(days[kept]):
        last = kept & (days == days[kept].max())
        message = f"{table.locate(last)} was reported {gap:,} days after all earlier reports. If its date is mistyped,"
        message += " correct it: the counts are taken to stand as of that day."
        remarks.warn("lone_last_report", message, days=gap, row=int(table.lines[last.argmax()]))
    if gap := _lone_gap(-starts[kept]):
        first = kept & (starts == starts[kept].min())
        message = f"{table.locate(first)} is for a period {gap:,} days before all others. If its date is mistyped,"
        message += " correct it: the series begins there."
        remarks.warn("lone_first_period", message, days=gap, row=int(table.lines[first.argmax()]))
    return np.asarray(~kept)


def _lone_gap(days: Codes) -> int:
    """How far the last of these days stands from the rest, if that is out of all proportion."""
    gaps = np.diff(np.unique(days))
    is_lone = len(gaps) > 2 and gaps[-1] > max(_LONE_DAYS, _LONE_GAPS * np.median(gaps), gaps[:-1].max())
    return int(gaps[-1]) if is_lone else 0
