"""A second fit, for when a downturn rests on a reported share that the counts cannot tell.

If few infections are reported, a growing outbreak is about to run out of susceptible people; if many are, it is not.
The draws around one fit do not reach from the first story to the second, so both are fitted, and count alike.
"""

from collections.abc import Mapping

import numpy as np

from models.engine.jit import Floats
from models.forecasting.forecaster import Paths, Simulator
from models.forecasting.simulation import Change
from models.inference.posterior import Posterior
from models.schema.estimate_result import ParameterEstimate, Reproduction
from models.timeline import Timeline

_RECENT_DAYS, _RECENT_PERIODS = 56, 3
# Shares of the population infected lately: one that bends an outbreak, and one that does not.
_EXHAUSTING, _HARMLESS = 0.05, 0.02
# In log-likelihood, about what chance explains.
_AS_GOOD = 3.0
_HIGHER_RT = 1.1


def rival_share(posterior: Posterior, parameters: Mapping[str, ParameterEstimate]) -> tuple[str, float] | None:
    """The parameter that is the reported share, and a value at which the counts would use up few susceptible people."""
    model, counts = posterior.system.model, posterior.counts
    sizing, name = model.definition.population, model.definition.reporting.get(counts.names[0])
    if sizing is None or not isinstance(name, str) or name not in parameters or parameters[name].identifiable:
        return None
    periods = max(_RECENT_PERIODS, round(_RECENT_DAYS / counts.step_days))
    reported = float(np.nansum(counts.usable[0, -periods:])) / model.parameters[sizing.parameter]
    if reported <= _EXHAUSTING * parameters[name].estimate:
        return None
    return name, min(float(f"{reported / _HARMLESS:.2g}"), 1.0, model.bounds(name)[1])


def is_serious(rt: Reproduction, rival_rt: Reproduction, loss_of_likelihood: float) -> bool:
    is_higher = rival_rt.mean[-1] > _HIGHER_RT * rt.mean[-1]
    return loss_of_likelihood < _AS_GOOD and is_higher and rival_rt.trend != "shrinking"


def spanning(first: Reproduction, second: Reproduction) -> Reproduction:
    return Reproduction(
        mean=np.mean([first.mean, second.mean], axis=0).tolist(),
        lower=np.minimum(first.lower, second.lower).tolist(),
        upper=np.maximum(first.upper, second.upper).tolist(),
        probability_above_one=np.mean([first.probability_above_one, second.probability_above_one], axis=0).tolist(),
    )


class PooledSimulator:
    """The futures of two fits together."""

    def __init__(self, first: Simulator, second: Simulator) -> None:
        self._first, self._second, self.names = first, second, first.names

    def simulate(self, future: Timeline, known: int, change: Change) -> Paths:
        one, other = (simulator.simulate(future, known, change) for simulator in (self._first, self._second))
        return Paths(np.dstack([one.means, other.means]), np.dstack([one.reports, other.reports]))

    def history(self, series: int, known: int) -> Floats | None:
        return self._first.history(series, known)
