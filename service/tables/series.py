"""From rows to one series for each place, and what to say about those series."""

from collections.abc import Sequence
from datetime import date
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from models.periods import Cadence, Period
from service.tables.cumulative import Matrix
from service.tables.hints import Hints, ask
from service.tables.remarks import Remarks
from service.tables.rows import Rows
from service.tables.table import Codes, count
from service.tables.time.axis import containing

_SUMS_INTO: dict[Cadence, tuple[Cadence, ...]] = {
    "daily": ("weekly", "monthly", "quarterly", "yearly"),
    "monthly": ("quarterly", "yearly"),
    "quarterly": ("yearly",),
}
_SELDOM_ZERO = 20


def summed(rows: Rows, places: Codes, periods: int, remarks: Remarks) -> tuple[Matrix, NDArray[np.bool_]]:
    """The counts by place and period, and which of those have no row at all."""
    shape = (count(places), periods)
    cells = places * periods + rows.steps

    def tally(weights: NDArray[np.float64] | NDArray[np.bool_] | None) -> Matrix:
        return np.bincount(cells, weights, minlength=shape[0] * periods).reshape(shape).astype(float)

    present, known = tally(None), tally(~np.isnan(rows.counts))
    _warn_of_partial_sums(known, present, remarks)
    return np.where(known > 0, tally(np.nan_to_num(rows.counts)), np.nan), present == 0


def summed_by(wholes: Codes, parts: Matrix, remarks: Remarks) -> Matrix:
    """Each row of `parts` goes into the row of the result that `wholes` names."""
    if count(wholes) == len(parts):
        return parts[np.argsort(wholes)]
    sums, known = np.zeros((2, count(wholes), parts.shape[1]))
    np.add.at(sums, wholes, np.nan_to_num(parts))
    np.add.at(known, wholes, ~np.isnan(parts))
    _warn_of_partial_sums(known, np.bincount(wholes)[:, None].astype(float), remarks)
    return np.where(known > 0, sums, np.nan)


def _warn_of_partial_sums(known: Matrix, expected: Matrix, remarks: Remarks) -> None:
    if partial := int(((known > 0) & (known < expected)).sum()):
        message = f"Some sums have an empty cell among their parts, and may be too low: {partial:,} in all."
        remarks.warn("partial_sums", message, count=partial)


def coarsened(
    values: Matrix, periods: list[Period], hints: Hints, is_open: bool, remarks: Remarks
) -> tuple[Matrix, list[Period]]:
    """Summed into the periods of the hint `cadence`. One that lacks any of its days is missing, and never too low.

    The last is kept if it `is_open`: the dates of report then say how much of it is still to come.
    """
    own = periods[0].cadence
    if hints.cadence in (None, own):
        return values, periods
    if hints.cadence not in _SUMS_INTO.get(own, ()):
        cause = f"The file's periods are {own}, and do not add up to {hints.cadence} ones."
        raise ask("cadence", cause, (own, *_SUMS_INTO.get(own, ())))
    assert hints.cadence
    cadence, week_start = hints.cadence, hints.week_start or "monday"
    runs = [
        (whole, list(run)) for whole, run in groupby(periods, lambda each: containing(each.start, cadence, week_start))
    ]
    sums = np.add.reduceat(values, np.cumsum([0, *(len(run) for _, run in runs[:-1])]), axis=1)
    is_partial = [sum(period.days for period in run) != whole.days for whole, run in runs]
    is_partial[-1] &= not is_open
    sums[:, is_partial] = np.nan
    message = f"The {own} counts are summed into {cadence} ones. A period that is only partly covered is missing."
    remarks.note("periods_summed", message, cadence=cadence, hint="week_start" if cadence == "weekly" else "cadence")
    return sums, [whole for whole, _ in runs]


def warn_of_gaps(absent: NDArray[np.bool_], periods: Sequence[Period], remarks: Remarks) -> None:
    if not absent.any():
        return
    message = f"Periods without a row are read as missing, and not as zero: {absent.sum():,} over all places."
    runs = [list(run) for is_gap, run in groupby(range(len(periods)), lambda step: absent[:, step].all()) if is_gap]
    if longest := max(runs, key=len, default=None):
        first, last = periods[longest[0]].start, periods[longest[-1]].last_day
        message += f" The longest gap in the whole file is from {first} to {last}."
    remarks.warn("absent_periods", message, count=int(absent.sum()), hint="absent")


def warn_of_odd_counts(values: Matrix, starts: Sequence[date], remarks: Remarks) -> None:
    if (negative := values < 0).any():
        first = starts[int(negative.any(axis=0).argmax())].isoformat()
        message = f"Some counts are negative, as corrections are: {negative.sum():,} in all, the first on {first}."
        remarks.warn("negative_counts", message, count=int(negative.sum()), time=first)
    if fractional := int((np.abs(values - np.round(values)) > 1e-6).sum()):
        message = f"Some counts are not whole numbers: {fractional:,} in all. Check that they are not rates."
        remarks.warn("fractional_counts", message, count=fractional, hint="value")
    overall = np.nansum(values, axis=0)[~np.isnan(values).all(axis=0)]
    counted = np.trim_zeros(overall, "b")
    if 0 < len(counted) < len(overall) and counted[-3:].min() >= _SELDOM_ZERO:
        message = "The counts end in zeros everywhere. If those periods are not reported yet, leave their cells empty."
        remarks.warn("trailing_zeros", message, count=len(overall) - len(counted))
