"""Adds the rows up into the latest counts of the smallest places."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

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
from service.tables.table import Codes, Mask, count, first_rows, groups
from service.tables.time.axis import requested_periods
from service.tables.vocabulary import roles

# Above this many cases a period, a Poisson count is zero less than once in a hundred.
_FEW_CASES = 5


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
    is_zero = _may_be_zero(values, absent, periods, rows.table.requested, remarks) if are_zero else False
    if not _are_running_totals(values, rows, periods, plan, hints, remarks):
        return Tally(np.where(absent & is_zero, 0.0, values), are_zero, False)
    # Each age group has its own running total, and may skip a period that the others report.
    parts = groups(places, *(each.codes for each in splitting(plan.others(rows.table), groups(places, rows.steps))))
    limits.require("max_file_cells", count(parts) * len(periods), "file", SPLIT_THE_FILE)
    totals, absent = summed(rows, parts, len(periods), remarks)
    counts = differenced(totals, absent & is_zero, periods, remarks)
    return Tally(summed_by(places[first_rows(parts)], counts, remarks), are_zero, True)


def _may_be_zero(
    values: Matrix, absent: Mask, periods: list[Period], requested: Sequence[str], remarks: Remarks
) -> Mask:
    """The periods in which no row can mean no cases: those that an export asked for, and that have been reported."""
    asked = {period.start for period in requested_periods(requested, periods[0].cadence)}
    is_known = np.array([not asked or period.start in asked for period in periods])
    if (unasked := ~is_known & absent.all(axis=0)).any():
        first = periods[int(unasked.argmax())].start.isoformat()
        message = f"The export did not ask for the period from {first}. Such periods are missing, and not zero."
        remarks.warn("periods_not_requested", message, time=first, count=int(unasked.sum()))
    filled = np.flatnonzero(~absent.all(axis=0))
    end, longest_gap = int(filled[-1]) + 1, int(np.diff(filled, prepend=-1).max()) - 1
    # Silence at the end is like that before it if the disease is sporadic or dying out. Else reports have yet to come.
    level, silence = np.nansum(values[:, filled[-3:]], axis=0).mean(), len(periods) - end
    is_quiet = silence <= 2 * longest_gap or level < _FEW_CASES or level * silence < 2 * _FEW_CASES
    today = datetime.now(UTC).date()
    waiting = [step for step in range(end, len(periods)) if not is_quiet or periods[step].end > today]
    if waiting:
        is_known[waiting] = False
        first = periods[waiting[0]].start.isoformat()
        message = f"No place has a row from {first} on. Those periods are read as not yet reported, and not as zero."
        remarks.warn("periods_to_come", message, time=first, count=len(waiting))
    return is_known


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
