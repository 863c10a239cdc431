"""Learns a request's settings from the one-step predictive likelihood."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import count

import numpy as np

from models.context import Context
from models.engine.jit import Floats
from models.errors import JobFailure
from models.filters.run import Breakdown, run_filter
from models.filters.state_space import Problem
from models.filters.system import Track
from models.inference.draws import balanced_normal
from models.inference.fisher_scoring import Mode, Predictions, find_mode, height_of, scan
from models.language.calculus import jacobian
from models.language.expression import TIME, evaluate
from models.language.plan import make_plan
from models.observations.counts import Counts
from models.schema.estimate import EstimationRequest
from models.schema.filter import FilterMethod
from models.schema.job import Integrator
from models.state_space.population import sized_model
from models.state_space.system import TAIL, LearningSystem

METHOD: FilterMethod = "ekf"
"""Settings are always learned with this filter, whose likelihood is smooth in them."""

ALTERNATIVES = 16
# A varying parameter can mimic a constant one: a lockdown looks like running out of susceptible people. The likelihood
# then tells them apart only by how smoothly it expects things to vary, so its word counts for less.
_WEIGHT_BESIDE_VARYING = 0.1
_USUAL_ROUNDS = 5
_MOST_FIXED_STEPS = 100
# The largest error in a prediction, in its standard deviations, that a fixed step may cause.
_STEP_ERROR = 0.05


class Likelihood:
    """The evidence for any settings, each given in standard deviations from the centre of its prior."""

    def __init__(self, system: LearningSystem, counts: Counts, integrator: Integrator) -> None:
        self.system, self.counts, self.integrator = system, counts, integrator
        self.weight = _WEIGHT_BESIDE_VARYING if system.varying else 1.0
        """How much the evidence counts for the constant parameters. Narrowing their priors has the same mode."""
        self.scales = np.array([each.sd for each in system.unknowns])
        self.scales[: len(system.fixed)] *= math.sqrt(self.weight)
        self._blank = system.problem(counts, integrator)
        self._present = ~np.isnan(self._blank.observations)

    def values(self, point: Floats) -> dict[str, float]:
        unknowns = self.system.unknowns
        offsets = (self.scales * point).tolist()
        return {
            each.name: each.link.value(each.centre + offset) for each, offset in zip(unknowns, offsets, strict=True)
        }

    def constants(self, point: Floats) -> dict[str, float]:
        """The values, and the totals of the populations that follow from them."""
        values = self.values(point)
        return values | self.system.states.constants(self.system.initial_state(values))

    def problem(self, point: Floats, vague: float = 1.0) -> Problem:
        return self.system.settled(self._blank, self.values(point), vague)

    def track(self, point: Floats, vague: float = 1.0) -> Track:
        """Raises `Breakdown`."""
        return run_filter(self.system.space, self.problem(point, vague), METHOD)

    def __call__(self, point: Floats, vague: float = 1.0) -> Predictions | None:
        try:
            track = self.track(point, vague=vague)
        except Breakdown:
            return None
        means, variances = track.expected[1:][self._present], track.expected_variance[1:][self._present]
        return Predictions(float(track.log_density.sum()), means, variances)


@dataclass(frozen=True)
class Fit:
    likelihood: Likelihood
    mode: Mode
    asked: Integrator
    """The request's integrator. For `auto`, the likelihood may use a fixed step that proved as good."""

    @property
    def system(self) -> LearningSystem:
        return self.likelihood.system

    @cached_property
    def covariance(self) -> Floats:
        """At the mode, with the constant parameters as uncertain as the weight of their evidence leaves them."""
        covariance, fixed = np.linalg.inv(self.mode.information + np.eye(len(self.mode.point))), len(self.system.fixed)
        through_them = covariance[:, :fixed] @ np.linalg.solve(covariance[:fixed, :fixed], covariance[:fixed])
        return np.asarray(covariance + (1 / self.likelihood.weight - 1) * through_them, dtype=float)

    @cached_property
    def alternatives(self) -> list[Floats]:
        """Other settings that the data allow, from the normal approximation at the mode.

        Where that overshoots into settings that fit far worse than it promised, the draw is pulled in.
        """
        mode, size = self.mode, len(self.mode.point)
        variances, axes = np.linalg.eigh(self.covariance)
        root = (axes * np.sqrt(np.maximum(variances, 0.0))) @ axes.T
        points = []
        for draw in balanced_normal(size, ALTERNATIVES, np.random.default_rng(0)).T:
            offset = root @ draw
            lowest = mode.height - offset @ (mode.information @ offset + offset) - 3.0
            trials = (mode.point + share * offset for share in (1.0, 0.7, 0.4))
            points.append(next((z for z in trials if height_of(z, self.likelihood(z)) > lowest), mode.point))
        return points


def fit_settings(request: EstimationRequest, counts: Counts, context: Context) -> Fit:
    """Nothing but `counts` is read of the observations."""
    plan = make_plan(sized_model(request, counts, context), counts.names, request.estimate, request.parameters)
    system = LearningSystem(plan, counts, frozenset(request.initial_state))
    exact = Likelihood(system, counts, request.integrator)
    start, passes = np.zeros(len(system.unknowns)), count()

    def report() -> None:
        # How many passes it will take is not known, so this only approaches the end.
        context.progress(1 - math.exp(-next(passes) / (_USUAL_ROUNDS * len(start))))

    if request.integrator.method == "auto" and (step := _safe_step(system, counts)):
        quick = Likelihood(system, counts, Integrator(method="rk4", step=step))
        if mode := _search(quick, start, report):
            if _agree(quick(mode.point), exact(mode.point)):
                return Fit(quick, mode, request.integrator)
            start = mode.point
    if mode := _search(exact, start, report):
        return Fit(exact, mode, request.integrator)
    try:
        exact.track(start)
    except Breakdown as breakdown:
        raise failure_of(breakdown, counts) from None
    raise AssertionError("A search that can start finds a mode")


def failure_of(breakdown: Breakdown, counts: Counts) -> JobFailure:
    name = breakdown.name.strip("[]").partition(".")[0]
    message = (
        f"The filter diverged at time {counts.timeline.labels[breakdown.step]}: {name} is no longer a finite number. "
        "Check the model's rates, time unit and population against the scale of the data, narrow the priors in "
        "`estimate`, or leave `integrator` and `filter.method` at `auto`."
    )
    return JobFailure("diverged", message)


def _search(likelihood: Likelihood, start: Floats, report: Callable[[], None]) -> Mode | None:
    def judge(point: Floats) -> Predictions | None:
        report()
        return likelihood(point)

    point, evidence = scan(judge, start, range(len(likelihood.system.fixed)))
    return None if evidence is None else find_mode(judge, point, evidence, TAIL)


def _safe_step(system: LearningSystem, counts: Counts) -> float | None:
    """A Runge-Kutta step as long as the model's fastest process, which is far cheaper than controlling the error."""
    model = system.model
    values = model.constants | system.typical | system.initial_state({})
    rows = jacobian(model.derivatives.values(), model.states)
    slopes = np.reshape(evaluate((entry for row in rows for entry in row), values | {TIME: 0.0}), (len(rows), -1))
    longest = float(np.diff(counts.timeline.edges).max())
    if not np.isfinite(slopes).all() or longest == 0:
        return None
    steps = math.ceil(longest * max(float(np.abs(np.linalg.eigvals(slopes)).max()), 1e-9))
    return longest / steps if 0 < steps <= _MOST_FIXED_STEPS else None


def _agree(quick: Predictions | None, exact: Predictions | None) -> bool:
    if quick is None or exact is None:
        return exact is None
    return bool(np.all(np.abs(quick.means - exact.means) <= _STEP_ERROR * np.sqrt(exact.variances)))
