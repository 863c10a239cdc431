"""Counts by period and date of report. Snapshots are differenced into what each one newly reported."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from models.errors import quoted
from service.tables.cumulative import Matrix
from service.tables.hints import ask
from service.tables.reading import REPORT, Reports
from service.tables.table import Codes, Column, Mask, first_rows, groups
from service.tables.time.report_dates import names_snapshots

# Below this, new reports are often equal by chance.
_TELLING_COUNT = 5
# A period's last report, as a share of its largest: new reports die away, and snapshots do not.
_DIED_AWAY = 0.7


@dataclass(frozen=True)
class Ledger:
    """One entry for each place, period and date of report that has a count, in that order."""

    places: Codes
    steps: Codes
    days: Codes
    values: NDArray[np.float64]

    @classmethod
    def of(cls, places: Codes, steps: Codes, days: Codes, values: NDArray[np.float64]) -> Self:
        known = ~np.isnan(values)
        places, steps, days = places[known], steps[known], days[known]
        cells = groups(places, steps, groups(days))
        rows = first_rows(cells)
        return cls(places[rows], steps[rows], days[rows], np.bincount(cells, values[known]).astype(float))

    @property
    def opens(self) -> Mask:
        """Whether an entry is the first of its place and period."""
        return np.asarray((np.diff(self.places, prepend=-1) != 0) | (np.diff(self.steps, prepend=-1) != 0))

    def take(self, kept: Mask) -> Self:
        return type(self)(self.places[kept], self.steps[kept], self.days[kept], self.values[kept])

    def newly_reported(self) -> Self:
        """From snapshots. A period that a later one leaves out keeps its count, and a first count of zero stays."""
        changes = np.where(self.opens, self.values, np.diff(self.values, prepend=0))
        return replace(self, values=changes).take(self.opens | (changes != 0))

    def per_period(self) -> Self:
        """From snapshots of running totals. A total with none for the period before it gives no count."""
        order = np.lexsort((self.steps, self.days, self.places))
        places, steps, days, totals = self.places[order], self.steps[order], self.days[order], self.values[order]
        follows = (np.diff(places) == 0) & (np.diff(days) == 0) & (np.diff(steps) == 1)
        return self.of(places[1:], steps[1:], days[1:], np.where(follows, np.diff(totals), np.nan))

    def latest(self, shape: tuple[int, int]) -> Matrix:
        """From new reports: the counts by place and period, with NaN where there is none."""
        counts = np.full(shape, np.nan)
        opens = self.opens
        counts[self.places[opens], self.steps[opens]] = np.bincount(np.cumsum(opens) - 1, self.values)
        return counts

    def added_up(self, wholes: Sequence[Sequence[int]]) -> list[Reports]:
        """The reports of each of these sets of places."""
        entries = np.empty(len(self.values), REPORT)
        entries["step"], entries["day"], entries["value"] = self.steps, self.days, self.values
        edges = np.searchsorted(self.places, np.arange(max(map(max, wholes)) + 2))
        return [added([entries[edges[place] : edges[place + 1]] for place in places]) for places in wholes]


def added(parts: Sequence[Reports]) -> Reports:
    """The reports of several places as those of one."""
    if len(parts) == 1:
        return parts[0]
    entries = np.concatenate(parts)
    cells = groups(entries["step"].astype(np.intp), groups(entries["day"].astype(np.intp)))
    sums = entries[first_rows(cells)]
    sums["value"] = np.bincount(cells, entries["value"])
    return sums


def are_snapshots(ledger: Ledger, dates: Column) -> bool:
    """Whether each report restates its period's whole count, and does not add to it."""
    opens, values = ledger.opens, ledger.values
    if opens.all():
        return names_snapshots(dates)
    starts = np.flatnonzero(opens)
    ends = np.append(starts[1:], len(values)) - 1
    peaks = np.maximum.reduceat(values, starts)
    telling = (ends > starts) & (peaks >= _TELLING_COUNT)
    dies_away = values[ends][telling].sum() < _DIED_AWAY * peaks[telling].sum()
    if names_snapshots(dates) != dies_away:
        return not dies_away
    is_same = np.diff(values, prepend=np.nan) == 0
    later = ~opens & (values >= _TELLING_COUNT)
    if not dies_away and 2 * is_same[later].sum() > later.sum() >= _TELLING_COUNT:
        return True
    if not telling.any() and (np.diff(values, prepend=0)[~opens] < 0).mean() > 0.1:
        return False
    cause = f"The counts of each {quoted(dates.name)} could be newly reported, or the whole count as it then stood."
    raise ask("snapshots", cause, ("false", "true"), "`true` means the whole count.")
