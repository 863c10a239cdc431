"""Numbers as people write them. The decimal mark is settled for a whole column, never for one cell."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from models.errors import InvalidRequest, quoted
from service.tables.hints import Decimal, Hints, ask, unreadable
from service.tables.remarks import Remarks
from service.tables.table import Column, Table
from service.tables.text import fold
from service.tables.vocabulary import MISSING_MARKS, ZERO_MARKS

_LARGEST = 1e15
_MOST_LOOKED_AT = 5_000
_MARKS: tuple[Decimal, ...] = (".", ",")
_EMPTY = re.compile(r"[-\u2010-\u2015\u2212]{0,3}")
_NO_NUMBER = re.compile(r"[-\u2010-\u2015\u2212_.\u2026*]*")
# A spreadsheet's error, or a small count that the publisher withheld.
_LOST_NUMBER = re.compile(r"#.*|<=? ?[0-9]+")


def _spelling(decimal: str, group: str) -> re.Pattern[str]:
    # Groups of two are the Indian lakh and crore.
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{group} '](?:[0-9]{{3}}))+|[1-9][0-9]?(?:[{group}][0-9]{{2}})+[{group}][0-9]{{3}}"
    return re.compile(
        rf"[-+]?(?:(?:[0-9]+|{grouped})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]{{1,3}})?"
    )


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
_TO_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def read_number(label: str, decimal: Decimal) -> float | None:
    if not label.isascii():
        # A raised digit marks a footnote, and would otherwise become one more digit of the number.
        label = re.sub(r"[\xb9\xb2\xb3\u2070-\u2079\u2020]+$", "", label)
        label = unicodedata.normalize("NFKC", label).replace("\u2212", "-").replace("\u2019", "'")
    label = label.removeprefix("'").rstrip("* ")
    if not _SPELLINGS[decimal].fullmatch(label):
        return 0.0 if label.lower() in ZERO_MARKS else None
    if decimal == "," and "." in label and "e" in label.lower():
        return None
    number = float(label.translate(_TO_PLAIN[decimal]))
    return number if abs(number) < _LARGEST else None


def is_number(label: str) -> bool:
    return any(read_number(label, mark) is not None for mark in _MARKS)


def whole_number(label: str) -> int | None:
    """A year or a code, however a spreadsheet has dressed it: `2,016`, `2016.0` or `2.016e3`."""
    readings = (read_number(label, mark) for mark in _MARKS)
    return max((int(number) for number in readings if number is not None and number.is_integer()), default=None)


def is_missing(label: str) -> bool:
    # A line list has a million ids, which this passes quickly.
    if label[-1:].isdigit() and label[0] not in "#<":
        return False
    return bool(
        _NO_NUMBER.fullmatch(label)
        or _LOST_NUMBER.fullmatch(label)
        or fold(label).replace(".", "").replace(" ", "") in MISSING_MARKS
    )


def is_numeric(column: Column) -> bool:
    """Whether it is mostly numbers. A stray word must be reported, and not make the column pass for text."""
    return column.share(is_number, ignoring=is_missing) > 0.5


def rough_numbers(column: Column) -> NDArray[np.float64]:
    """For comparing columns before one is chosen: whatever is not a whole number is NaN."""
    return np.array([whole_number(label) for label in column.labels], dtype=float)[column.codes]


def numbers_of(column: Column, table: Table, hints: Hints, remarks: Remarks) -> NDArray[np.float64]:
    """The number in each row, with NaN for missing."""
    decimal = hints.decimal or _decimal_mark(column, table, remarks)
    numbers = [read_number(label, decimal) for label in column.labels]
    empty = [code for code, label in enumerate(column.labels) if _EMPTY.fullmatch(label)]
    if hints.empty == "zero":
        numbers = [0.0 if code in empty else number for code, number in enumerate(numbers)]
    elif 0 not in numbers and 1 in numbers and np.isin(column.codes, empty).mean() > 0.1:
        message = "Many cells are empty or dashes, and none is zero. They are read as missing, but may mean no cases."
        remarks.warn("empty_cells", message, hint="empty")
    for code in (code for code, number in enumerate(numbers) if number is None):
        label = column.labels[code]
        if not is_missing(label):
            cause = f"{table.locate(column.codes == code)} has {quoted(label)} under {quoted(column.name)}"
            if is_number(label):
                raise unreadable(f"{cause}, but the decimal mark is '{decimal}'.", "Write all numbers the same way.")
            raise unreadable(f"{cause}, which is not a count.", "Write a number there, or leave the cell empty.")
    lost = [code for code, label in enumerate(column.labels) if _LOST_NUMBER.fullmatch(label)]
    if lost:
        cells, example = np.isin(column.codes, lost), column.labels[lost[0]]
        message = f"Cells such as {quoted(example)} hold no number, and are read as missing: {cells.sum():,} in all."
        remarks.warn("unusable_cells", message, count=int(cells.sum()), example=example)
    by_row = np.array(numbers, dtype=float)[column.codes]
    if missing := int(np.isnan(by_row).sum()):
        message = f"Cells with no count under {quoted(column.name)} are read as missing: {missing:,} in all."
        remarks.note("missing_counts", message, column=column.name, count=missing, hint="empty")
    return by_row


def numbers_if_plain(column: Column, table: Table, hints: Hints) -> NDArray[np.float64] | None:
    """For a column that must not hold up the counts: a word is NaN, and a doubt about the decimal mark gives None."""
    sample = replace(column, labels=column.labels[:_MOST_LOOKED_AT])
    try:
        decimal = hints.decimal or _decimal_mark(sample, table, Remarks())
    except InvalidRequest:
        return None
    if decimal == ".":
        # Measurements seldom repeat, so there may be millions of labels.
        with suppress(ValueError):
            numbers = np.array([label or "nan" for label in column.labels], dtype=float)
            return np.where(np.abs(numbers) < _LARGEST, numbers, np.nan)[column.codes]
    return np.array([read_number(label.rstrip("% "), decimal) for label in column.labels], dtype=float)[column.codes]


def _marks_shown(labels: Iterable[str]) -> set[Decimal]:
    """The decimal marks of the numbers that can be read in one way only, such as `12.5` or `1.074.000`."""
    shown: set[Decimal] = set()
    for label in labels:
        possible = [mark for mark in _MARKS if not label.isdigit() and read_number(label, mark) is not None]
        if len(possible) == 1:
            shown.add(possible[0])
    return shown


def _decimal_mark(column: Column, table: Table, remarks: Remarks) -> Decimal:
    shown = _marks_shown(column.labels)
    if len(shown) == 1:
        return shown.pop()
    doubtful = [
        label for label in column.labels if not label.isdigit() and read_number(label, ".") != read_number(label, ",")
    ]
    if shown or not doubtful:
        return "."
    example = doubtful[0]
    if_grouped: Decimal = "," if "." in example else "."
    elsewhere = _marks_shown(label for other in table.columns for label in other.sample)
    commas_group = if_grouped == "." and table.separator == ","
    mixed = any(if_grouped in label for label in doubtful)
    if not mixed and (elsewhere == {if_grouped} or (commas_group and not elsewhere)):
        message = f"Numbers such as {quoted(example)} are read as thousands, as the rest of the file suggests."
        remarks.note("thousands", message, example=example, hint="decimal")
        return if_grouped
    cause = (
        f"{quoted(example)} under {quoted(column.name)} is {read_number(example, if_grouped):.0f} if the decimal mark "
        f"is '{if_grouped}', and a fraction if not."
    )
    raise ask("decimal", cause, [if_grouped, *_MARKS])
