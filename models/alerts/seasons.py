"""Counts on a calendar, and which earlier periods are the same time of year."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from models.engine.jit import Floats
from models.periods import Cadence, Period, week_number

_PER_YEAR = {"daily": 52, "weekly": 52, "biweekly": 26, "monthly": 12, "quarterly": 4, "yearly": 1}
_WEEKS_IN_YEAR = 365.25 / 7
FEWEST_YEARS = 2


class Limits(NamedTuple):
    """What one period is compared with."""

    usual: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    threshold: float = math.nan


@dataclass(frozen=True)
class Seasons:
    periods: Sequence[Period]
    """Unbroken, and running on into the forecast."""
    counts: Floats
    """Of the first periods, with NaN for missing."""

    @property
    def cadence(self) -> Cadence:
        return self.periods[0].cadence

    @property
    def stride(self) -> int:
        """The steps between periods that are alike: a day is only compared with the same weekday."""
        return 7 if self.cadence == "daily" else 1

    @property
    def per_year(self) -> int:
        """In strides."""
        return _PER_YEAR[self.cadence]

    def at(self, steps: ArrayLike) -> Floats:
        """NaN outside the data."""
        index = np.asarray(steps, dtype=np.intp)
        is_inside = (index >= 0) & (index < len(self.counts))
        return np.where(is_inside, self.counts[np.where(is_inside, index, 0)], np.nan)

    def earlier(self, step: int, years: int) -> list[int]:
        """The same period one year before, two years before, and so on. Before the data, steps are negative."""
        back = range(1, years + 1)
        if self.cadence not in ("daily", "weekly", "biweekly"):
            return [step - self.per_year * each for each in back]
        weeks = 2 if self.cadence == "biweekly" else 1
        nearest = [step - self.stride * round(_WEEKS_IN_YEAR / weeks * each) for each in back]
        if self.cadence != "weekly":
            return nearest
        # Offices compare weeks by number. A 53rd is compared with the 52nd of the years that lack one.
        year, week = week_number(self.periods[step].start)
        return [
            self._weeks.get((year - each, week), self._weeks.get((year - each, min(week, 52)), near))
            for each, near in zip(back, nearest, strict=True)
        ]

    def same_season(self, step: int, years: int) -> Floats:
        """The counts that there are."""
        values = self.at(self.earlier(step, years))
        return values[~np.isnan(values)]

    @cached_property
    def _weeks(self) -> dict[tuple[int, int], int]:
        return {week_number(period.start): step for step, period in enumerate(self.periods)}
