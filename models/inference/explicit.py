"""Explicit mode: the textbook filter, in natural units, with the covariances that the request gives."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from models.context import Progress
from models.engine.dynamics import Dynamics
from models.engine.jit import Floats
from models.errors import JobFailure
from models.filters.ensemble import Seed
from models.filters.run import FILTERS, Breakdown, run_system
from models.filters.state_space import Problem, StateSpace
from models.filters.system import Track
from models.language.calculus import jacobian
from models.language.definition import EstimatedParameter
from models.language.expression import evaluate, symbol
from models.language.model import Model
from models.language.resolve import with_free_parameters
from models.schema.filter import Covariance, FilterMethod, FilterSettings, covariance_matrix, is_linear_in
from models.schema.job import Integrator
from models.state_space.linearisation import linearised
from models.timeline import Timeline


class ExplicitFilter:
    """Prepared once, and run on any observations. The vector is the states, the estimated parameters, then counters."""

    def __init__(
        self,
        model: Model,
        observed: Sequence[str],
        timeline: Timeline,
        settings: FilterSettings,
        integrator: Integrator,
        noise_interval: float,
        estimate: Mapping[str, EstimatedParameter] | None = None,
        anchor: Mapping[str, float] | None = None,
        covers: Mapping[str, NDArray[np.intp]] | None = None,
    ) -> None:
        """Q is per `noise_interval`. `anchor` is the state at which to linearise the model, if any.

        `covers` says, by series, how many steps each value counts.
        """
        self.estimate = dict(sorted((estimate or {}).items()))
        self.model = with_free_parameters(model, self.estimate)
        self.timeline, self.settings, self.noise_interval = timeline, settings, noise_interval
        self.start = self.model.initial_state | {name: self.model.parameters[name] for name in self.estimate}
        self.space = self._state_space(observed, anchor)
        self.method = self._method(observed)
        lower, upper = zip(*map(self.limits_of, self.space.vector), strict=True)
        assert settings.R is not None
        self.problem = Problem(
            edges=timeline.edges,
            observations=np.full((timeline.steps, len(observed)), np.nan),
            mean=np.array([self.start.get(name, 0.0) for name in self.space.vector]),
            covariance=self._through_start(self._covariance(settings.P0, "filter.P0")),
            process_noise=self._covariance(settings.Q, "filter.Q"),
            observation_noise=covariance_matrix(settings.R, observed, "filter.R"),
            noise_scales=np.diff(timeline.edges) / noise_interval,
            covers={name: steps for name, steps in (covers or {}).items() if name in self.space.counters},
            integrator=integrator,
            lower=lower,
            upper=upper,
        )
        self._system = self.space.system(self.problem, FILTERS[self.method].tangent)

    def run(self, observations: Floats, seed: Seed, progress: Progress | None = None) -> Track:
        """`observations` is steps by series, with NaN for missing. Raises `JobFailure`."""
        system = self._system._replace(observations=np.array(observations, dtype=float, order="C"))
        try:
            return run_system(self.space, system, self.problem, self.method, self.settings.members, seed, progress)
        except Breakdown as breakdown:
            raise self._failure(breakdown) from None

    def limits_of(self, name: str) -> tuple[float, float]:
        """What estimates are clipped to."""
        lowest, highest = -np.inf, np.inf
        if self.settings.nonnegative and self.start.get(name, 0.0) >= 0 and name in self.space.vector:
            lowest = 0.0
        if asked := self.estimate.get(name):
            return lowest if asked.min is None else asked.min, highest if asked.max is None else asked.max
        return lowest, highest

    def _state_space(self, observed: Sequence[str], anchor: Mapping[str, float] | None) -> StateSpace:
        counters = [name for name in observed if name in self.model.named_flows]
        sensor = {name: self.model.derived.get(name, symbol(name)) for name in observed}
        space = StateSpace(Dynamics.of(self.model, list(self.estimate), counters), sensor, counters)
        return space if anchor is None else linearised(space, self.start | dict(anchor))

    def _method(self, observed: Sequence[str]) -> FilterMethod:
        if self.settings.method != "auto":
            return self.settings.method
        return "kf" if is_linear_in(self.model, list(self.start), observed) else "ekf"

    def _covariance(self, given: Covariance | None, field: str) -> Floats:
        assert given is not None
        size = len(self.start)
        with_counters = np.zeros((len(self.space.vector), len(self.space.vector)))
        with_counters[:size, :size] = covariance_matrix(given, list(self.start), field)
        return with_counters

    def _through_start(self, given: Floats) -> Floats:
        """A state whose initial value names an estimated parameter shares its uncertainty, to first order."""
        states, parameters = slice(len(self.model.states)), slice(len(self.model.states), len(self.start))
        formulas = jacobian(self.model.initial_formulas.values(), list(self.estimate))
        slopes = np.array([evaluate(row, self.model.constants) for row in formulas])
        # Where P0 itself relates a state to a parameter, that is the whole of their relation.
        transform = np.eye(len(given))
        transform[states, parameters] = np.where((given[states, parameters] == 0) & np.isfinite(slopes), slopes, 0.0)
        return transform @ given @ transform.T

    def _failure(self, breakdown: Breakdown) -> JobFailure:
        label = self.timeline.labels[breakdown.step]
        when = label if isinstance(label, str) else f"{label:g}"
        if breakdown.certain:
            message = (
                f"At time {when} the filter is certain of {breakdown.name} before it is observed, so it cannot weigh "
                "the observation. Give that series a variance above zero in filter.R."
            )
            return JobFailure("no_uncertainty", message)
        remedies = [
            *(["use a smaller integrator.step or the `auto` integrator"] if self.problem.integrator.step else []),
            *([] if self.settings.nonnegative else ["set filter.nonnegative"]),
            "lower filter.P0 and filter.Q",
        ]
        message = (
            f"The filter diverged at time {when}: {breakdown.name} is no longer a finite number. Check the model's "
            f"rates against the scale of the data; or {', or '.join(remedies)}."
        )
        return JobFailure("diverged", message)
