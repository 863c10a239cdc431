"""The steps from a file's bytes to its counts."""

from dataclasses import dataclass, replace

import numpy as np

from models.errors import quoted
from models.periods import Period
from service.tables.counts import choose_counts
from service.tables.cumulative import Matrix, differenced, is_cumulative
from service.tables.hints import Hints, unreadable
from service.tables.layout.sheets import choose_table
from service.tables.layout.wide import with_places_in_rows
from service.tables.limits import SPLIT_THE_FILE, FileLimits
from service.tables.numbers import is_numeric, numbers_of
from service.tables.places.columns import Level, is_place_column, levels_of
from service.tables.places.population import choose_population, populations
from service.tables.places.tree import assemble
from service.tables.reading import Columns, Counts, Reading
from service.tables.remarks import Remarks
from service.tables.repeats import (
    is_category,
    is_stratum,
    one_thing_counted,
    restating_rows,
    splits,
    without_double_counts,
)
from service.tables.rows import Rows, matching, total_rows, undated_rows
from service.tables.series import coarsened, summed, warn_of_gaps, warn_of_odd_counts
from service.tables.sources import open_source
from service.tables.table import Codes, Table, count, groups
from service.tables.time.axis import build_axis, week_start_of
from service.tables.time.columns import When, find_when
from service.tables.time.years import with_years
from service.tables.vocabulary import roles


@dataclass(frozen=True)
class _Plan:
    """The names of the columns in each role."""

    time: list[str]
    """With those that only restate the period."""
    values: list[str]
    places: list[str]
    population: str | None

    def others(self, table: Table) -> list[str]:
        taken = {*self.time, *self.values, *self.places, self.population}
        return [column.name for column in table.columns if column.name not in taken]


def read_counts(content: bytes, hints: Hints, limits: FileLimits) -> Counts:
    """Raises `InvalidRequest` for a file that cannot be read without a doubt."""
    limits.require("max_file_bytes", len(content), "file", SPLIT_THE_FILE)
    remarks = Remarks()
    source = open_source(content, hints, limits, remarks)
    table, sheets = choose_table(source.grids, hints, limits, remarks)
    table, when, plan = _plan(matching(table, hints.where), hints, limits, remarks)
    rows, periods = _dated_rows(table, when, plan, source.grids[0].requested, hints, limits, remarks)
    rows, conditions = one_thing_counted(rows, plan.others(rows.table), hints.where, remarks)
    plan = plan if plan.places or not plan.values else _with_likely_place(plan, rows, remarks)
    rows, levels = _placed_rows(rows, plan, limits, remarks)

    smallest = _smallest(levels, rows)
    limits.require(
        "max_file_cells", sum(count(level.numbers) for level in levels) * len(periods), "file", SPLIT_THE_FILE
    )
    values, cumulative = _series(rows, smallest, periods, plan, hints, remarks)
    values, periods = coarsened(values, periods, hints, remarks)
    reported = np.flatnonzero(~np.isnan(values).all(axis=0))
    if not reported.size:
        raise unreadable(
            "No period has a count.",
            "Check that the counts are filled in; save a workbook's formulas with their values.",
        )
    starts = [period.start for period in periods]
    warn_of_odd_counts(values, starts, remarks)
    people = np.full(len(values), np.nan)
    if plan.population:
        people = populations(rows.table.column(plan.population), smallest, rows.steps, remarks)
    places, values = assemble(levels, values, people, remarks)

    time = [column.name for column in when.columns]
    place = list(dict.fromkeys(column.name for level in levels for column in (level.names, level.codes) if column))
    used = {*time, *plan.values, *place, plan.population}
    reading = Reading(
        format=source.format,
        encoding=source.encoding,
        sheets=sheets,
        layout="wide" if any(column.spread for column in table.columns) else "long",
        columns=Columns(
            time=time,
            value=plan.values,
            place=place,
            population=plan.population,
            where=[*hints.where, *conditions],
            unused=[column.name for column in table.columns if column.name not in used],
        ),
        levels=list(dict.fromkeys(each.level for each in places if each.level)),
        cadence=periods[0].cadence,
        week_start=week_start_of(periods),
        cumulative=cumulative,
        first=starts[0],
        last=starts[-1],
        last_reported=starts[reported[-1]],
        periods=len(periods),
        rows=count(groups(rows.table.lines, *([rows.table.sheets.codes] if rows.table.sheets else []))),
        skipped_rows=remarks.skipped_rows(),
        notes=remarks.notes,
        warnings=remarks.warnings,
    )
    return Counts(reading, [start.isoformat() for start in starts], places, values)


def _plan(table: Table, hints: Hints, limits: FileLimits, remarks: Remarks) -> tuple[Table, When, _Plan]:
    when, about_time = find_when(table, hints, remarks)
    places = table.hinted("place", hints.place)
    choice = choose_counts(table, [*about_time, *places], hints, remarks)
    values = choice.columns
    if choice.are_places:
        table = with_places_in_rows(table, values, limits)
        when, about_time = find_when(table, hints, remarks)
        places, values = [*table.hinted("place", hints.place), table.columns[-2]], table.columns[-1:]
    taken = [*about_time, *values]
    if not places:
        places = [column for column in table.columns if column not in taken and is_place_column(column)]
        # A plain `name` goes with a column of codes. In a list of cases it would be the patient's.
        places += [column for column in table.columns if values and column.roles == {"name"} and column not in taken]
    population = choose_population(table, [*taken, *places], hints, remarks)
    time, counted, placed = ([column.name for column in columns] for columns in (about_time, values, places))
    return (
        table,
        when,
        _Plan([name for name in time if name not in counted], counted, placed, population and population.name),
    )


def _dated_rows(
    table: Table,
    when: When,
    plan: _Plan,
    requested: tuple[str, ...],
    hints: Hints,
    limits: FileLimits,
    remarks: Remarks,
) -> tuple[Rows, list[Period]]:
    # A total is marked beside the period, the place or the row's number. Among age groups it is dealt with later.
    marking = [
        name for name in plan.others(table) if roles(name) & {"serial", "code"} and not is_stratum(table.column(name))
    ]
    totals = total_rows(table, [table.column(name) for name in (*plan.time, *plan.places, *marking)])
    remarks.skip("total", table.lines[totals])
    table, when = table.take(~totals), when.take(~totals)
    dated = ~undated_rows(table, when, [table.column(name) for name in plan.values], remarks)
    if not dated.any():
        raise unreadable("No row has a period.", f"Check the column {quoted(when.name)}.")
    table, when = table.take(dated), when.take(dated)

    counts = np.ones(len(table))
    if plan.values:
        parts = np.array([numbers_of(table.column(name), table, hints.decimal, remarks) for name in plan.values])
        counts = np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))
    when = with_years(when, table, hints, remarks)
    axis = build_axis(when, table, np.nan_to_num(counts) != 0, requested, hints, limits, remarks)
    return Rows(table, axis.steps, counts).keep(axis.steps >= 0), axis.periods


def _with_likely_place(plan: _Plan, rows: Rows, remarks: Remarks) -> _Plan:
    """Text under an unknown name that tells the rows of a period apart, and is not an age group or a sex."""
    steps = groups(rows.steps)
    names = [
        column.name
        for column in map(rows.table.column, plan.others(rows.table))
        if (not is_numeric(column) or "code" in column.roles) and not (is_stratum(column) or is_category(column))
        if len(column.labels) <= len(steps) / 2 and splits(column, steps)
    ]
    if names:
        message = f"The column {quoted(names[0])} is read as naming places."
        remarks.warn("place_assumed", message, column=names[0], hint="place")
    return replace(plan, places=names)


def _placed_rows(rows: Rows, plan: _Plan, limits: FileLimits, remarks: Remarks) -> tuple[Rows, list[Level]]:
    def levels() -> list[Level]:
        found = levels_of([rows.table.column(name) for name in plan.places], len(rows.table))
        limits.require(
            "max_places",
            sum(count(level.numbers) for level in found),
            "file",
            "Check the hint `place`, or split the file.",
        )
        return found

    rows = rows.skip(total_rows(rows.table, [rows.table.column(name) for name in plan.places]), "total", remarks)
    found = levels()
    kept = np.ones(len(rows.table), dtype=bool)
    if plan.values:
        kept = without_double_counts(rows, groups(_smallest(found, rows), rows.steps), plan.others(rows.table), remarks)
    for larger, smaller in zip(found, found[1:], strict=False):
        column = replace(smaller.names, labels=[""] * count(smaller.numbers), codes=smaller.numbers)
        restating = restating_rows(column, groups(larger.numbers, rows.steps), rows.counts * kept)
        remarks.skip("total", rows.table.lines[restating])
        kept &= ~restating
    if kept.all():
        return rows, found
    rows = rows.keep(kept)
    return rows, levels()


def _smallest(levels: list[Level], rows: Rows) -> Codes:
    return levels[-1].numbers if levels else np.zeros(len(rows.table), dtype=np.intp)


def _series(
    rows: Rows, places: Codes, periods: list[Period], plan: _Plan, hints: Hints, remarks: Remarks
) -> tuple[Matrix, bool]:
    values, absent = summed(rows, places, len(periods), remarks)
    are_zero = (hints.absent or ("missing" if plan.values else "zero")) == "zero"
    if not are_zero:
        warn_of_gaps(absent, periods, remarks)
    cumulative = hints.cumulative
    if cumulative is None:
        is_named = any("cumulative" in roles(name) for name in plan.values)
        cumulative = bool(plan.values) and is_cumulative(values, periods, is_named, remarks)
    if cumulative:
        return differenced(values, absent & are_zero, periods, remarks), True
    return np.where(absent & are_zero, 0.0, values), False
