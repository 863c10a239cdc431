"""A series of counts as the statistical forecasts take it: log(1 + count), with gaps bridged."""

import math
from dataclasses import dataclass
from functools import cache, cached_property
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

    @cached_property
    def _step(self) -> float:
        return median_of(self.days[1:] - self.days[:-1])

    @cached_property
    def waves(self) -> Floats:
        """Periods by yearly waves, as many of `HARMONICS` as the data can show."""
        if self.is_daily or len(self.logged) * self._step < _SHORTEST_SEASONAL_SPAN:
            return np.zeros((len(self.days), 0))
        # The powers of a point on the unit circle hold the cosine and the sine of each multiple of its angle.
        turns = np.exp(1j * math.tau / YEAR * self.days)
        waves = np.column_stack([turns, turns * turns, turns * turns * turns]).view(float)
        return np.asarray(waves[:, 2.5 * self._step < YEAR / HARMONICS])


def median_of(values: Floats) -> float:
    """Without NumPy's checks, which take ten times as long. A track record needs sixty."""
    ordered = np.sort(values)
    return float(ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


def student_quantiles(centres: Floats, scales: Floats, tail: float) -> Floats:
    """Steps by levels, on the log scale, and never below a count of zero."""
    return np.asarray(np.maximum(centres[:, None] + scales[:, None] * _scores(tail), 0.0))


@cache
def _scores(tail: float) -> Floats:
    return np.asarray(stdtrit(tail, LEVELS))
