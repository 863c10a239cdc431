"""Learns a request's settings from the one-step predictive likelihood."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.automatic.counts import Counts
from models.automatic.plan import make_plan
from models.automatic.search import Evidence, Peak, climb, height_of, scan
from models.automatic.system import K, LearningSystem
from models.context import Context
from models.engine.jit import Floats
from models.errors import JobFailure
from models.filters.run import Breakdown, run_filter
from models.filters.state_space import Problem
from models.filters.system import Track
from models.forecasting.draws import balanced_normal
from models.language.calculus import jacobian
from models.language.expression import TIME, evaluate
from models.language.model import Model
from models.language.resolve import override
from models.schema.estimate import EstimationRequest
from models.schema.filter import FilterMethod
from models.schema.job import Integrator

METHOD: FilterMethod = "ekf"
"""Settings are always learned with this filter, whose likelihood is smooth in them."""

ALTERNATIVES = 16
_MOST_FIXED_STEPS = 100
# The largest error in a prediction, in its standard deviations, that a fixed step may cause.
_STEP_ERROR = 0.05
_SMALLEST_POPULATION, _LARGEST_POPULATION = 1e3, 1e10


class Likelihood:
    """The evidence for any settings, each given in standard deviations from the centre of its prior."""

    def __init__(self, system: LearningSystem, counts: Counts, integrator: Integrator) -> None:
        self.system, self.counts, self.integrator = system, counts, integrator
        self._present = ~np.isnan(system.scaled(counts).T)

    def values(self, point: Floats) -> dict[str, float]:
        unknowns = self.system.unknowns
        return {each.name: each.link.value(each.centre + each.sd * z) for each, z in zip(unknowns, point, strict=True)}

    def constants(self, point: Floats) -> dict[str, float]:
        """The values, and the totals of the populations that follow from them."""
        values = self.values(point)
        return values | self.system.states.constants(self.system.initial_state(values))

    def problem(self, point: Floats, counts: Counts | None = None, vague: float = 1.0) -> Problem:
        return self.system.problem(self.values(point), counts or self.counts, self.integrator, vague)

    def track(self, point: Floats, counts: Counts | None = None, vague: float = 1.0) -> Track:
        """Raises `Breakdown`."""
        return run_filter(self.system.space, self.problem(point, counts, vague), METHOD)

    def __call__(self, point: Floats, vague: float = 1.0) -> Evidence | None:
        try:
            track = self.track(point, vague=vague)
        except Breakdown:
            return None
        means, variances = track.expected[1:][self._present], track.expected_variance[1:][self._present]
        return Evidence(float(track.log_density.sum()), means, variances)


@dataclass(frozen=True)
class Fit:
    likelihood: Likelihood
    peak: Peak

    @property
    def system(self) -> LearningSystem:
        return self.likelihood.system

    @cached_property
    def covariance(self) -> Floats:
        return np.asarray(np.linalg.inv(self.peak.information + np.eye(len(self.peak.point))), dtype=float)

    @cached_property
    def alternatives(self) -> list[Floats]:
        """Other settings that the data allow, from the normal approximation at the peak.

        Where that overshoots into settings that fit far worse than it promised, the draw is pulled in.
        """
        peak, size = self.peak, len(self.peak.point)
        variances, axes = np.linalg.eigh(self.covariance)
        root = (axes * np.sqrt(np.maximum(variances, 0.0))) @ axes.T
        points = []
        for draw in balanced_normal(size, ALTERNATIVES, np.random.default_rng(0)).T:
            trials = (peak.point + share * root @ draw for share in (1.0, 0.7, 0.4))
            lowest = peak.height - float(draw @ draw) - 3.0
            points.append(next((z for z in trials if height_of(z, self.likelihood(z)) > lowest), peak.point))
        return points


def fit_settings(request: EstimationRequest, counts: Counts, context: Context) -> Fit:
    """Nothing but `counts` is read of the observations."""
    plan = make_plan(_sized(request, counts, context), counts.names, request.estimate, request.parameters)
    system = LearningSystem(plan, counts, frozenset(request.initial_state))
    exact = Likelihood(system, counts, request.integrator)
    start = np.zeros(len(system.unknowns))
    if request.integrator.method == "auto" and (step := _safe_step(system, counts)):
        quick = Likelihood(system, counts, Integrator(method="rk4", step=step))
        if peak := _search(quick, start, context.progress):
            if _agree(quick(peak.point), exact(peak.point)):
                return Fit(quick, peak)
            start = peak.point
    if peak := _search(exact, start, context.progress):
        return Fit(exact, peak)
    try:
        exact.track(start)
    except Breakdown as breakdown:
        raise failure_of(breakdown, counts) from None
    raise AssertionError("A search that can start finds a peak")


def failure_of(breakdown: Breakdown, counts: Counts) -> JobFailure:
    name = breakdown.name.strip("[]").partition(".")[0]
    message = (
        f"The filter diverged at time {counts.timeline.labels[breakdown.step]}: {name} is no longer a finite number. "
        "Check the model's rates, time unit and population against the scale of the data, narrow the priors in "
        "`estimate`, or leave `integrator` and `filter.method` at `auto`."
    )
    return JobFailure("diverged", message)


def _search(likelihood: Likelihood, start: Floats, progress: Callable[[float], None]) -> Peak | None:
    point, evidence = scan(likelihood, start, range(len(likelihood.system.fixed)))
    return None if evidence is None else climb(likelihood, point, evidence, K["tail"], progress)


def _safe_step(system: LearningSystem, counts: Counts) -> float | None:
    """A Runge-Kutta step as long as the model's fastest process, which is far cheaper than controlling the error."""
    model = system.model
    values = model.constants | {each.name: each.typical for each in system.varying} | system.initial_state({})
    rows = jacobian(model.derivatives.values(), model.states)
    slopes = np.reshape(evaluate((entry for row in rows for entry in row), values | {TIME: 0.0}), (len(rows), -1))
    longest = float(np.diff(counts.timeline.edges).max())
    if not np.isfinite(slopes).all() or longest == 0:
        return None
    steps = math.ceil(longest * max(float(np.abs(np.linalg.eigvals(slopes)).max()), 1e-9))
    return longest / steps if 0 < steps <= _MOST_FIXED_STEPS else None


def _agree(quick: Evidence | None, exact: Evidence | None) -> bool:
    if quick is None or exact is None:
        return exact is None
    return bool(np.all(np.abs(quick.means - exact.means) <= _STEP_ERROR * np.sqrt(exact.variances)))


def _sized(request: EstimationRequest, counts: Counts, context: Context) -> Model:
    """The model, with a population that suits the counts if it wants one and has been given none."""
    model = request.build_model()
    sizing = model.definition.population
    if not sizing or not sizing.typical_incidence or request.population or sizing.parameter in request.parameters:
        return model
    flows = [values for name, values in zip(counts.names, counts.usable, strict=True) if name in model.named_flows]
    if request.initial_state or not flows or np.isnan(flows[0]).all():
        population = model.parameters[sizing.parameter]
    else:
        yearly = float(np.nanmean(flows[0])) * 365.25 / counts.step_days
        population = min(max(yearly / sizing.typical_incidence, _SMALLEST_POPULATION), _LARGEST_POPULATION)
        population = float(f"{population:.2g}")
    message = (
        f"No population was given, so {population:,.0f} people were assumed. Rt and the forecast depend little on that, "
        "but the hidden states and the reported share do."
    )
    context.warn("population_assumed", message, population=population)
    return override(model, {sizing.parameter: population})
