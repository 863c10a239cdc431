"""The pieces from which automatic mode assembles its state-space system."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from models.engine.jit import Floats
from models.language.definition import YEAR
from models.language.expression import ONE, ZERO, Expression, apply, number, symbol
from models.language.priors import Unknown
from models.tuning import Setting

DAYS = symbol(".days")
"""The length of the step, in days."""
LENGTH = symbol(".length")
"""The same, in the model's unit."""


@dataclass(frozen=True)
class Entry:
    """One coordinate of the filter's vector. The formulas may name settings, constants and inputs."""

    following: Expression
    """Its value at the end of a step, from the rows of the dynamics."""
    start: Expression = ZERO
    start_sd: Expression = ZERO
    variance: Expression = ZERO
    """The noise added in each step, from the vector."""


@dataclass
class Components:
    entries: dict[str, Entry] = field(default_factory=dict)
    rows: dict[str, Expression] = field(default_factory=dict)
    """Each row of the dynamics at the start of a step, from the vector."""
    settings: list[Unknown] = field(default_factory=list)
    constants: dict[str, float] = field(default_factory=dict)
    inputs: dict[str, Callable[[Floats], Floats]] = field(default_factory=dict)
    """What takes a new value in each step, from the edges of the steps in days."""

    def constant(self, name: str, value: float) -> Expression:
        """By name, so that another value needs no compiling."""
        self.constants[name] = value
        return symbol(name)

    def setting(self, name: str, prior: Setting) -> Expression:
        """A positive number that the fit learns."""
        self.settings.append(Unknown.around(name, prior))
        return self.constant(name, prior.typical)

    def wandering(self, name: str, start: Expression, start_sd: Expression, yearly: Expression) -> Expression:
        """A random walk, whose standard deviation grows by `yearly` in a year."""
        return self._hidden(name, Entry(symbol(f"{name}'"), start, start_sd, yearly * yearly * DAYS / number(YEAR)))

    def decaying(self, name: str, sd: Expression, memory_days: Expression) -> Expression:
        """An Ornstein-Uhlenbeck process around zero."""
        kept = apply("exp", -DAYS / memory_days)
        return self._hidden(name, Entry(kept * symbol(f"{name}'"), ZERO, sd, sd * sd * (ONE - kept * kept)))

    def cycle(
        self, name: str, period: float, harmonics: int, sd: Expression, memory_days: float, taper: float
    ) -> Expression:
        """A sum of waves, each averaged over the step, whose sizes are learned and change slowly."""
        waves = ZERO
        for harmonic in range(1, harmonics + 1):
            for label, shift in (("cos", 0.0), ("sin", 0.25)):
                key = f"{name}.{label}{harmonic}"
                self.inputs[f"{key}.wave"] = _wave(period / harmonic, shift)
                size = self.decaying(key, sd / number(harmonic**taper), number(memory_days))
                waves += size * self.constant(f"{key}.wave", 0.0)
        return waves

    def holiday(self, days: Floats, sd: Expression) -> Expression:
        """The logarithm of a factor on a step's count. A holiday has one to learn, and a longer step its share."""

        def share(edges: Floats) -> Floats:
            return np.minimum(np.diff(np.searchsorted(days, edges - 1e-6)) / np.maximum(np.diff(edges), 1e-9), 1.0)

        self.inputs["holiday.share"] = share
        factor = apply("exp", self.wandering("holiday", ZERO, sd, ZERO))
        return apply("log", ONE + self.constant("holiday.share", 0.0) * (factor - ONE))

    def _hidden(self, name: str, entry: Entry) -> Expression:
        # It passes through the dynamics as a row without a rate.
        self.entries[name], self.rows[f"{name}'"] = entry, symbol(name)
        return symbol(name)


def _wave(period: float, shift: float) -> Callable[[Floats], Floats]:
    def averaged(edges: Floats) -> Floats:
        middles = (edges[:-1] + edges[1:]) / 2
        return np.cos(math.tau * (middles / period - shift)) * np.sinc(np.diff(edges) / period)

    return averaged
