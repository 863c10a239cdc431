"""The `discretization` kind: a fixed-step scheme against the continuous solution."""

import math
from itertools import pairwise

import numpy as np

from models.context import Context, Progress
from models.engine.dynamics import Dynamics
from models.engine.integrate import steps_in
from models.forecasting.solver import Solver, by_state, negative_states, require_finite, start_of
from models.jobs.timing import warn_of_timing
from models.notes import note
from models.schema.discretization import DiscretizationRequest, DiscretizationResult, SchemeRun
from models.schema.job import Integrator, Note
from models.schema.simulate import Path
from models.validation import with_nulls

_REFERENCE_TOLERANCE = 1e-12
# Between these relative errors, a run shows the scheme's order: below lies rounding, and above the step is too coarse.
_CLEAR_OF_ROUNDING, _ASYMPTOTIC = 1e-11, 0.5
_DIVERGED = 2.0
# What the search for the largest step may spend, in the units of `max_work`, beyond the cost of the steps asked for.
_SEARCH_WORK = 3e9
_STEP_PRECISION = 1.001


class _Comparison:
    """Runs the scheme at any step, and scores it against the reference."""

    def __init__(self, request: DiscretizationRequest, progress: Progress) -> None:
        self.request, self.model = request, request.build_model()
        self._dynamics = Dynamics.of(self.model)
        self.lengths = [length for length in np.diff([0.0, *request.times]).tolist() if length]
        # A state's peak may fall between the times asked for.
        dense = np.union1d(request.times, np.linspace(0, request.times[-1], 101)).tolist()
        path = Solver(self.model, self._dynamics, Integrator(), request.end, _REFERENCE_TOLERANCE).follow(
            start_of(self.model), dense, progress
        )
        require_finite(path, self.model.states, dense, Integrator())
        self.reference = path[np.searchsorted(dense, request.times), :, 0]
        largest = np.abs(path[:, :, 0]).max(axis=0)
        self.sizes = np.where(largest > 0, largest, largest.max() or 1.0)

    def work(self, step: float) -> float:
        return Integrator(method=self.request.method, step=step).evaluations(self.lengths) * self.model.size

    def run(self, step: float, progress: Progress) -> SchemeRun:
        solver = Solver(self.model, self._dynamics, Integrator(method=self.request.method, step=step), self.request.end)
        path = solver.follow(start_of(self.model), self.request.times, progress)[:, :, 0]
        errors = np.abs(path - self.reference)
        absolute, relative = with_nulls(np.array([errors.max(), (errors / self.sizes).max()]))
        return SchemeRun(
            step=step,
            step_taken=max(length / steps_in(length, step) for length in self.lengths),
            states=dict(zip(self.model.states, map(with_nulls, path.T), strict=True)),
            max_error=absolute,
            max_relative_error=relative,
            diverged=relative is None or relative > _DIVERGED,
            negative=bool(negative_states(self.model, path)),
            order=None,
        )


def run(request: DiscretizationRequest, context: Context) -> DiscretizationResult:
    comparison = _Comparison(request, context.part(0.0, 0.1).progress)
    warn_of_timing(request, comparison.model, context)
    shares = 0.1 + 0.8 * np.cumsum([0.0, *map(comparison.work, request.steps)]) / sum(
        map(comparison.work, request.steps)
    )
    runs = [
        comparison.run(step, context.part(*share).progress)
        for step, share in zip(request.steps, pairwise(shares.tolist()), strict=True)
    ]
    telling = sorted((each for each in runs if _shows_order(each)), key=lambda each: each.step_taken)
    for finer, coarser in pairwise(telling):
        finer.order = _order([finer, coarser])
    order = _order(telling)
    if cut := [each for each in runs if each.step_taken < 0.9 * each.step]:
        message = (
            f"A step of {cut[0].step:g} does not fit between the times, so it was shortened to {cut[0].step_taken:g}. "
            "Use times that are multiples of the steps."
        )
        context.warn("step_shortened", message, step=cut[0].step, taken=cut[0].step_taken)
    largest = request.tolerance and _largest_step(comparison, runs, request.tolerance, lambda _: context.progress(0.9))
    return DiscretizationResult(
        conclusion=_conclusion(runs, request.tolerance, largest),
        method=request.method,
        times=request.times,
        reference=Path(states=by_state(comparison.model, comparison.reference)),
        runs=runs,
        order=order,
        tolerance=request.tolerance,
        largest_step=largest,
        warnings=context.warnings,
        provenance=context.provenance(request),
        timings=context.timings(),
    )


def _shows_order(run: SchemeRun) -> bool:
    return _CLEAR_OF_ROUNDING < (run.max_relative_error or 0.0) < _ASYMPTOTIC


def _order(runs: list[SchemeRun]) -> float | None:
    steps = np.log([each.step_taken for each in runs])
    if len(runs) < 2 or np.ptp(steps) < 1e-6:
        return None
    return float(np.polyfit(steps, np.log([each.max_error or 0.0 for each in runs]), 1)[0])


def _largest_step(comparison: _Comparison, runs: list[SchemeRun], tolerance: float, progress: Progress) -> float | None:
    """Narrows in between the smallest step that fails and the largest below it that passes. The answer has been run."""

    def passes(run: SchemeRun) -> bool:
        return run.max_error is not None and run.max_error <= tolerance

    failing = min((each.step_taken for each in runs if not passes(each)), default=math.inf)
    passing = max((each.step_taken for each in runs if passes(each) and each.step_taken < failing), default=0.0)
    budget, longest = _SEARCH_WORK, max(comparison.lengths)
    tried = passing
    while tried * _STEP_PRECISION < min(failing, longest * _STEP_PRECISION):
        step = min(2 * tried, longest) if failing == math.inf else math.sqrt(tried * failing) if tried else failing / 4
        if (budget := budget - comparison.work(step)) < 0:
            break
        if passes(trial := comparison.run(step, progress)):
            tried, passing = step, trial.step_taken
        else:
            failing = trial.step_taken
    return passing or None


def _conclusion(runs: list[SchemeRun], tolerance: float | None, largest: float | None) -> Note:
    if tolerance and largest:
        template = "The largest step that keeps the error within {tolerance:g} is {step:.4g}."
        return note("step_meets_tolerance", template, tolerance=tolerance, step=largest)
    if tolerance:
        template = (
            "No step that is quick enough to try keeps the error within {tolerance:g}; use the `auto` integrator."
        )
        return note("tolerance_not_met", template, tolerance=tolerance)
    finest = min(runs, key=lambda each: each.step)
    if finest.diverged:
        template = "The scheme diverges even at a step of {step:g}; use a smaller one, or the `auto` integrator."
        return note("scheme_diverges", template, step=finest.step)
    template = "At a step of {step:g}, the scheme is within {error:.3g} of the continuous solution."
    return note("scheme_error", template, step=finest.step, error=finest.max_error)
