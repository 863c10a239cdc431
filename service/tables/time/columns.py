"""Finds the columns that say when, and joins a row's parts (year, month, day) into one stamp."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from models.errors import InvalidRequest, quoted
from service.tables.hints import Hints, ask
from service.tables.numbers import is_missing, is_numeric
from service.tables.remarks import Remarks, listed
from service.tables.table import Codes, Column, Mask, Table, first_rows, groups, renumber
from service.tables.time.lookalikes import are_bands, refuse_other_dhis2_periods
from service.tables.time.repairs import repaired
from service.tables.time.stamps import UNITS, Stamp, Style, pieces, read_stamp, some_stamp
from service.tables.time.styles import CADENCES, Stamps, read_column, regularity, rough_start, unit_named
from service.tables.vocabulary import COUNT_ROLES, TIME_ROLES

_NOT_TIME = COUNT_ROLES | {"population", "measure", "stratum", "place", "total"}
_MOST_DISTINCT = 200_000
_MOST_CANDIDATES = 12
# How far apart two accounts of one row may begin: a week can start in the month or the year before.
_SLACK_DAYS = {"day": 0, "week": 13, "month": 37, "quarter": 98, "year": 372}


@dataclass(frozen=True)
class When:
    columns: list[Column]
    stamps: Stamps
    """The distinct stamps; None for rows that have none."""
    codes: Codes
    """For each row, the position of its stamp."""

    @property
    def typical(self) -> Stamp:
        """A stamp of the commonest shape."""
        rows = np.bincount(self.codes, minlength=len(self.stamps))
        shapes: dict[tuple[bool, ...], list[int]] = {}
        for code, stamp in enumerate(self.stamps):
            if stamp:
                shapes.setdefault(tuple(part is None for part in stamp), []).append(code)
        stamp = self.stamps[max(shapes.values(), key=lambda codes: int(rows[codes].sum()))[0]]
        assert stamp
        return stamp

    @property
    def varies(self) -> bool:
        return len(set(self.stamps) - {None}) > 1

    @property
    def name(self) -> str:
        return self.columns[0].name

    def take(self, rows: Mask) -> "When":
        if rows.all():
            return self
        used, codes = renumber(self.codes[rows])
        return When([column.take(rows) for column in self.columns], tuple(self.stamps[code] for code in used), codes)


def looks_like_time(column: Column) -> bool:
    """A number is a period only under a name that says so, since 2016 is as good a count as a year."""
    if column.roles & {"bookkeeping", "season"} or are_bands(column.sample):
        return False
    is_named = bool(column.roles & TIME_ROLES) and not column.roles & _NOT_TIME
    if not is_named:
        return not is_numeric(column) and column.share(some_stamp, ignoring=is_missing) > 0.5
    style = Style("ymd", unit_named(column) or "week")
    return column.share(lambda label: some_stamp(label) or read_stamp(label, style), ignoring=is_missing) > 0.5


def time_columns(table: Table) -> list[Column]:
    likely = [column for column in table.columns if looks_like_time(column)]
    return likely or [column for column in table.columns if _is_run_of_periods(column)]


def find_when(table: Table, hints: Hints, remarks: Remarks) -> tuple[When, list[Column]]:
    """The time of each row, and all the columns that are about time."""
    for column in table.columns:
        refuse_other_dhis2_periods(column.sample)
    if hints.time:
        likely = [column for column in table.columns if looks_like_time(column)]
        return _as_hinted(table.hinted("time", hints.time), likely, hints, remarks)
    likely = time_columns(table)
    if not likely or len(likely) > _MOST_CANDIDATES:
        cause = "Many columns hold periods." if likely else "No column holds dates, weeks, months or years."
        advice = "A period is a date, or is written like 2020-03, 2020-W05 or March 2020."
        raise ask("time", cause, (column.name for column in likely or table.columns), advice, multiple=True)
    return _choose(likely, hints, remarks), likely


def _as_hinted(named: list[Column], likely: list[Column], hints: Hints, remarks: Remarks) -> tuple[When, list[Column]]:
    """Naming the month need not lose the year beside it, nor naming the year the months across the top."""
    parts = [read_when(column, hints, remarks) for column in named]
    lacks_year = not any(part.typical.has_year for part in parts)
    spare = [column for column in likely if column not in named]
    added = [column for column in spare if column.spread or (lacks_year and unit_named(column) == "year")]
    when = _joined(parts + [read_when(column, hints, remarks) for column in added])
    # Another date, such as that of the report, is not a part of this one and may split its rows.
    return when, [*named, *(column for column in spare if column in added or not _is_another_date(column, when))]


def _is_another_date(column: Column, when: When) -> bool:
    try:
        other = read_when(column, Hints(), Remarks())
    except InvalidRequest:
        return True
    finer, coarser = sorted([other, when], key=lambda each: UNITS.index(each.typical.unit))
    return "version" in column.roles or (other.typical.has_year and not _agree(finer, coarser))


def _is_run_of_periods(column: Column) -> bool:
    """Numbers under an unknown name that run on like years, months or a spreadsheet's days."""
    if column.roles & {*_NOT_TIME, "season"} or column.share(some_stamp) < 0.9 or are_bands(column.sample):
        return False
    return regularity(map(some_stamp, column.labels[:_MOST_DISTINCT])) > 0.9


def read_when(column: Column, hints: Hints, remarks: Remarks, hint: str = "time") -> When:
    column = repaired(column, remarks)
    stamps = read_column(column, hints, remarks) if len(column.labels) <= _MOST_DISTINCT else ()
    if any(stamps):
        return When([column], stamps, column.codes)
    example = quoted(next(iter(column.sample), ""))
    if (
        column.share(lambda label: label.isdigit() and len(label) <= 2 and pieces(label)) > 0.5
        and not hints.cadence
        and hint == "time"
    ):
        cause = f"Numbers such as {example} under {quoted(column.name)} could be weeks, months or quarters."
        raise ask("cadence", cause, [CADENCES[unit] for unit in ("week", "month", "quarter")])
    if hints.date_order and column.share(some_stamp) > 0.5:
        raise ask("date_order", f"{example} is not a date in the order {hints.date_order}.", ("dmy", "mdy", "ymd"))
    raise ask(hint, f"{quoted(column.name)} holds no periods: it has {example}.", advice="It names a column.")


def _choose(columns: list[Column], hints: Hints, remarks: Remarks) -> When:
    read: list[When] = []
    refusals: list[InvalidRequest] = []
    said: dict[str, Remarks] = {}
    for column in columns:
        try:
            read.append(read_when(column, hints, said.setdefault(column.name, Remarks())))
        except InvalidRequest as refusal:
            refusals.append(refusal)
    accounts = _accounts(read)
    # A column that cannot be read matters only if it might have said more than the others.
    if refusals and not any(each.varies and each.typical.unit in ("day", "week") for each in accounts):
        raise refusals[0]
    accounts = [each for each in accounts if each.varies] or accounts
    accounts = [each for each in accounts if each.typical.has_year] or accounts
    accounts.sort(key=_preference)
    best = accounts[0]
    rivals = [other for other in accounts[1:] if not _agree(best, other)]
    if rivals:
        names = [each.name for each in (best, *rivals)]
        raise ask("time", f"The columns {listed(names)} give different periods for the same rows.", names)
    for column in best.columns:
        remarks.absorb(said[column.name])
    return best


def _accounts(read: list[When]) -> list[When]:
    """Each whole account of the rows' time that the columns give, alone or together."""
    whole = [each for each in read if each.typical.has_year]
    partial = [each for each in read if not each.typical.has_year]
    years = [each for each in whole if each.typical.unit == "year"]
    months = [each for each in read if each.typical.unit == "month"]
    accounts = [each for each in whole if each not in years or not partial]
    for part in partial:
        parts = [part]
        stamp = part.typical
        is_week_of_month = stamp.unit == "week" and max(each.week or 0 for each in part.stamps if each) <= 5
        if months and stamp.month is None and (stamp.unit == "day" or (is_week_of_month and months[0].varies)):
            parts.append(months[0])
        elif stamp.unit == "day" and stamp.month is None and len(read) > 1:
            continue
        if not _joined(parts).typical.has_year:
            # Of `year` and `epi_year`, the second goes with `epi_week`.
            parts += sorted(years, key=lambda year: -len(year.columns[0].roles & part.columns[0].roles))[:1]
        accounts.append(_joined(parts))
    return accounts or years or read


def _joined(parts: list[When]) -> When:
    """Where two parts speak of the same unit, the first holds."""
    if len(parts) == 1:
        return parts[0]
    codes = groups(*(part.codes for part in parts))
    stamps = []
    for row in first_rows(codes):
        found = [stamp for part in parts if (stamp := part.stamps[part.codes[row]])]
        merged = (next((value for value in values if value is not None), None) for values in zip(*found, strict=True))
        stamps.append(Stamp(*merged) if len(found) == len(parts) else None)
    columns = [column for part in parts for column in part.columns]
    if not any(stamps):
        raise ask(
            "time", f"No row has all of {listed(column.name for column in columns)}.", advice="It names a column."
        )
    return When(columns, tuple(stamps), codes)


def _preference(when: When) -> tuple[int, bool, int, int]:
    """The finest first; then first days before last days, the fewest empty cells and the fewest columns."""
    undated = int(np.array([stamp is None for stamp in when.stamps])[when.codes].sum())
    return UNITS.index(when.typical.unit), "ending" in when.columns[0].roles, undated, len(when.columns)


def _agree(finer: When, coarser: When) -> bool:
    def starts(when: When) -> NDArray[np.float64]:
        days = [rough_start(stamp).toordinal() if stamp else np.nan for stamp in when.stamps]
        return np.array(days, dtype=float)[when.codes]

    apart = starts(coarser) - starts(finer)
    apart = apart[~np.isnan(apart)]
    if not apart.size:
        return False
    if coarser.typical.unit == "day" and "ending" in coarser.columns[0].roles:
        return True
    return bool(np.mean(np.abs(apart) <= _SLACK_DAYS[coarser.typical.unit]) >= 0.9)
