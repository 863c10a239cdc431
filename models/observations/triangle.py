"""Reports as a reporting triangle: what each snapshot added to each period, by the period's age."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from models import tuning
from models.engine.jit import Floats
from models.schema.reports import Rows
from models.timeline import Timeline

# Where this many cases usually come in, a date without any is a missing snapshot, and not a quiet one.
_BUSY = 5.0
_RECENT_DATES = 20
_MOST_LATER_PERIODS = 400


@dataclass(frozen=True)
class Triangle:
    """The arrays are snapshots by ages. The last snapshot is the latest, and they are one period apart."""

    added: Floats
    totals: Floats
    """What each period had come to, with that snapshot."""
    seen: NDArray[np.bool_]
    """Whether this snapshot and the one before both exist, and the period is known."""


@dataclass(frozen=True)
class Snapshots:
    """The same day of every period as that of the latest reports, so that past periods are compared at one age."""

    timeline: Timeline
    days: NDArray[np.intp]
    """The last report date that belongs to each, from the first period's on."""
    ages: int
    slots: int
    """7 where the snapshots are daily, and so have weekdays. Otherwise 1."""

    @classmethod
    def of(cls, rows: Rows, timeline: Timeline, as_of: int | None) -> "Snapshots":
        """`rows` are the fullest reports at hand, of which there is at least one."""
        assert timeline.periods is not None
        cadence, length = timeline.periods[-1].cadence, int(np.median(np.diff(timeline.day_numbers)))
        dates, which = np.unique(rows.reported, return_inverse=True)
        is_busy = np.median(np.bincount(which, np.abs(rows.values))[-_RECENT_DATES:]) >= _BUSY
        gap = int(np.median(np.diff(dates[-_RECENT_DATES:]))) if len(dates) > 1 else length
        # Files that come once a period may be a day or two early or late.
        leeway, latest = min(gap, length) // 2, int(dates[-1])
        if not is_busy and as_of is not None:
            latest = as_of - (as_of - latest) % length if leeway else as_of
        later = min(max(0, latest - int(timeline.day_numbers[-1])) // length + 2, _MOST_LATER_PERIODS)
        starts = timeline.extended(later).day_numbers
        starts = starts[: max(1, int(np.searchsorted(starts, latest, side="right")))]
        ages = tuning.LONGEST_DELAY.get(cadence, tuning.OTHER_LONGEST_DELAY) + 1
        return cls(timeline, starts + (latest - starts[-1]) + leeway, ages, 7 if cadence == "daily" else 1)

    def triangle(self, rows: Rows, calendar: Rows, kept: int) -> Triangle:
        """The last `kept` snapshots of these rows. `calendar` shows on which dates there were any."""
        count, periods = len(self.days), self.timeline.steps_of(rows.days)
        first, taken = max(0, count - kept), np.searchsorted(self.days, rows.reported)
        oldest = first - self.ages
        wanted = (periods >= max(0, oldest)) & (taken < count) & (taken - periods < self.ages)
        by_period = np.zeros((count - oldest, self.ages))
        rows_at = np.minimum(periods[wanted], count - 1)
        np.add.at(by_period, (rows_at - oldest, np.maximum(taken[wanted] - rows_at, 0)), rows.values[wanted])
        period, age = np.arange(first, count)[:, None] - np.arange(self.ages), np.arange(self.ages)
        exists = self._existing(calendar)
        follows = (exists & np.append(False, exists[:-1]))[first:, None]
        known = (period >= 0) & (period < self.timeline.steps)
        totals = np.maximum(np.cumsum(by_period, axis=1)[period - oldest, age], 0.0)
        return Triangle(by_period[period - oldest, age], totals, follows & known)

    def _existing(self, calendar: Rows) -> NDArray[np.bool_]:
        taken = np.minimum(np.searchsorted(self.days, calendar.reported), len(self.days) - 1)
        volumes, exists = np.bincount(taken, np.abs(calendar.values), len(self.days)), np.ones(len(self.days), bool)
        exists[: taken.min()] = False
        for empty in np.flatnonzero(exists & (volumes == 0)):
            alike = volumes[empty % self.slots : empty : self.slots][exists[empty % self.slots : empty : self.slots]]
            exists[empty] = not len(alike) or np.median(alike[-8:]) < _BUSY
        return exists
