"""A series of counts as the statistical forecasts take it: log(1 + count), with gaps bridged."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import stdtrit

from models.engine.jit import Floats
from models.language.definition import YEAR
from models.schema.forecast import LEVELS

HARMONICS = np.repeat([1, 2, 3], 2)
"""The order of each yearly wave: a cosine and a sine of each."""

_SHORTEST_SEASONAL_SPAN = 1.9 * YEAR


@dataclass(frozen=True)
class History:
    logged: Floats
    """From the first count to the last."""
    known: Floats
    """1 where there was a count, and 0 in a gap."""
    days: Floats
    """The middle of each of those periods, and of every later one to the end of the forecast."""

    @classmethod
    def of(cls, counts: Floats, edges: Floats) -> Self:
        """`counts` has NaN for missing, and at least one number. `edges` are in days, and run on into the future."""
        steps = np.flatnonzero(~np.isnan(counts))
        span = np.arange(steps[0], steps[-1] + 1)
        logged = np.interp(span, steps, np.log1p(counts[steps]))
        return cls(logged, 1.0 - np.isnan(counts[span]), ((edges[:-1] + edges[1:]) / 2)[steps[0] :])

    @property
    def ahead(self) -> int:
        return len(self.days) - len(self.logged)

    @property
    def is_daily(self) -> bool:
        return abs(self._step - 1) < 0.01

    @property
    def _step(self) -> float:
        return float(np.median(np.diff(self.days)))

    def waves(self) -> Floats:
        """Periods by yearly waves, as many of `HARMONICS` as the data can show."""
        if self.is_daily or len(self.logged) * self._step < _SHORTEST_SEASONAL_SPAN:
            return np.zeros((len(self.days), 0))
        turns = np.outer(self.days / YEAR, HARMONICS) - np.resize([0.0, 0.25], len(HARMONICS))
        return np.asarray(np.cos(math.tau * turns)[:, 2.5 * self._step < YEAR / HARMONICS])


def student_quantiles(centres: Floats, scales: Floats, tail: float) -> Floats:
    """Steps by levels, on the log scale, and never below a count of zero."""
    return np.asarray(np.maximum(centres[:, None] + scales[:, None] * stdtrit(tail, LEVELS), 0.0))
