"""Gives each column its role."""

from dataclasses import dataclass, replace

from models.errors import quoted
from service.tables.counts import choose_counts
from service.tables.hints import NONE, Hints
from service.tables.layout.wide import with_places_in_rows
from service.tables.limits import FileLimits
from service.tables.numbers import is_numeric
from service.tables.places.columns import is_place_column
from service.tables.places.population import choose_population
from service.tables.remarks import Remarks
from service.tables.repeats import is_category, is_stratum, splits
from service.tables.rows import Rows
from service.tables.table import Column, Table, count, groups
from service.tables.time.columns import When, find_when, looks_like_time
from service.tables.time.report_dates import find_report_dates
from service.tables.time.titles import with_period_of_title

# Of one code, in different letter cases.
_MOST_SPELLINGS = 4


@dataclass(frozen=True)
class Plan:
    """The columns go by name, since the table is made anew whenever rows are left out."""

    time: list[str]
    """With those that only restate the period."""
    values: list[str]
    places: list[str]
    population: str | None
    reported: str | None
    tested: str | None

    def others(self, table: Table) -> list[Column]:
        taken = {*self.time, *self.values, *self.places, self.population, self.reported, self.tested}
        return [column for column in table.columns if column.name not in taken]


def make_plan(table: Table, hints: Hints, limits: FileLimits, remarks: Remarks) -> tuple[Table, When, Plan]:
    """The table comes back longer if its places ran across the columns."""
    table = with_period_of_title(table, hints, remarks)
    dates = find_report_dates(table, hints, remarks)
    reported = dates.name if dates else None

    def find_periods(columns: list[Column]) -> tuple[When, list[Column]]:
        dated = [column for column in columns if column.name == reported]
        when, found = find_when(replace(table, columns=[each for each in columns if each not in dated]), hints, remarks)
        return when, found + dated

    when, about_time = find_periods(table.columns)
    places = table.hinted("place", hints.place)
    tested = table.hinted("tested", [hints.tested] if hints.tested and hints.tested != NONE else [])
    choice = choose_counts(table, [*about_time, *places, *tested], hints, remarks, has_reports=bool(dates))
    values = choice.columns
    if choice.are_places:
        table = with_places_in_rows(table, values, limits)
        *_, across, counts = table.columns
        when, about_time = find_periods(table.columns[:-2])
        places, values, tested = [*table.hinted("place", hints.place), across], [counts], []
    elif not hints.tested:
        tested = _examined(table, values)
    if not hints.place:
        free = [column for column in table.columns if column not in {*about_time, *values, *places}]
        # A plain `name` is that of a place. In a list of cases it would be the patient's.
        places += [column for column in free if is_place_column(column) or (values and column.roles == {"name"})]
        places += [column for column in free if places and column.roles == {"code"} and _goes_with(column, places)]
    population = choose_population(table, [*about_time, *values, *places], hints, remarks)
    time = [column.name for column in about_time if column not in values and column.name != reported]
    return (
        table,
        when,
        Plan(
            time,
            _names(values),
            _names(places),
            population.name if population else None,
            reported,
            next(iter(_names(tested)), None),
        ),
    )


def with_likely_places(plan: Plan, rows: Rows, remarks: Remarks) -> Plan:
    """For want of a better: text that tells the rows of a period apart, and is no age group, sex or disease."""
    if plan.places or not plan.values:
        return plan
    steps = groups(rows.moments)
    likely = [
        column
        for column in plan.others(rows.table)
        if ("code" in column.roles or not is_numeric(column))
        and (len(column.labels) <= len(steps) / 2 or not steps.any())
        if not (is_stratum(column) or is_category(column) or looks_like_time(column)) and splits(column, steps)
    ]
    if likely:
        message = f"The column {quoted(likely[0].name)} is read as naming places."
        remarks.warn("place_assumed", message, column=likely[0].name, hint="place")
    return replace(plan, places=_names(likely))


def _examined(table: Table, values: list[Column]) -> list[Column]:
    """The one column of those examined, beside one of positives."""
    found = [each for each in table.columns if "tested" in each.roles and not each.roles & {"positive", "measure"}]
    found = [column for column in found if column not in values and is_numeric(column)]
    return found if len(found) == len(values) == 1 and "positive" in values[0].roles else []


def _goes_with(codes: Column, places: list[Column]) -> bool:
    """A plain `code` or `id` is the place's if each place has one, and is otherwise that of a row or a disease."""
    numbers = groups(*(column.merged().codes for column in places))
    return 1 < len(codes.labels) <= _MOST_SPELLINGS * count(numbers) and not splits(codes, numbers)


def _names(columns: list[Column]) -> list[str]:
    return [column.name for column in columns]
