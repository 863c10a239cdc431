"""Explicit mode: the textbook filter, in natural units, with the covariances that the request gives."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from models.context import Progress
from models.engine.dynamics import Dynamics
from models.engine.itinerary import Itinerary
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
from models.observations.own_noise import OwnNoise, latest, variance_of
from models.schema.filter import Covariance, FilterMethod, FilterSettings, covariance_matrix, is_linear_in
from models.schema.job import Integrator
from models.state_space.linearisation import linearised
from models.state_space.surveys import empirical_log_odds, log_odds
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
        own_noise: OwnNoise | None = None,
    ) -> None:
        """Q is per `noise_interval`. `anchor` is the state at which to linearise the model, if any.

        `covers` says, by series, how many steps each value counts.
        """
        self.estimate = dict(sorted((estimate or {}).items()))
        self.model = with_free_parameters(model, self.estimate)
        self.timeline, self.settings, self.noise_interval = timeline, settings, noise_interval
        self.start = self.model.initial_state | {name: self.model.parameters[name] for name in self.estimate}
        self.own_noise = own = own_noise or OwnNoise({}, {})
        self.space = self._state_space(observed, anchor)
        self.itinerary = Itinerary(self.model, timeline.edges, integrator)
        self.inputs = self.model.schedule.values_at(timeline.edges[1:], self.model.constants)
        self.method = self._method(observed)
        lower, upper = zip(*map(self.limits_of, self.space.vector), strict=True)
        noise = covariance_matrix(settings.R or 0.0, observed, "filter.R")
        self._usual_variances = np.diag(noise).copy()
        # A series with noise of its own shares none with the others. R stands in where a value has no `sd`.
        shares = np.array([name not in own.sd and name not in own.tested for name in observed])
        noise = np.where(
            np.outer(shares, shares), noise, np.diag(np.diag(noise) * [name not in own.sd for name in observed])
        )
        variances = {
            variance_of(name): np.nan_to_num(sd**2, nan=self._usual_variances[list(observed).index(name)])
            for name, sd in own.sd.items()
        }
        self.problem = Problem(
            edges=timeline.edges,
            observations=np.full((timeline.steps, len(observed)), np.nan),
            mean=np.array([self.start.get(name, 0.0) for name in self.space.vector]),
            covariance=self._through_start(self._covariance(settings.P0, "filter.P0")),
            process_noise=self._covariance(settings.Q, "filter.Q"),
            observation_noise=noise,
            noise_scales=np.diff(timeline.edges) / noise_interval,
            covers={name: steps for name, steps in (covers or {}).items() if name in self.space.counters},
            integrator=integrator,
            lower=lower,
            upper=upper,
            inputs=self.inputs | variances,
            itinerary=self.itinerary,
            tested=own.tested_by_step(observed),
            inflation=settings.inflation,
            jitter=settings.jitter,
        )
        self._system = self.space.system(self.problem, FILTERS[self.method].tangent)

    def run(self, observations: Floats, seed: Seed, progress: Progress | None = None) -> Track:
        """`observations` is steps by series, with NaN for missing. Raises `JobFailure`."""
        seen = np.array(observations, dtype=float, order="C")
        for name, tested in self.own_noise.tested.items():
            column = list(self.space.sensor).index(name)
            seen[:, column] = empirical_log_odds(seen[:, column], tested)
        system = self._system._replace(observations=seen)
        try:
            return run_system(self.space, system, self.problem, self.method, self.settings.members, seed, progress)
        except Breakdown as breakdown:
            raise self._failure(breakdown) from None

    def noise_after(self, known: int) -> Floats:
        """R for a forecast from this many steps, in which a series keeps its latest `sd`."""
        noise = self.problem.observation_noise.copy()
        for row, name in enumerate(self.space.sensor):
            if name in self.own_noise.sd:
                noise[row, row] = latest(self.own_noise.sd[name][:known]) ** 2 or self._usual_variances[row]
        return noise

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
        sensor |= {name: log_odds(sensor[name]) for name in self.own_noise.tested}
        variances = {name: symbol(variance_of(name)) for name in self.own_noise.sd}
        model = replace(self.model, constants=self.model.constants | {each.name: 0.0 for each in variances.values()})
        dynamics = Dynamics.of(model if variances else self.model, list(self.estimate), counters)
        space = StateSpace(dynamics, sensor, counters, sensor_variances=variances)
        return space if anchor is None else linearised(space, self.start | dict(anchor))

    def _method(self, observed: Sequence[str]) -> FilterMethod:
        if self.settings.method != "auto":
            return self.settings.method
        return "kf" if is_linear_in(self.model, list(self.start), observed) and not self.own_noise.tested else "ekf"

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
        if breakdown.refusal:
            return JobFailure("invalid_request", str(breakdown.refusal))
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
