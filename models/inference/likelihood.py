"""The one-step predictive likelihood of a system's unknowns, from a pass of the extended Kalman filter."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from models.engine.jit import Floats
from models.errors import JobFailure
from models.filters.run import FILTERS, Breakdown, run_system
from models.filters.state_space import Problem
from models.filters.system import System, Track
from models.inference.fisher_scoring import Predictions
from models.observations.counts import Counts
from models.schema.filter import FilterMethod
from models.schema.job import Integrator
from models.state_space.system import LearningSystem
from models.tuning import COARSENING, LEAST_POWER

METHOD: FilterMethod = "ekf"
"""Settings are always learned with this filter, whose likelihood is smooth in them."""


class Likelihood:
    """A point gives each unknown in standard deviations from the centre of its prior."""

    def __init__(self, system: LearningSystem, counts: Counts, integrator: Integrator) -> None:
        self.system, self.counts, self.integrator = system, counts, integrator
        self.weight = max(LEAST_POWER, COARSENING / (COARSENING + system.values)) if system.varying else 1.0
        """The power of the likelihood for the constant parameters. Narrowing their priors has the same mode."""
        self.centres = np.array([each.centre for each in system.unknowns])
        self.scales = np.array([each.sd for each in system.unknowns])
        self.scales[: len(system.fixed)] *= math.sqrt(self.weight)
        self._blank = system.problem(counts, integrator)
        self._present = ~np.isnan(self._blank.observations)
        self._telling = 1.0 if self._blank.tested is None else (self._blank.tested[self._present] <= 0).astype(float)

    def values(self, point: Floats) -> dict[str, float]:
        coordinates = (self.centres + self.scales * point).tolist()
        return {each.name: each.link.value(at) for each, at in zip(self.system.unknowns, coordinates, strict=True)}

    def point_at(self, values: Mapping[str, float]) -> Floats:
        """The inverse of `values`. An unknown that is not named stays at the centre of its prior."""
        unknowns = self.system.unknowns
        found = [each.link.coordinate(values[each.name]) if each.name in values else each.centre for each in unknowns]
        return np.asarray((found - self.centres) / self.scales)

    def constants(self, point: Floats) -> dict[str, float]:
        """The values, and the totals of the populations that follow from them."""
        values = self.values(point)
        return values | self.system.states.constants(self.system.initial_state(values))

    def problem(self, point: Floats, vague: float = 1.0) -> Problem:
        return self.system.settled(self._blank, self.values(point), vague)

    def track(self, point: Floats, vague: float = 1.0) -> Track:
        """Raises `Breakdown`."""
        problem, space = self.problem(point, vague), self.system.space
        system = space.with_constants(self._compiled, problem.constants)
        return run_system(space, system, problem, METHOD, members=None, seed=0, progress=None)

    @cached_property
    def _compiled(self) -> System:
        return self.system.space.system(self._blank, FILTERS[METHOD].tangent)

    def __call__(self, point: Floats) -> Predictions | None:
        try:
            return self.predictions(self.track(point))
        except Breakdown:
            return None

    def predictions(self, track: Track) -> Predictions:
        means, variances = track.expected[1:][self._present], track.expected_variance[1:][self._present]
        return Predictions(
            float(track.log_density.sum()), self._blank.observations[self._present], means, variances, self._telling
        )


def failure_of(breakdown: Breakdown, counts: Counts) -> JobFailure:
    if breakdown.refusal:
        return JobFailure("invalid_request", str(breakdown.refusal))
    name = breakdown.name.strip("[]").partition(".")[0]
    message = (
        f"The filter diverged at time {counts.timeline.labels[breakdown.step]}: {name} is no longer a finite number. "
        "Check the model's rates, time unit and population against the scale of the data, narrow the priors in "
        "`estimate`, or leave `integrator` and `filter.method` at `auto`."
    )
    return JobFailure("diverged", message)
