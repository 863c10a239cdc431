"""What one cell says about time: perhaps a whole date, perhaps only a month or a week."""

import re
from contextlib import suppress
from datetime import date, timedelta
from difflib import get_close_matches
from functools import lru_cache
from typing import Literal, NamedTuple, get_args

from models.periods import Period, parse_label
from service.tables.hints import DateOrder
from service.tables.numbers import whole_number
from service.tables.text import fold
from service.tables.vocabulary import MONTHS, WEEKDAY_NAMES, WORDS

Unit = Literal["year", "quarter", "month", "week", "day"]

UNITS: tuple[Unit, ...] = ("day", "week", "month", "quarter", "year")
YEARS = range(1800, 2201)
LEAP_YEAR = 2000
"""Stands in for a year that is not known yet, so that 29 February is allowed."""

_LIKELY_UNITS: tuple[Unit, ...] = ("month", "week", "day")
_RANGES: dict[str, range] = {
    "year": YEARS,
    "quarter": range(1, 5),
    "month": range(1, 13),
    "week": range(1, 54),
    "day": range(1, 32),
}
_EXCEL_EPOCH = date(1899, 12, 30)
_EXCEL_DAYS = range(20_000, 70_000)
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4", "v": "5"}
_IDLE_WORDS = WORDS["filler"] | WORDS["year"] | WORDS["month"] | WORDS["day"] | {"feira", "epi", "x", "年", "月", "日"}
_LONG_MONTHS = [name for name in MONTHS if len(name) > 4]
_LONGEST_LABEL = 60
_TIME_OF_DAY = re.compile(
    r"(?:[tT]|,? )[0-9]{1,2}:[0-9]{2}(?::[0-9.,]+)? ?(?:[aApP][mM])? ?(?:[-+][0-9:]+|[a-zA-Z]{1,4})?$"
)
_DATE_RANGE = re.compile(
    r"([0-9]{4}-[0-9]{2}-[0-9]{2}|[0-9]{1,2}[./][0-9]{1,2}[./][0-9]{4}) ?(?:[-/\u2013]|to|s/d) ?[0-9]"
)
_WHOLE_DATE = re.compile(r"[0-9]{4}([-_./][0-9]{2}){2}|(?<![0-9])[0-9]{1,2}([-./][0-9]{1,2}[-./]| \w{3,9} )[0-9]{4}")
_DRESSED_NUMBER = re.compile(r"[0-9]+[.,]0|[0-9]{1,3}(?:[., ][0-9]{3})+|[0-9.]+e\+?[0-9]+")
_EXCEL_MOMENT = re.compile(r"([0-9]{5})[.,][0-9]+")
_DHIS2_WEEK = re.compile(r"[0-9]{4}-?(?:wed|thu|fri|sat|sun|bi)w[0-9]{1,2}")


class Stamp(NamedTuple):
    year: int | None = None
    quarter: int | None = None
    month: int | None = None
    week: int | None = None
    day: int | None = None
    period: Period | None = None
    """Set alone, by a spelling that fixes its own calendar."""

    @property
    def unit(self) -> Unit:
        """The finest that it names."""
        return "week" if self.period else next(unit for unit in UNITS if getattr(self, unit) is not None)

    @property
    def has_year(self) -> bool:
        return self.year is not None or self.period is not None


class Style(NamedTuple):
    """The choices that one cell may leave open, and that hold for its whole column."""

    order: DateOrder
    unit: Unit | None
    """What a number stands for when it is alone, or alone beside a year or a month."""


class Pieces(NamedTuple):
    """A label taken apart, before any choice is made."""

    numbers: tuple[str, ...] = ()
    named: Stamp = Stamp()
    month_first: bool = False
    weekday: int | None = None
    misspelt: str | None = None


def without_time_of_day(label: str) -> str:
    return _TIME_OF_DAY.sub("", label) if ":" in label else label


@lru_cache(maxsize=65_536)
def pieces(label: str) -> Pieces | None:
    """None when the label has a word that is not about time."""
    text = fold(without_time_of_day(label).replace("\xba", " "))
    if len(text) > _LONGEST_LABEL:
        return None
    if _DHIS2_WEEK.fullmatch(text):
        with suppress(ValueError):
            period = parse_label(text)
            return Pieces(named=Stamp(period=period)) if isinstance(period, Period) else None
    if match := _DATE_RANGE.search(text) or _EXCEL_MOMENT.fullmatch(text):
        text = match[1]
    elif _DRESSED_NUMBER.fullmatch(text):
        text = str(whole_number(text))
    text = re.sub(r"(?<=[0-9]{4})m(?=[0-9]{1,2}$)", " ", text).replace("jum'at", "jumat")
    tokens = [token for token in re.findall(r"[^\W\d_]+|[0-9]+", text) if token not in _IDLE_WORDS]
    # Only its place before a whole date tells Sunday from week (minggu), and Tuesday from March (mar).
    if len(tokens) >= 4 and tokens[0] in WEEKDAY_NAMES:
        found = _sort_tokens(tokens[1:])
        return found and found._replace(weekday=WEEKDAY_NAMES[tokens[0]])
    return _sort_tokens(tokens)


def _sort_tokens(tokens: list[str]) -> Pieces | None:
    numbers: list[str] = []
    named: dict[str, int] = {}
    month_first, misspelt = False, None
    remaining = iter(tokens)
    for token in remaining:
        if token.isdigit() and token.isascii():
            numbers.append(token)
            continue
        unit = next((unit for unit in ("week", "quarter") if token in WORDS[unit]), "month")
        if unit != "month":
            number = next(remaining, "")
            number = _ROMAN.get(number, number)
            if not (number.isascii() and number.isdigit()):
                return None
            value = int(number)
        elif token in MONTHS:
            value = MONTHS[token]
        elif len(token) > 4 and (close := get_close_matches(token, _LONG_MONTHS, n=1, cutoff=0.85)):
            value, misspelt = MONTHS[close[0]], token
        else:
            return None
        if unit in named:
            return None
        named[unit] = value
        month_first = month_first or (unit == "month" and not numbers)
    if not (numbers or named) or len(numbers) > 3:
        return None
    stamp = Stamp(None, named.get("quarter"), named.get("month"), named.get("week"))
    return Pieces(tuple(numbers), stamp, month_first, None, misspelt)


def read_stamp(label: str, style: Style) -> Stamp | None:
    """None when the label is not a period in this style."""
    found = pieces(label)
    if found is None or found.named.period:
        return found and found.named
    numbers = _unpacked(found, style)
    units = _units_of(numbers, found, style)
    if units is None:
        return None
    values = dict(zip(units, map(int, numbers), strict=True))
    if "year" in values and len(year := numbers[units.index("year")]) != 4:
        if len(year) != 2:
            return None
        values["year"] += 2000 if values["year"] < 69 else 1900
    stamp = found.named._replace(**values)  # type: ignore[arg-type]
    return stamp if _exists(stamp) else None


def _unpacked(found: Pieces, style: Style) -> tuple[str, ...]:
    """The parts of a date written as one number: 20200318, 202003, or a spreadsheet's count of days."""
    if len(found.numbers) != 1 or any(found.named):
        return found.numbers
    digits = found.numbers[0]
    if len(digits) == 5 and int(digits) in _EXCEL_DAYS:
        return tuple((_EXCEL_EPOCH + timedelta(days=int(digits))).isoformat().split("-"))
    if len(digits) == 8:
        return (digits[:4], digits[4:6], digits[6:]) if style.order == "ymd" else (digits[:2], digits[2:4], digits[4:])
    return (digits[:4], digits[4:]) if len(digits) == 6 else found.numbers


def _units_of(numbers: tuple[str, ...], found: Pieces, style: Style) -> list[str] | None:
    """What each number stands for."""
    year_at = next((index for index, number in enumerate(numbers) if len(number) == 4), None)
    ordered = [{"d": "day", "m": "month", "y": "year"}[letter] for letter in style.order]
    named = found.named
    if not numbers:
        return []
    if named.week is not None or named.quarter is not None or (len(numbers) == 1 and year_at == 0):
        return ["year"] if len(numbers) == 1 else None
    if named.month is not None:
        if len(numbers) == 1:
            return ["year" if style.unit == "month" else "day"]
        year_first = year_at == 0 or (year_at is None and style.order == "ymd" and not found.month_first)
        return None if len(numbers) > 2 else ["year", "day"] if year_first else ["day", "year"]
    if len(numbers) == 3:
        return ["year", "month", "day"] if year_at == 0 else ordered
    if style.unit is None:
        return None
    if len(numbers) == 1:
        return [style.unit] if len(numbers[0]) <= 2 else None
    if style.unit == "day":
        return [unit for unit in ordered if unit != "year"] if year_at is None else None
    year_first = year_at == 0 or (year_at is None and style.order == "ymd")
    return None if style.unit == "year" else ["year", style.unit] if year_first else [style.unit, "year"]


def _exists(stamp: Stamp) -> bool:
    if any(value is not None and value not in _RANGES[unit] for unit, value in zip(_RANGES, stamp, strict=False)):
        return False
    try:
        date(stamp.year or LEAP_YEAR, stamp.month or 1, stamp.day or 1)
    except ValueError:
        return False
    return True


_LIKELY_STYLES = [Style(order, unit) for order in reversed(get_args(DateOrder)) for unit in _LIKELY_UNITS]


@lru_cache(maxsize=65_536)
def some_stamp(label: str) -> Stamp | None:
    """One way to read the label as a period, to tell what kind of cell it is. A small number alone is none."""
    found = pieces(label)
    if found is None or (not any(found.named) and len(found.numbers) == 1 and len(found.numbers[0]) < 4):
        return None
    return next(filter(None, (read_stamp(label, style) for style in _LIKELY_STYLES)), None)


def is_year(label: str) -> bool:
    stamp = some_stamp(label)
    return stamp is not None and stamp.unit == "year"


def years_in(text: str) -> set[int]:
    """The years that a title or a file's name mentions."""
    return {int(year) for year in re.findall(r"(?<![0-9])(?:19|20)[0-9]{2}(?![0-9])", text)}


def without_dates(text: str) -> str:
    """A whole date in a title is more often the day of the export than a day of the counts."""
    return _WHOLE_DATE.sub(" ", text)
