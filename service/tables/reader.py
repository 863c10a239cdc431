"""The steps from a file's bytes to its counts."""

from dataclasses import replace
from datetime import date
from itertools import pairwise

import numpy as np

from models.errors import quoted
from models.periods import Period
from service.tables.audit import check_totals, traced
from service.tables.diseases import diseases_named
from service.tables.hints import Hints, unreadable
from service.tables.layout.sheets import choose_table
from service.tables.limits import SPLIT_THE_FILE, FileLimits
from service.tables.numbers import numbers_of
from service.tables.other_columns import other_columns
from service.tables.places.columns import Level, levels_of
from service.tables.places.population import populations
from service.tables.places.tree import assemble
from service.tables.plan import Plan, make_plan, with_likely_places
from service.tables.reading import Columns, Counts, Reading
from service.tables.remarks import Remarks
from service.tables.repeats import is_stratum, one_thing_counted, restating_rows, without_double_counts
from service.tables.reports import Ledger
from service.tables.rows import Rows, matching, total_rows, undated_rows, without_deleted
from service.tables.series import coarsened, summed_by, warn_of_odd_counts
from service.tables.sources import open_source
from service.tables.table import Codes, Table, count, groups
from service.tables.tally import from_counts, from_reports
from service.tables.time.axis import build_axis, week_start_of
from service.tables.time.columns import When
from service.tables.time.report_dates import misdated_rows, report_days
from service.tables.time.weeks import require_one_week_each
from service.tables.time.years import with_years

_JSON = ("json", "dhis2_analytics", "dhis2_data_values")


def read_counts(content: bytes, hints: Hints, limits: FileLimits) -> Counts:
    """Raises `InvalidRequest` for a file that cannot be read without a doubt."""
    limits.require("max_file_bytes", len(content), "file", SPLIT_THE_FILE)
    remarks = Remarks()
    source = open_source(content, hints, limits, remarks)
    table, sheets = choose_table(source.grids, hints, limits, remarks)
    table, when, plan = make_plan(matching(without_deleted(table, remarks), hints.where), hints, limits, remarks)
    rows, periods = _dated_rows(table, when, plan, hints, limits, remarks)
    rows, conditions = one_thing_counted(rows, plan.others(rows.table), hints.where, remarks)
    plan = with_likely_places(plan, rows, remarks)
    rows, levels = _placed_rows(rows, plan, limits, remarks)
    limits.require("max_file_cells", sum(count(each.numbers) for each in levels) * len(periods), "file", SPLIT_THE_FILE)
    smallest = _smallest(levels, rows)
    series = (from_reports if plan.reported else from_counts)(rows, smallest, periods, plan, hints, limits, remarks)
    cells = traced(rows, plan)
    # A total may cover the rows that a condition left out, and running totals have no sum.
    if not (hints.where or conditions or series.cumulative):
        check_totals(rows, plan, [grid for grid in source.grids if not sheets or grid.sheet in sheets], remarks)
    own = [period.start.toordinal() for period in periods]
    values, periods = coarsened(series.values, periods, hints, bool(plan.reported) and series.absent_is_zero, remarks)
    steps = np.searchsorted([period.start.toordinal() for period in periods], own, side="right") - 1
    others = other_columns(rows, smallest, steps[rows.steps], len(periods), plan, hints, limits, remarks)
    ledger = series.ledger
    if ledger:
        ledger = Ledger.of(ledger.places, steps[ledger.steps], ledger.days, ledger.values)
        ledger = ledger.take(~np.isnan(values[ledger.places, ledger.steps]))

    starts = [period.start for period in periods]
    reported = np.flatnonzero(~np.isnan(values).all(axis=0))
    if not reported.size:
        fix = "Check that the counts are filled in. A workbook must be saved with the values of its formulas."
        raise unreadable("No period has a count.", fix)
    warn_of_odd_counts(values, starts, remarks)
    people = np.full(len(values), np.nan)
    if plan.population:
        people = populations(rows.table.column(plan.population), smallest, rows.steps, remarks)
    places, values, leaves = assemble(levels, values, people, remarks)
    columns = _columns(table, when, plan, levels, [*hints.where, *conditions], others.names)
    reading = Reading(
        format=source.format,
        encoding=source.encoding,
        sheets=sheets,
        layout="wide" if any(column.spread for column in table.columns) else "long",
        columns=columns,
        diseases=diseases_named(rows.table, columns, sheets, hints.filename),
        levels=list(dict.fromkeys(place.level for place in places if place.level)),
        cadence=periods[0].cadence,
        week_start=week_start_of(periods),
        dhis2_fortnights=periods[0].restarts,
        cumulative=series.cumulative,
        first=starts[0],
        last=starts[-1],
        last_reported=starts[reported[-1]],
        last_report=None if rows.days is None else date.fromordinal(rows.days.max()),
        snapshots=series.snapshots,
        absent="zero" if series.absent_is_zero else "missing",
        periods=len(periods),
        rows=rows.table.rows_in_file,
        cells=None if source.format in _JSON else cells,
        skipped_rows=remarks.skipped_rows(),
        notes=remarks.notes,
        warnings=remarks.warnings,
    )
    times, reports = [start.isoformat() for start in starts], ledger.added_up(leaves) if ledger else []
    return Counts(reading, times, places, values, others.of(leaves, plan.tested), reports)


def _dated_rows(
    table: Table, when: When, plan: Plan, hints: Hints, limits: FileLimits, remarks: Remarks
) -> tuple[Rows, list[Period]]:
    # A total is marked beside the period, the place or the row's number. Among age groups it is dealt with later.
    numbering = [each for each in plan.others(table) if each.roles & {"serial", "code"} and not is_stratum(each)]
    totals = total_rows(table, [*map(table.column, plan.time + plan.places), *numbering])
    remarks.skip("total", table.lines[totals])
    table, when = table.take(~totals), when.take(~totals)
    dated = ~undated_rows(table, when, list(map(table.column, plan.values)), remarks)
    if not dated.any():
        raise unreadable("No row has a period.", f"Check the column {quoted(when.name)}.")
    table, when = table.take(dated), when.take(dated)

    counts = np.ones(len(table))
    if plan.values:
        parts = np.array([numbers_of(table.column(name), table, hints, remarks) for name in plan.values])
        counts = summed_by(np.zeros(len(parts), dtype=np.intp), parts, remarks)[0]
    has_cases = np.nan_to_num(counts) != 0
    axis = build_axis(with_years(when, table, hints, remarks), table, has_cases, hints, limits, remarks)
    if axis.cadence == "weekly" and when.typical.unit == "day":
        require_one_week_each(table, when.columns[0], list(map(table.column, plan.time)), axis.steps)
    may_repeat = when.typical.has_year or bool(when.typical.week and when.typical.month)
    rows = Rows(table, axis.steps, counts, may_repeat).keep(axis.steps >= 0)
    if plan.reported:
        days = report_days(rows.table.column(plan.reported), rows.table, hints, limits)
        has_cases = has_cases[axis.steps >= 0]
        misdated = misdated_rows(plan.reported, rows.table, days, rows.steps, axis.periods, has_cases, remarks)
        rows = replace(rows, days=days).keep(~misdated)
        # A mistyped period that was set aside must not stretch the series.
        first, last = rows.steps.min(), rows.steps.max()
        return replace(rows, steps=rows.steps - first), axis.periods[first : last + 1]
    return rows, axis.periods


def _placed_rows(rows: Rows, plan: Plan, limits: FileLimits, remarks: Remarks) -> tuple[Rows, list[Level]]:
    rows = rows.skip(total_rows(rows.table, list(map(rows.table.column, plan.places))), "total", remarks)
    levels = levels_of(rows.table, plan.places, limits)
    kept = np.ones(len(rows.table), dtype=bool)
    if plan.values:
        cells = groups(_smallest(levels, rows), rows.moments)
        kept = without_double_counts(rows, cells, plan.others(rows.table), remarks)
    for larger, smaller in pairwise(levels if plan.values else []):
        subtotals = restating_rows(smaller.numbers, groups(larger.numbers, rows.moments), rows.counts * kept)
        remarks.skip("total", rows.table.lines[subtotals])
        kept &= ~subtotals
    if kept.all():
        return rows, levels
    rows = rows.keep(kept)
    return rows, levels_of(rows.table, plan.places, limits)


def _smallest(levels: list[Level], rows: Rows) -> Codes:
    return levels[-1].numbers if levels else np.zeros(len(rows.table), dtype=np.intp)


def _columns(
    table: Table, when: When, plan: Plan, levels: list[Level], where: list[str], numeric: list[str]
) -> Columns:
    time = [column.name for column in when.columns]
    place = list(dict.fromkeys(column.name for level in levels for column in (level.names, level.codes) if column))
    used = {*time, *plan.values, *place, plan.population, plan.reported, plan.tested}
    unused = [column.name for column in table.columns if column.name not in used]
    return Columns(
        time=time,
        value=plan.values,
        place=place,
        population=plan.population,
        reported=plan.reported,
        tested=plan.tested,
        where=where,
        unused=unused,
        numeric=numeric,
    )
