"""Adds the rows up into the latest counts of the smallest places."""

from dataclasses import dataclass

import numpy as np

from models.errors import quoted
from models.periods import Period
from service.tables.cumulative import Matrix, differenced, is_cumulative
from service.tables.hints import Hints
from service.tables.limits import SPLIT_THE_FILE, FileLimits
from service.tables.plan import Plan
from service.tables.remarks import Remarks
from service.tables.repeats import splitting
from service.tables.reports import Ledger, are_snapshots
from service.tables.rows import Rows
from service.tables.series import summed, summed_by, warn_of_gaps
from service.tables.table import Codes, count, first_rows, groups
from service.tables.vocabulary import roles


@dataclass(frozen=True)
class Tally:
    values: Matrix
    absent_is_zero: bool
    cumulative: bool
    """Whether they came from running totals."""
    ledger: Ledger | None = None
    """What was newly reported, and when."""
    snapshots: bool = False


def from_counts(
    rows: Rows, places: Codes, periods: list[Period], plan: Plan, hints: Hints, limits: FileLimits, remarks: Remarks
) -> Tally:
    values, absent = summed(rows, places, len(periods), remarks)
    are_zero = (hints.absent or ("missing" if plan.values else "zero")) == "zero"
    if not are_zero:
        warn_of_gaps(absent, periods, remarks)
    if not _are_running_totals(values, rows, periods, plan, hints, remarks):
        return Tally(np.where(absent & are_zero, 0.0, values), are_zero, False)
    # Each age group has its own running total, and may skip a period that the others report.
    parts = groups(places, *(each.codes for each in splitting(plan.others(rows.table), groups(places, rows.steps))))
    limits.require("max_file_cells", count(parts) * len(periods), "file", SPLIT_THE_FILE)
    totals, absent = summed(rows, parts, len(periods), remarks)
    counts = differenced(totals, absent & are_zero, periods, remarks)
    return Tally(summed_by(places[first_rows(parts)], counts, remarks), are_zero, True)


def from_reports(
    rows: Rows, places: Codes, periods: list[Period], plan: Plan, hints: Hints, _: FileLimits, remarks: Remarks
) -> Tally:
    assert plan.reported
    assert rows.days is not None
    entries = Ledger.of(places, rows.steps, rows.days, rows.counts)
    snapshots = hints.snapshots
    if snapshots is None:
        snapshots = bool(plan.values) and are_snapshots(entries, rows.table.column(plan.reported))
    ledger = entries.newly_reported() if snapshots else entries
    values, absent = summed(rows, places, len(periods), remarks)
    cumulative = False
    if snapshots:
        message = f"Each date under {quoted(plan.reported)} is read as a snapshot of the counts as they then stood."
        remarks.note("snapshots", message, column=plan.reported, hint="snapshots")
        if cumulative := _are_running_totals(ledger.latest(absent.shape), rows, periods, plan, hints, remarks):
            remarks.note("differenced", "Running totals were turned into counts per period.")
            ledger = entries.per_period().newly_reported()
        values = ledger.latest(absent.shape)
    else:
        message = f"Each row is read as newly reported on its date under {quoted(plan.reported)}."
        remarks.note("new_reports", message, column=plan.reported, hint="reported")
    are_zero = (hints.absent or ("missing" if snapshots else "zero")) == "zero"
    if not are_zero:
        warn_of_gaps(absent, periods, remarks)
    return Tally(np.where(absent & are_zero, 0.0, values), are_zero, cumulative, ledger, snapshots)


def _are_running_totals(
    values: Matrix, rows: Rows, periods: list[Period], plan: Plan, hints: Hints, remarks: Remarks
) -> bool:
    if hints.cumulative is not None or not plan.values:
        return bool(hints.cumulative)
    is_named = any("cumulative" in roles(name) for name in plan.values)
    labels = (column.labels[0] for column in plan.others(rows.table) if len(column.labels) == 1)
    is_mentioned = any("cumulative" in roles(text) for text in (*rows.table.titles, *labels))
    return is_cumulative(values, periods, is_named, is_mentioned, remarks)
