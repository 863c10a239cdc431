"""How a series is reported: Poisson counts around a mean that is itself noisy.

The filter sees log(1 + count), where that noise is close to normal, and is told its mean and variance there.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import logit

from models.engine.jit import Floats
from models.language.expression import TWO, ZERO, Expression, apply, number, symbol
from models.observations.own_noise import OwnNoise, latest
from models.state_space.surveys import log_odds, surveyed

# Keeps a run of zeros from looking infinitely precise.
LEAST_COUNT = 0.25
# Amounts that are not whole numbers are still counts, shared out or averaged, once they are this large.
_SMALLEST_AVERAGED_COUNT = 5.0
_OFFSET_SHARE = 0.01
_LARGEST_POISSON_MEAN = 1e15


@dataclass(frozen=True)
class Measurement:
    name: str
    is_count: bool
    is_signed: bool
    """If so, the noise is plainly normal, and the filter sees the values as they are."""
    unit: float
    """What is added before taking logarithms; for a signed series, its spread."""
    is_survey: bool = False
    """If so, it is a share, and the filter sees its log odds. The dispersion is on that scale."""

    @classmethod
    def of(cls, name: str, values: Floats, is_flow: bool, is_signed: bool, tested: Floats | None = None) -> Self:
        if tested is not None:
            return cls(name, False, False, 1 / (latest(tested) or 1.0), is_survey=True)
        known = values[~np.isnan(values)]
        size = float(np.abs(known).mean()) if len(known) else 0.0
        if is_signed:
            return cls(name, False, True, (float(known.std()) if len(known) else 0.0) or size or 1.0)
        is_count = bool((known == np.round(known)).all()) or (is_flow and size >= _SMALLEST_AVERAGED_COUNT)
        return cls(name, is_count, False, 1.0 if is_count else _OFFSET_SHARE * size)

    def scaled(self, values: Floats) -> Floats:
        return values if self.is_signed else np.log(np.where(values >= 0, values, np.nan) + self.unit)

    def unscaled(self, values: Floats) -> Floats:
        return values if self.is_signed else np.maximum(np.exp(np.minimum(values, 300.0)) - self.unit, 0.0)

    def moments(
        self, mean: Expression, dispersion: Expression, stated: Callable[[Expression], Expression] | None = None
    ) -> tuple[Expression, Expression]:
        """The mean and variance of the scaled value. They name the constant `<name>.unit`.

        `stated` puts a value's own variance, where it has one, in place of the usual.
        """
        unit = symbol(f"{self.name}.unit")
        if self.is_survey:
            return log_odds(mean), dispersion**TWO
        if self.is_signed:
            return mean, (dispersion * unit) ** TWO if stated is None else stated((dispersion * unit) ** TWO)
        mean = apply("max", mean, number(0.0))
        shifted, spread = mean + unit, (dispersion * mean) ** TWO
        if self.is_count:
            spread += mean
        floor = number(LEAST_COUNT) if self.is_count else (dispersion * unit) ** TWO
        if stated is not None:
            spread, floor = stated(spread), stated(floor) - stated(ZERO)
        return apply("log", shifted) - spread / (TWO * shifted * shifted), (spread + floor) / (shifted * shifted)

    def report(
        self,
        means: Floats,
        dispersion: Floats,
        shocks: Floats,
        random: np.random.Generator,
        own: OwnNoise | None = None,
        planned: Sequence[int] | None = None,
    ) -> Floats:
        """What might be reported, given the true means and noise of about unit size. The latest own noise goes on."""
        if own and self.is_survey:
            odds = logit(np.clip(means, 0.0, 1.0)) + dispersion * shocks
            return surveyed(odds, own.sizes_ahead(self.name, len(own.tested[self.name]), len(means), planned), random)
        if own and (sd := latest(own.sd.get(self.name, np.zeros(0)))):
            return np.maximum(means + sd * shocks, -np.inf if self.is_signed else 0.0)
        if self.is_signed:
            return means + self.unit * dispersion * shocks
        noisy = np.maximum(means, 0.0) * np.exp(dispersion * shocks - dispersion**2 / 2)
        return random.poisson(np.minimum(noisy, _LARGEST_POISSON_MEAN)).astype(float) if self.is_count else noisy
