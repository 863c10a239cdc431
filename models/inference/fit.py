"""Learns a request's settings and constant parameters: the mode of their posterior, and its curvature."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import count

import numpy as np

from models.context import Context
from models.engine.jit import Floats
from models.filters.run import Breakdown
from models.inference.fisher_scoring import Mode, Predictions, find_mode, scan
from models.inference.likelihood import Likelihood, failure_of
from models.inference.screening import screened
from models.language.calculus import jacobian
from models.language.expression import TIME, evaluate
from models.observations.counts import Counts
from models.schema.estimate import EstimationRequest
from models.schema.job import Integrator
from models.state_space.population import sized_model
from models.state_space.priors import plan_of
from models.state_space.system import LearningSystem
from models.tuning import TAIL

_USUAL_ROUNDS = 5
_MOST_FIXED_STEPS = 100
# The largest error in a prediction, in its standard deviations, that a fixed step may cause.
_STEP_ERROR = 0.05


@dataclass(frozen=True)
class Fit:
    likelihood: Likelihood
    mode: Mode
    asked: Integrator
    """The request's integrator. For `auto`, the likelihood may use a fixed step that proved as good."""

    @property
    def system(self) -> LearningSystem:
        return self.likelihood.system

    @property
    def estimates(self) -> dict[str, float]:
        """The value of each unknown at the mode, from which another fit can start."""
        return self.likelihood.values(self.mode.point)

    @cached_property
    def covariance(self) -> Floats:
        """Laplace's, with the constant parameters as uncertain as the power of their likelihood leaves them."""
        covariance, fixed = np.linalg.inv(self.mode.precision), len(self.system.fixed)
        through_them = covariance[:, :fixed] @ np.linalg.solve(covariance[:fixed, :fixed], covariance[:fixed])
        return np.asarray(covariance + (1 / self.likelihood.weight - 1) * through_them, dtype=float)

    def carried_to(self, counts: Counts, context: Context) -> Likelihood:
        """The same system on other counts, such as later ones."""
        integrator = self.likelihood.integrator
        return Likelihood(self.system, screened(self.system, counts, integrator, context), integrator)


def fit_settings(
    request: EstimationRequest, counts: Counts, context: Context, start: Mapping[str, float] | None = None
) -> Fit:
    """Nothing but `counts` is read of the observations. `start` has values from which to search, by name."""
    system = _system(request, counts, context.trial(0.0, 0.0))
    step = _safe_step(system, counts) if request.integrator.method == "auto" else None
    cheapest = request.integrator if step is None else Integrator(method="rk4", step=step)
    counts = screened(system, counts, cheapest, context)
    # The system's scales come from the counts, so it is built again from the repaired ones.
    system = _system(request, counts, context)
    exact, passes = Likelihood(system, counts, request.integrator), count()
    point = _point_at(exact, start or {})

    def report() -> None:
        # How many passes it will take is not known, so this only approaches the end.
        context.progress(1 - math.exp(-next(passes) / (_USUAL_ROUNDS * len(point))))

    if step is not None:
        quick = Likelihood(system, counts, cheapest)
        if mode := _search(quick, point, report):
            if _agree(quick(mode.point), exact(mode.point)):
                return Fit(quick, mode, request.integrator)
            point = mode.point
    centre = np.zeros(len(point))
    if mode := _search(exact, point, report) or (_search(exact, centre, report) if point.any() else None):
        return Fit(exact, mode, request.integrator)
    try:
        exact.track(centre)
    except Breakdown as breakdown:
        raise failure_of(breakdown, counts) from None
    raise AssertionError("A search that can start finds a mode")


def _system(request: EstimationRequest, counts: Counts, context: Context) -> LearningSystem:
    plan = plan_of(request, sized_model(request, counts, context), counts.names)
    return LearningSystem(plan, counts, frozenset(request.initial_state))


def _point_at(likelihood: Likelihood, values: Mapping[str, float]) -> Floats:
    unknowns = likelihood.system.unknowns
    coordinates = [each.link.coordinate(values[each.name]) if each.name in values else each.centre for each in unknowns]
    return np.asarray((coordinates - likelihood.centres) / likelihood.scales)


def _search(likelihood: Likelihood, start: Floats, report: Callable[[], None]) -> Mode | None:
    def objective(point: Floats) -> Predictions | None:
        report()
        return likelihood(point)

    point, predictions = scan(objective, start, range(len(likelihood.system.fixed)))
    return None if predictions is None else find_mode(objective, point, predictions, TAIL)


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
