"""Gives each column its role."""

from dataclasses import dataclass, replace

from models.errors import quoted
from service.tables.counts import choose_counts
from service.tables.hints import Hints
from service.tables.layout.wide import with_places_in_rows
from service.tables.limits import FileLimits
from service.tables.numbers import is_numeric
from service.tables.places.columns import is_place_column
from service.tables.places.population import choose_population
from service.tables.remarks import Remarks
from service.tables.repeats import is_category, is_stratum, splits
from service.tables.rows import Rows
from service.tables.table import Column, Table, groups
from service.tables.time.columns import When, find_when, looks_like_time


@dataclass(frozen=True)
class Plan:
    """The columns go by name, since the table is made anew whenever rows are left out."""

    time: list[str]
    """With those that only restate the period."""
    values: list[str]
    places: list[str]
    population: str | None

    def others(self, table: Table) -> list[Column]:
        taken = {*self.time, *self.values, *self.places, self.population}
        return [column for column in table.columns if column.name not in taken]


def make_plan(table: Table, hints: Hints, limits: FileLimits, remarks: Remarks) -> tuple[Table, When, Plan]:
    """The table comes back longer if its places ran across the columns."""
    when, about_time = find_when(table, hints, remarks)
    places = table.hinted("place", hints.place)
    choice = choose_counts(table, [*about_time, *places], hints, remarks)
    values = choice.columns
    if choice.are_places:
        table = with_places_in_rows(table, values, limits)
        *_, across, counts = table.columns
        when, about_time = find_when(replace(table, columns=table.columns[:-2]), hints, remarks)
        places, values = [*table.hinted("place", hints.place), across], [counts]
    if not hints.place:
        free = [column for column in table.columns if column not in {*about_time, *values, *places}]
        # A plain `name` is that of a place. In a list of cases it would be the patient's.
        places += [column for column in free if is_place_column(column) or (values and column.roles == {"name"})]
        places += [column for column in free if places and column.roles == {"code"} and _goes_with(column, places)]
    population = choose_population(table, [*about_time, *values, *places], hints, remarks)
    time = [column.name for column in about_time if column not in values]
    return table, when, Plan(time, _names(values), _names(places), population.name if population else None)


def with_likely_places(plan: Plan, rows: Rows, remarks: Remarks) -> Plan:
    """For want of a better: text that tells the rows of a period apart, and is no age group, sex or disease."""
    if plan.places or not plan.values:
        return plan
    steps = groups(rows.steps)
    likely = [
        column
        for column in plan.others(rows.table)
        if ("code" in column.roles or not is_numeric(column)) and len(column.labels) <= len(steps) / 2
        if not (is_stratum(column) or is_category(column) or looks_like_time(column)) and splits(column, steps)
    ]
    if likely:
        message = f"The column {quoted(likely[0].name)} is read as naming places."
        remarks.warn("place_assumed", message, column=likely[0].name, hint="place")
    return replace(plan, places=_names(likely))


def _goes_with(codes: Column, places: list[Column]) -> bool:
    """A plain `code` or `id` is the place's if each place has one, and is otherwise that of a row or a disease."""
    numbers = groups(*(column.merged().codes for column in places))
    return len(codes.labels) > 1 and not splits(codes, numbers)


def _names(columns: list[Column]) -> list[str]:
    return [column.name for column in columns]
