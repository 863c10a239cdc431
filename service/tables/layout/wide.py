"""Turns a table with periods or places across its columns into one with a row for each."""

import re
from collections import Counter, defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from service.tables.counts import names_cases
from service.tables.hints import COUNT_ROWS, EACH, Hints
from service.tables.layout.headings import split_heading
from service.tables.limits import SPLIT_THE_FILE, FileLimits
from service.tables.numbers import is_missing, is_number, is_numeric, rough_numbers
from service.tables.table import Column, Table
from service.tables.text import caseless, letters
from service.tables.time.columns import looks_like_time
from service.tables.time.lookalikes import are_bands, refuse_other_dhis2_periods
from service.tables.time.stamps import UNITS, Style, Unit, is_year, pieces, read_stamp, some_stamp
from service.tables.vocabulary import COUNT_ROLES, TIME_ROLES, roles

_COPY = re.compile(r"\(copy [0-9]+\)")
_NUMBERED = re.compile(r"([^0-9]*)([0-9]{1,2})([^0-9]*)")
_SHORTEST_RUN = 4
_MOST_DAYS = 31
_DAYS = {str(day) for day in range(1, _MOST_DAYS + 1)}
_MEANINGS = COUNT_ROLES | {"population", "cumulative", "measure"}


class Shape(NamedTuple):
    """What the periods of one run of columns have in common."""

    kind: str
    parts: int


def with_periods_in_rows(table: Table, hints: Hints, limits: FileLimits) -> Table:
    """The table itself, unless its counts run across the columns, period by period."""
    refuse_other_dhis2_periods(heading for column in table.columns for heading in column.headings)
    found = {column: _heading(column.headings) for column in table.columns if _holds_counts(column)}
    if are_bands(period for period, _ in found.values()):
        return table
    if not any(_shape(period) for period, _ in found.values()):
        found = _numbered_alike(table, list(found), hints)
    shapes = {column: _shape(period) for column, (period, _) in found.items()}
    periods_by_shape: dict[Shape, set[str]] = {}
    for column, shape in shapes.items():
        if shape:
            periods_by_shape.setdefault(shape, set()).add(found[column][0])
    if not periods_by_shape:
        return table
    # Totals for a quarter or a year stand among the months, and there are fewer of them.
    shape = max(periods_by_shape, key=lambda shape: len(periods_by_shape[shape]))
    across = [column for column in found if shapes[column] == shape]
    others = [column for column in table.columns if shapes.get(column) != shape]
    periods = periods_by_shape[shape]
    unit = _unit_of_numbers(across, len(periods)) if shape.kind == "number" else None
    if (
        hints.cadence in ("daily", "weekly")
        and {each.lstrip("0") for each in periods} == _DAYS
        and any(map(looks_like_time, others))
    ):
        unit, others = "day", list(map(_as_months, others))
    if not _is_wide(shape, len(periods), others):
        return table
    slots: dict[tuple[str, int], dict[str, Column]] = {}
    names: dict[str, tuple[str, ...]] = {}
    seen: Counter[tuple[str, str]] = Counter()
    for column in across:
        period, rest = found[column]
        measure = caseless(" ".join(rest))
        names.setdefault(measure, rest or ("value",))
        seen[period, measure] += 1
        slots.setdefault((period, seen[period, measure]), {})[measure] = column
    heading = " ".join(filter(None, ["period", unit, _kind_of_week(across)]))
    labels = [_marked(period, unit) for period, _ in slots]
    measures = {names[measure]: [slot.get(measure) for slot in slots.values()] for measure in names}
    if not _are_the_counts(measures, others, table, hints):
        return table
    return _melted(table, others, heading, labels, measures, limits)


def _are_the_counts(
    measures: dict[tuple[str, ...], list[Column | None]], others: list[Column], table: Table, hints: Hints
) -> bool:
    """Whether the counts are among what runs across, and not in a column beside it, as they are beside rainfall."""
    runs = [list(filter(None, columns)) for columns in measures.values()]
    # A month's name within a clinic's comes once, and a measure comes for every period.
    if max(map(len, runs)) < 2:
        return False
    spelt = {letters(part) for name in measures for part in (*name, " ".join(name))}
    if named := [name for name in hints.value if name not in (EACH, COUNT_ROWS)]:
        return any(letters(name) in spelt or len(table.find(name)) != 1 for name in named)
    beside = [column for column in others if names_cases(column) and is_numeric(column)]
    if not beside or any(roles(" ".join(name)) & {"cases", "disease", "amount", "fresh"} for name in measures):
        return True
    sums = [sum(np.nan_to_num(rough_numbers(column)) for column in run) for run in runs]
    return any(np.mean(rough_numbers(column) == each) > 0.5 for column in beside for each in (*sums, sum(sums)))


def _numbered_alike(table: Table, columns: list[Column], hints: Hints) -> dict[Column, tuple[str, tuple[str, ...]]]:
    """Headings that count up beside a word that we do not know, in a table that gives its periods in no other way."""
    dated = [column for column in table.columns if looks_like_time(column)]
    if dated and (hints.cadence in (None, "yearly") or not all(is_year(each.labels[0]) for each in dated)):
        return {}
    alike: defaultdict[tuple[str, str], dict[Column, re.Match[str]]] = defaultdict(dict)
    for column in columns:
        for match in filter(None, map(_NUMBERED.fullmatch, column.headings)):
            if not roles(match[0]):
                alike[match[1], match[3]][column] = match
    matches = max(alike.values(), key=len, default={})
    numbers = {int(match[2]) for match in matches.values()}
    if len(numbers) < _SHORTEST_RUN or max(numbers) - min(numbers) >= len(numbers):
        return {}
    return {
        column: _heading(tuple(match[2] if heading == match[0] else heading for heading in column.headings))
        for column, match in matches.items()
    }


def _as_months(column: Column) -> Column:
    """Beside the days of a month, the date of its first stands for that month."""
    stamps = [some_stamp(label) for label in column.labels if label[:4].isdigit()]
    if len(stamps) < len(column.labels) or not all(stamp and stamp.day == 1 for stamp in stamps):
        return column
    return replace(column, labels=[f"{stamp.year}-{stamp.month:02}" for stamp in stamps if stamp])


def with_places_in_rows(table: Table, across: list[Column], limits: FileLimits) -> Table:
    """Each of these columns holds the counts of the place that it is named for."""
    shared = set.intersection(*(set(column.headings) for column in across)) if len(across) > 1 else set()
    labels = [" ".join(part for part in column.headings if part not in shared) or column.name for column in across]
    gathered = set(across)
    others = [column for column in table.columns if column not in gathered]
    name = tuple(part for part in across[0].headings if part in shared and "place" not in roles(part)) or ("value",)
    return _melted(table, others, "place", labels, {name: list(across)}, limits)


def _holds_counts(column: Column) -> bool:
    return column.share(lambda label: not is_number(label), ignoring=is_missing) <= 0.5


def _heading(headings: tuple[str, ...]) -> tuple[str, tuple[str, ...]]:
    """The period in a column's name, and the rest of the name."""
    parts = [split_heading(heading) for heading in headings if not _COPY.fullmatch(heading)]
    periods = [part.period for part in parts if part.period]
    if len(periods) > 1 and (last := some_stamp(periods[-1])) and last.has_year:
        periods = periods[-1:]
    if len(periods) > 1 and periods[-1].isdigit() and len(periods[-1]) <= 2:
        unit = next((unit for unit in ("week", "quarter") if any(unit in roles(part.rest) for part in parts)), None)
        periods[-1] = _marked(periods[-1], unit)
    # `Week` above the numbers of the weeks is part of the period, and `Cases per week` is not.
    rest = [part.rest for part in parts if roles(part.rest) & _MEANINGS or not roles(part.rest) & TIME_ROLES]
    return " ".join(periods), tuple(filter(None, rest))


def _marked(period: str, unit: str | None) -> str:
    return f"{unit} {period}" if unit in ("week", "quarter") and period.isdigit() else period


def _shape(period: str) -> Shape | None:
    """Coarse, since the spelling is not settled yet: 3/4/20 and Mar-20 are both `short`, being less than a quarter."""
    if stamp := some_stamp(period):
        if stamp.unit in ("year", "quarter"):
            return Shape(stamp.unit, stamp.has_year)
        found = pieces(period)
        return Shape("short", len(found.numbers) + any(found.named) if found else 0)
    return Shape("number", 0) if read_stamp(period, Style("ymd", "week")) else None


def _is_wide(shape: Shape, periods: int, others: list[Column]) -> bool:
    """`Population 2020` or the ages 1, 2, 3 beside a column of dates do not make a table wide."""
    if periods < 2 or shape.kind == "short":
        return periods >= 2
    dated = [column for column in others if len(column.labels) > 1 and looks_like_time(column)]
    stamps = [stamp for column in dated for stamp in map(some_stamp, column.sample[:1]) if stamp]
    if shape.kind == "number":
        return not any(stamp.unit in ("day", "week") for stamp in stamps)
    return not any(stamp.has_year and (shape.kind == "year" or stamp.unit != "year") for stamp in stamps)


def _unit_of_numbers(across: list[Column], distinct: int) -> Unit | None:
    named = across[0].roles
    unit = next((unit for unit in UNITS if unit in named and unit != "year"), None)
    return unit or ("week" if distinct > _MOST_DAYS else None)


def _kind_of_week(across: list[Column]) -> str | None:
    return "epi" if "epidemiological" in across[0].roles else "ending" if "ending" in across[0].roles else None


def _melted(
    table: Table,
    others: list[Column],
    heading: str,
    labels: list[str],
    measures: dict[tuple[str, ...], list[Column | None]],
    limits: FileLimits,
) -> Table:
    size = len(table) * len(labels)
    limits.require("max_file_cells", size * (len(others) + len(measures)) / 4, "file", SPLIT_THE_FILE)
    rows = np.repeat(np.arange(len(table)), len(labels))
    long = replace(table, columns=others).take(rows)
    across = Column((heading,), labels, np.tile(np.arange(len(labels)), len(table)), spread=True)
    gathered = [_gathered(name, columns, len(table)) for name, columns in measures.items()]
    taken = {column.name for column in (across, *gathered)}
    kept = [
        replace(column, headings=(*column.headings, "(all)")) if column.name in taken else column
        for column in long.columns
    ]
    return replace(long, columns=[*kept, across.merged(str), *gathered])


def _gathered(name: tuple[str, ...], columns: list[Column | None], height: int) -> Column:
    numbers = {"": 0}
    cells, origins = np.zeros((2, height, len(columns)), dtype=np.intp)
    for index, column in enumerate(columns):
        origins[:, index] = column.origins if column else -1
        if column:
            codes = np.array([numbers.setdefault(label, len(numbers)) for label in column.labels])
            cells[:, index] = codes[column.codes]
    return replace(Column.of(name, list(numbers), cells.ravel(), origins.ravel()), spread=True)
