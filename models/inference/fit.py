"""Learns a request's settings and constant parameters: the mode of their posterior, and its curvature."""

import math
from collections.abc import Mapping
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
from models.tuning import STALLED_GAIN, TAIL

_USUAL_ROUNDS = 5
_MOST_FIXED_STEPS = 100
# The largest error in a prediction, in its standard deviations, that a fixed step may cause.
_STEP_ERROR = 0.05


@dataclass
class Fit:
    likelihood: Likelihood
    mode: Mode
    asked: Integrator
    """The request's integrator. For `auto`, the likelihood may use a fixed step that proved as good."""
    share_grid: Floats | None = None
    from_data: Floats | None = None
    """These two take further passes, so they are kept once they have been measured."""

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


def prepared(request: EstimationRequest, counts: Counts, context: Context) -> Likelihood:
    """On the repaired counts, with the cheapest integrator that may do. Nothing else is read of the observations."""
    sizing = context.trial(0.0, 0.0)
    system = _system(request, counts, sizing)
    step = _safe_step(system, counts) if request.integrator.method == "auto" else None
    cheapest = request.integrator if step is None else Integrator(method="rk4", step=step)
    repaired = screened(system, counts, cheapest, context)
    if np.array_equal(repaired.by_step, counts.by_step, equal_nan=True):
        context.warnings += sizing.warnings
    else:
        # The system's scales come from the counts, so it is built again from the repaired ones.
        system = _system(request, repaired, context)
    return Likelihood(system, repaired, cheapest)


def carried(likelihood: Likelihood, counts: Counts, context: Context) -> Likelihood:
    """The same system on other counts, such as later ones."""
    system, integrator = likelihood.system, likelihood.integrator
    return Likelihood(system, screened(system, counts, integrator, context), integrator)


def fit_settings(
    quick: Likelihood,
    asked: Integrator,
    context: Context,
    start: Mapping[str, float] | None = None,
    stalled: float = STALLED_GAIN,
) -> Fit:
    """`quick` is from `prepared`. `start` has values from which to search, by name."""
    counts = quick.counts
    exact, passes = Likelihood(quick.system, counts, asked), count()
    point = exact.point_at(start or {})

    def search(likelihood: Likelihood, start: Floats) -> Mode | None:
        def objective(at: Floats) -> Predictions | None:
            # How many passes it will take is not known, so this only approaches the end.
            context.progress(1 - math.exp(-next(passes) / (_USUAL_ROUNDS * len(at))))
            return likelihood(at)

        best, predictions = scan(objective, start, range(len(likelihood.system.fixed)))
        return None if predictions is None else find_mode(objective, best, predictions, TAIL, stalled)

    if quick.integrator != asked and (mode := search(quick, point)):
        if _is_fine_enough(quick, mode):
            return Fit(quick, mode, asked)
        point = mode.point
    centre = np.zeros(len(point))
    if mode := search(exact, point) or (search(exact, centre) if point.any() else None):
        return Fit(exact, mode, asked)
    try:
        exact.track(centre)
    except Breakdown as breakdown:
        raise failure_of(breakdown, counts) from None
    raise AssertionError("A search that can start finds a mode")


def _system(request: EstimationRequest, counts: Counts, context: Context) -> LearningSystem:
    plan = plan_of(request, sized_model(request, counts, context), counts.names)
    return LearningSystem(plan, counts, frozenset(request.initial_state))


def _safe_step(system: LearningSystem, counts: Counts) -> float | None:
    """A Runge-Kutta step as long as the model's fastest process, which is far cheaper than controlling the error."""
    model = system.model
    if system.itinerary(counts.timeline, Integrator()).has_pulses:
        return None
    values = model.constants | system.typical | system.initial_state({})
    rows = jacobian(model.derivatives.values(), model.states)
    slopes = np.reshape(evaluate((entry for row in rows for entry in row), values | {TIME: 0.0}), (len(rows), -1))
    longest = float(np.diff(counts.timeline.edges).max())
    if not np.isfinite(slopes).all() or longest == 0:
        return None
    steps = math.ceil(longest * max(float(np.abs(np.linalg.eigvals(slopes)).max()), 1e-9))
    return longest / steps if 0 < steps <= _MOST_FIXED_STEPS else None


def _is_fine_enough(quick: Likelihood, mode: Mode) -> bool:
    """Whether halving the step leaves the predictions where they were."""
    assert quick.integrator.step is not None and mode.predictions is not None
    halved = Likelihood(quick.system, quick.counts, Integrator(method="rk4", step=quick.integrator.step / 2))
    if (finer := halved(mode.point)) is None:
        return False
    return bool(np.all(np.abs(mode.predictions.means - finer.means) <= _STEP_ERROR * np.sqrt(finer.variances)))
