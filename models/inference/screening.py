"""Runs the filter over the counts with its typical settings, so that their flaws can be judged before the fit."""

from contextlib import suppress

import numpy as np

from models.context import Context
from models.engine.jit import Floats
from models.filters.run import FILTERS, Breakdown
from models.filters.system import FINE, new_track
from models.inference.likelihood import METHOD, Likelihood
from models.observations.counts import Counts
from models.observations.repairs import repaired
from models.schema.job import Integrator
from models.state_space.system import LearningSystem, exposure_of


def screened(system: LearningSystem, counts: Counts, integrator: Integrator, context: Context) -> Counts:
    for series, measurement in enumerate(system.measurements):
        if measurement.is_count and measurement.name in system.shares:
            # Typical settings may break down where learned ones do not, and then there is nothing to judge by.
            with suppress(Breakdown):
                counts = repaired(
                    counts, series, _SteppedFilter(Likelihood(system, counts, integrator), series), context
                )
    return counts


class _SteppedFilter:
    """Goes only as far as it is asked, and back to any step that is revised."""

    def __init__(self, likelihood: Likelihood, series: int) -> None:
        space, problem = likelihood.system.space, likelihood.problem(np.zeros(len(likelihood.scales)))
        self._name, self._series = likelihood.counts.names[series], series
        self._exposure = list(problem.inputs).index(exposure_of(self._name))
        self._system = space.system(problem, FILTERS[METHOD].tangent)
        self._track = new_track(len(problem.observations), len(space.sensor), problem.mean, problem.covariance)
        self._workspace, self._done = FILTERS[METHOD].prepare(self._system, self._track, 0, 0), 0

    def predictions(self, through: int) -> tuple[Floats, Floats]:
        track, end = self._track, through + 1
        self._done, outcome = FILTERS[METHOD].run_steps(self._system, track, self._workspace, self._done, end)
        if outcome != FINE:
            raise Breakdown(self._done, self._name, certain=False)
        return track.expected[1 : end + 1, self._series], track.expected_variance[1 : end + 1, self._series]

    def revise(self, step: int, value: float, exposure: float) -> None:
        self._system.observations[step, self._series] = np.log1p(value)
        self._system.inputs[step, self._exposure] = exposure
        self._done = min(self._done, step)
