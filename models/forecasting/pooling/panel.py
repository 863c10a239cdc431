"""The counts and covariates of many places, on one axis of time."""

from dataclasses import dataclass, field

import numpy as np

from models.engine.jit import Floats
from models.forecasting.history import HARMONICS
from models.language.definition import YEAR

_WEEK = 7


@dataclass(frozen=True)
class Panel:
    """The arrays are places by steps, with NaN for what is missing or unfinished."""

    counts: Floats
    days: Floats
    """The middle of each step, running on through the forecast."""
    step_days: float
    covariates: dict[str, Floats] = field(default_factory=dict)
    """One that is wider than the counts is known that far ahead."""

    @property
    def is_daily(self) -> bool:
        return abs(self.step_days - 1) < 0.01

    @property
    def step_years(self) -> float:
        return self.step_days / YEAR

    def waves(self, weekly: bool = False) -> Floats:
        """Steps by `HARMONICS`, of the year or the week. Those too quick for the steps to show are zero."""
        cycle = _WEEK if weekly else YEAR
        turns = np.outer(self.days / cycle, HARMONICS) - np.resize([0.0, 0.25], len(HARMONICS))
        return np.asarray(np.cos(2 * np.pi * turns) * (2 * self.step_days < cycle / HARMONICS))
