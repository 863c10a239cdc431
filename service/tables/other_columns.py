"""The numbers beside the counts, such as rainfall, doses or the number examined, by place and period."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from service.tables.audit import total_columns
from service.tables.hints import Hints
from service.tables.limits import FileLimits
from service.tables.numbers import is_numeric, numbers_if_plain
from service.tables.plan import Plan
from service.tables.remarks import Remarks, listed
from service.tables.rows import Rows
from service.tables.table import Codes, count

_LABELS = {"code", "serial", "bookkeeping"}


@dataclass(frozen=True)
class OtherColumns:
    names: list[str]
    sums: NDArray[np.float64]
    """By column, smallest place and period."""
    cells: NDArray[np.float64]
    """How many cells of the file are in each sum."""

    def of(self, wholes: Sequence[Sequence[int]], summed: str | None) -> NDArray[np.float64]:
        """By set of places, column and period. All are means, but for the column named `summed`."""
        values = np.full((len(wholes), len(self.names), self.sums.shape[2]), np.nan)
        is_summed = np.array([name == summed for name in self.names], dtype=bool)[:, None]
        for row, places in zip(values, wholes, strict=True) if self.names else ():
            sums, cells = self.sums[:, places].sum(axis=1), self.cells[:, places].sum(axis=1)
            np.divide(sums, np.where(is_summed, 1, cells), out=row, where=cells > 0)
        return values


def other_columns(
    rows: Rows,
    places: Codes,
    steps: Codes,
    periods: int,
    plan: Plan,
    hints: Hints,
    limits: FileLimits,
    remarks: Remarks,
) -> OtherColumns:
    """`steps` are the rows' periods in the dataset, which may be longer than those of the file."""
    found = [each for each in plan.others(rows.table) if not each.roles & _LABELS and is_numeric(each)]
    totals = total_columns(rows.table, plan)
    found = [each for each in found if each not in totals]
    found = [rows.table.column(plan.tested), *found] if plan.tested else found
    size = count(places) * periods
    # Larger places double the size at most. The counts come first, so a column too many is left out and not refused.
    room = max(limits.max_file_cells // (2 * size) - 1, bool(plan.tested))
    read = {each.name: numbers_if_plain(each, rows.table, hints) for each in found[:room]}
    kept = {name: numbers for name, numbers in read.items() if numbers is not None}
    if lost := [each.name for each in found if each.name not in kept]:
        message = f"The numbers under {listed(lost)} are not kept: there are too many, or their spelling is unclear."
        remarks.note("columns_not_kept", message, names=listed(lost), hint="decimal")
    cells = places * periods + steps
    sums, known = np.zeros((2, len(kept), size))
    for index, (name, numbers) in enumerate(kept.items()):
        # Those examined where the result is missing would lower the share of positives.
        is_known = ~np.isnan(numbers + rows.counts if name == plan.tested else numbers)
        sums[index], known[index] = (np.bincount(cells[is_known], each, size) for each in (numbers[is_known], None))
    shape = (len(kept), count(places), periods)
    return OtherColumns(list(kept), sums.reshape(shape), known.reshape(shape))
