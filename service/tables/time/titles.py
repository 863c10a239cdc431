"""The period of a table that has just one, and names it only above its rows."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from service.tables.hints import Hints, ask
from service.tables.numbers import is_numeric
from service.tables.remarks import Remarks
from service.tables.table import Column, Table
from service.tables.text import words
from service.tables.time.columns import time_columns
from service.tables.time.stamps import without_dates, years_in
from service.tables.vocabulary import MONTHS, WORDS

TITLE = "period (title)"
# Shorter names of months are also words and initials: set, out, des.
_SHORTEST_MONTH = 4
_SHORT_MONTHS = {"may", "mei", "mai"}


def with_period_of_title(table: Table, hints: Hints, remarks: Remarks) -> Table:
    """The table itself, unless no column gives periods and one gives each row a name of its own."""
    if hints.time not in ([], [TITLE]) or (not hints.time and time_columns(table)):
        return table
    if not (hints.time or any(len(each.labels) == len(table) and not is_numeric(each) for each in table.columns)):
        return table
    text = without_dates(" ".join(table.titles))
    text = text if years_in(text) or hints.year else f"{text} {without_dates(hints.filename or '')}"
    years = [hints.year] if hints.year else sorted(years_in(text))
    found = [word for word in words(text) if word not in WORDS["filler"]]
    months = {
        MONTHS[word] for word in found if word in MONTHS and (len(word) >= _SHORTEST_MONTH or word in _SHORT_MONTHS)
    }
    numbered = {
        f"{unit} {number}"
        for word, number in pairwise(found)
        for unit in ("week", "quarter")
        if word in WORDS[unit] and number.isdigit() and len(number) <= 2
    }
    parts = numbered or {f"{month:02}" for month in months}
    # January to March is no one period, and neither is a quarter whose number we cannot read.
    is_unclear = len(parts) > 1 or (
        not parts and any(len(word) > 2 for word in {*found} & (WORDS["week"] | WORDS["quarter"]))
    )
    if is_unclear or not (years or parts or hints.time):
        return table
    if len(years) != 1:
        raise ask("year", "No column holds periods, and the title does not give one year.", map(str, years))
    period = "-".join([str(years[0]), *parts])
    message = f"No column holds periods, so all the rows are read as being for {period}."
    remarks.warn("period_from_title", message, period=period, hint="time")
    return replace(table, columns=[*table.columns, Column((TITLE,), [period], np.zeros(len(table), dtype=np.intp))])
