"""Tells running totals from counts per period, and turns the first into the second."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from models.periods import Period
from service.tables.hints import ask
from service.tables.remarks import Remarks

Matrix = NDArray[np.float64]

# An outbreak can rise for a few periods on end, but hardly for a hundred.
_SUSPICIOUS_RISES, _DOUBTFUL_RISES, _CERTAIN_RISES = 4, 8, 100
_CORRECTIONS = 0.05
_CARRIED = 10


def _carried_forward(values: Matrix) -> Matrix:
    known = np.where(np.isnan(values), 0, np.arange(values.shape[1]))
    return np.take_along_axis(values, np.maximum.accumulate(known, axis=1), axis=1)


def _new_years(periods: Sequence[Period]) -> NDArray[np.bool_]:
    """For each period after the first, whether it opens a year."""
    years = [(period.start + (period.end - period.start) / 2).year for period in periods]
    return np.diff(years) > 0


def is_cumulative(
    values: Matrix, periods: Sequence[Period], is_named: bool, is_mentioned: bool, remarks: Remarks
) -> bool:
    """`is_named` by the column itself; `is_mentioned` elsewhere, as in a title."""
    changes = np.diff(_carried_forward(values), axis=1)
    within_years = changes if periods[0].cadence in ("quarterly", "yearly") else changes[:, ~_new_years(periods)]
    rises, falls = within_years[within_years > 0], within_years[within_years < 0]
    # Totals are corrected now and then, by a little. Counts fall by as much as they rise.
    only_rises = len(falls) <= _CORRECTIONS * len(rises) and -falls.sum() <= _CORRECTIONS * rises.sum()
    if is_named:
        if only_rises or len(falls) < 2:
            return True
        raise ask("cumulative", "The counts are called cumulative, but they often fall.", ("false", "true"))
    if is_mentioned and only_rises and len(rises):
        return True
    if not only_rises or len(rises) < _SUSPICIOUS_RISES:
        return False
    # A steady climb is as likely a trend as a total, whereas the steps of a total are as uneven as counts are.
    is_uneven = rises.std() > 0.1 * rises.mean()
    if len(rises) >= _CERTAIN_RISES and is_uneven:
        message = "The counts hardly ever fall, so they are read as running totals."
        remarks.warn("cumulative_assumed", message, hint="cumulative")
        return True
    if len(rises) >= _DOUBTFUL_RISES and is_uneven:
        raise ask("cumulative", "The counts hardly ever fall, so they may be running totals.", ("true", "false"))
    message = "The counts never fall. They are read as counts per period, but check that they are not running totals."
    remarks.warn("never_falls", message, hint="cumulative")
    return False


def differenced(totals: Matrix, unchanged: NDArray[np.bool_], periods: Sequence[Period], remarks: Remarks) -> Matrix:
    """`unchanged` marks the periods that have no total because they had no case."""
    totals = np.where(unchanged, np.nan_to_num(_carried_forward(totals)), totals)
    counts = np.diff(totals, axis=1, prepend=np.nan)
    opens = np.flatnonzero(_new_years(periods)) + 1
    turning = counts[:, opens][totals[:, opens - 1] > 0]
    if turning.size and np.mean(turning < 0) > 0.5:
        counts[:, opens] = totals[:, opens]
        remarks.note("yearly_totals", "The running totals start again each year.")
    places, firsts = np.arange(len(totals)), np.argmax(~np.isnan(totals), axis=1)
    opening = totals[places, firsts]
    following = np.take_along_axis(counts, np.minimum(firsts[:, None] + np.arange(1, 8), len(periods) - 1), axis=1)
    is_carried = opening > _CARRIED * np.fmax.reduce(following, axis=1, initial=_CARRIED)
    is_carried &= firsts < len(periods) - 1
    counts[places, firsts] = np.where(is_carried, np.nan, opening)
    if is_carried.any():
        message = "Some running totals begin with cases carried over from before, so their first period is missing."
        remarks.warn("carried_total", message, count=int(is_carried.sum()))
    if lost := int((np.isnan(counts) & ~np.isnan(totals)).sum() - is_carried.sum()):
        message = (
            f"The rise after a gap in a running total belongs to no one period, so it is missing: {lost:,} in all."
        )
        remarks.warn("gap_in_totals", message, count=lost)
    remarks.note("differenced", "Running totals were turned into counts per period.")
    return counts
