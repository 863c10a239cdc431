"""The rows on their way to becoming series, and the rules for leaving some out."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import islice
from typing import Self

import numpy as np
from numpy.typing import NDArray

from models.errors import quoted
from service.tables.hints import ask, unreadable
from service.tables.numbers import is_missing, is_number
from service.tables.remarks import Remarks, listed
from service.tables.table import Codes, Column, Mask, Table, groups
from service.tables.text import caseless, fold, letters
from service.tables.time.columns import When
from service.tables.time.stamps import pieces
from service.tables.vocabulary import COUNT_ROLES, YES_MARKS, is_total

_NUMBER_OR_ID = re.compile(r"\d|[^ ]*\d[^ ]*$")
_MOST_COLONS = 5
_MOST_FLAGS = 4


@dataclass(frozen=True)
class Rows:
    table: Table
    steps: Codes
    """The position of each row's period."""
    counts: NDArray[np.float64]
    may_repeat: bool
    """False if the table gave no years, so that a period that comes again may be another year's."""
    days: Codes | None = None
    """The day number of each row's report."""

    @property
    def moments(self) -> Codes:
        """Shared by the rows of one period and one report."""
        return self.steps if self.days is None else groups(self.steps, groups(self.days))

    def keep(self, rows: Mask) -> Self:
        days = None if self.days is None else self.days[rows]
        return replace(self, table=self.table.take(rows), steps=self.steps[rows], counts=self.counts[rows], days=days)

    def skip(self, rows: Mask, reason: str, remarks: Remarks) -> Self:
        remarks.skip(reason, self.table.lines[rows])
        return self.keep(~rows)


def matching(table: Table, conditions: list[str]) -> Table:
    """The rows that meet `where`: any of the values given for a column, in every column named."""
    wanted: dict[str, Mask] = {}
    for condition in conditions:
        column, value = column_of(table, condition)
        # DHIS2 lists a data element by id, and people know it by name.
        searched = [column, *(each for each in table.columns if each.name == f"{column.name} id")]
        found = (_equal_to(each, value, key) for key in (caseless, letters) for each in searched)
        rows = next((rows for rows in found if rows.any()), None)
        if rows is None:
            raise ask("where", f"No row has {quoted(value)} under {quoted(column.name)}.", conditions_on(column))
        wanted[column.name] = rows | wanted.get(column.name, False)
    kept = np.logical_and.reduce([np.ones(len(table), dtype=bool), *wanted.values()])
    if not kept.any():
        raise ask("where", "No row meets all the conditions at once.", conditions)
    return table.take(kept)


def without_deleted(table: Table, remarks: Remarks) -> Table:
    """Registers keep a deleted record, and flag it."""
    for column in table.columns:
        is_flag = "deleted" in column.roles and not column.roles & COUNT_ROLES and len(column.labels) <= _MOST_FLAGS
        is_flag = is_flag and not any(label.isdigit() and label not in "01" for label in column.labels)
        if is_flag and (deleted := column.rows_where(lambda label: fold(label) in YES_MARKS)).any():
            if deleted.all():
                raise unreadable(
                    f"Every row is marked under {quoted(column.name)}.", "Export the rows that still hold."
                )
            message = f"The rows marked under {quoted(column.name)} were left out: {deleted.sum():,} in all."
            remarks.note("deleted_rows", message, column=column.name, count=int(deleted.sum()))
            remarks.skip("deleted", table.lines[deleted])
            return without_deleted(table.take(~deleted), remarks)
    return table


def column_of(table: Table, condition: str) -> tuple[Column, str]:
    """The column and the value of `column:value`. Either may have colons of its own."""
    for colon in islice(re.finditer(":", condition), _MOST_COLONS):
        if len(found := table.find(condition[: colon.start()])) == 1:
            return found[0], condition[colon.end() :].strip()
    cause = f"{quoted(condition)} does not begin with a column's name and a colon."
    raise ask("where", cause, advice=f"The columns are {listed(column.name for column in table.columns)}.")


def _equal_to(column: Column, value: str, key: Callable[[str], str]) -> Mask:
    wanted = key(value)
    return column.rows_where(lambda label: key(label) == wanted and bool(wanted or not value))


def conditions_on(column: Column) -> list[str]:
    return sorted(f"{column.name}:{label}" for label in column.labels)


def total_rows(table: Table, columns: list[Column]) -> Mask:
    """Rows marked as totals in these columns. A column that holds nothing else marks none."""
    totals = np.zeros(len(table), dtype=bool)
    for column in columns:
        marked = column.rows_where(lambda label: not _NUMBER_OR_ID.match(label) and is_total(label))
        totals |= marked & ~marked.all()
    return totals & ~totals.all()


def undated_rows(table: Table, when: When, values: list[Column], remarks: Remarks) -> Mask:
    """Rows without a period may be left out if they are footnotes or say so. A mistyped date must be mended."""
    undated = np.array([stamp is None for stamp in when.stamps])[when.codes]
    if not undated.any():
        return undated
    counted = undated.copy() if not values else np.zeros(len(table), dtype=bool)
    for column in values:
        counted |= undated & column.rows_where(lambda label: is_number(label) and label != "0")
    is_below = np.arange(len(table)) > np.flatnonzero(~undated).max(initial=-1)
    says_none = np.logical_or.reduce([column.rows_where(is_missing) for column in when.columns])
    is_prose = np.logical_or.reduce([column.rows_where(_is_prose) for column in when.columns])
    if (mistyped := counted & ~says_none & ~(is_below & is_prose)).any():
        row = int(np.argmax(mistyped))
        text = " ".join(column.labels[column.codes[row]] for column in when.columns)
        cause = f"{table.locate(mistyped)} has {quoted(text)} under {quoted(when.name)}, which is not a period."
        raise unreadable(cause, "Correct it, or remove the row.")
    if counted.any():
        message = (
            f"{table.locate(counted)} has a count but no period. Such rows were left out: {counted.sum():,} in all."
        )
        remarks.warn("rows_without_period", message, count=int(counted.sum()))
    remarks.skip("no_period", table.lines[undated])
    return undated


def _is_prose(label: str) -> bool:
    return pieces(label) is None and sum(map(str.isalpha, label)) > 2 * sum(map(str.isdigit, label))
