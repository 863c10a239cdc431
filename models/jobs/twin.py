"""The `twin` kind: filters against synthetic truths, many times over."""

import time

import numpy as np

from models.context import Context, Progress
from models.engine.jit import Floats
from models.errors import JobFailure
from models.forecasting.solver import by_state, negative_states
from models.forecasting.synthetic_truth import Truth, draw_truths
from models.inference.bands import band
from models.jobs.explicit_filter import explicit_filter
from models.jobs.timing import warn_of_timing
from models.language.model import Model
from models.language.priors import Z95
from models.notes import note
from models.schema.estimate import EstimateRequest
from models.schema.job import Note
from models.schema.twin import Coverage, ExampleRun, FilterScore, RunErrors, TwinRequest, TwinResult
from models.validation import with_nulls

# Coverage in this range is close enough to 95% to act on.
_LOWEST_FAIR, _HIGHEST_FAIR = 0.90, 0.985
# Intervals that miss more often than they hold are too narrow, however few the runs.
_LOST = 0.5
_LARGEST_USEFUL_ERROR = 0.025


class _Contestant:
    """One filter, and its scores so far: runs by states, NaN where it has none."""

    def __init__(self, model: Model, estimate: EstimateRequest, runs: int) -> None:
        self.filter = explicit_filter(estimate, model, estimate.data.timeline(model))
        self.errors, self.covered = np.full((2, runs, len(model.states)), np.nan)
        self.failures: list[JobFailure] = []
        self.example: ExampleRun | None = None
        self.seconds = 0.0

    def attempt(self, run: int, truth: Truth, seed: int, progress: Progress) -> None:
        started, size = time.perf_counter(), truth.states.shape[1]
        try:
            track = self.filter.run(truth.observations, np.random.Generator(np.random.SFC64([seed, run, 1])), progress)
        except JobFailure as failure:
            self.failures.append(JobFailure(failure.code, failure.message))
            return
        finally:
            self.seconds += time.perf_counter() - started
        mean = track.filtered_mean[1:, :size]
        sd = np.sqrt(track.filtered_covariance[1:].diagonal(axis1=1, axis2=2)[:, :size])
        error = np.abs(mean - truth.states)
        # A state without any noise is known exactly, up to the error of the integrator.
        allowed = np.where(sd > 1e-12 * np.abs(mean), Z95 * sd, 1e-6 * np.abs(mean))
        self.errors[run], self.covered[run] = np.sqrt((error**2).mean(axis=0)), (error <= allowed).mean(axis=0)
        self.example = self.example or self._example(run, truth, mean, sd)

    def _example(self, run: int, truth: Truth, mean: Floats, sd: Floats) -> ExampleRun:
        model = self.filter.model
        return ExampleRun(
            run=run,
            times=self.filter.timeline.edges[1:].tolist(),
            truth=by_state(model, truth.states),
            observations=dict(zip(self.filter.space.sensor, truth.observations.T.tolist(), strict=True)),
            estimate={
                name: band(mean[:, i], sd[:, i], self.filter.limits_of(name)) for i, name in enumerate(model.states)
            },
        )

    def score(self) -> FilterScore:
        finished = np.isfinite(self.errors).all(axis=1)
        count, rmse, coverage = int(finished.sum()), {}, {}
        for i, name in enumerate(self.filter.model.states if count else ()):
            errors, covered = self.errors[finished, i], self.covered[finished, i]
            spread = errors.std(ddof=1) if count > 1 else None
            rmse[name] = RunErrors(mean=errors.mean(), sd=spread, runs=with_nulls(self.errors[:, i]))
            # Times within a run are far from independent, so only the runs count as a sample.
            uncertainty = covered.std(ddof=1) / np.sqrt(count) if count > 1 else None
            coverage[name] = Coverage(rate=covered.mean(), standard_error=uncertainty)
        return FilterScore(
            method=self.filter.method,
            members=self.filter.settings.ensemble_size,
            rmse=rmse,
            coverage=coverage,
            diverged_runs=len(self.failures),
            seconds=self.seconds,
        )


def run(request: TwinRequest, context: Context) -> TwinResult:
    model = request.build_model()
    warn_of_timing(request, model, context)
    contestants = [_Contestant(model, estimate, request.runs) for estimate in request.estimates()]
    first, lost, negative = contestants[0], 0, 0
    truths = draw_truths(first.filter, request.runs, request.uncertain_start, context.seed, context.progress)
    for index, truth in enumerate(truths):
        if not truth.finite:
            lost += 1
            continue
        negative += bool(negative_states(model, truth.states))
        for contestant in contestants:
            done = index / request.runs
            contestant.attempt(index, truth, context.seed, context.part(done, done).progress)
    if first.example is None:
        message = (
            "Every synthetic truth diverged. Lower filter.Q, set filter.nonnegative, or use the `auto` integrator."
        )
        raise first.failures[0] if first.failures else JobFailure("diverged", message)

    scores = [contestant.score() for contestant in contestants]
    _warn(scores, request.runs, lost, negative, context)
    return TwinResult(
        conclusion=_conclusion(scores),
        runs=request.runs,
        rmse=scores[0].rmse,
        coverage=scores[0].coverage,
        filters=scores,
        example=first.example,
        warnings=context.warnings,
        provenance=context.provenance(request),
        timings=context.timings(),
    )


def _warn(scores: list[FilterScore], runs: int, lost: int, negative: int, context: Context) -> None:
    if lost:
        message = f"The truth itself diverged in {lost} of {runs} runs, which are left out. Lower filter.Q."
        context.warn("truth_diverged", message, count=lost, runs=runs)
    if negative:
        message = (
            f"Noise took the truth below zero in {negative} of {runs} runs. Set filter.nonnegative to keep both the "
            "truth and the estimate at zero or above."
        )
        context.warn("truth_negative", message, count=negative, runs=runs)
    for score in scores:
        if count := score.diverged_runs:
            message = (
                f"{score.method} diverged in {count} of {runs} runs. Its scores leave those out, so they flatter it."
            )
            context.warn("filter_diverged", message, method=score.method, count=count, runs=runs)


def _worst(score: FilterScore) -> tuple[str, float, float | None]:
    state = min(score.coverage, key=lambda name: score.coverage[name].rate)
    return state, score.coverage[state].rate, score.coverage[state].standard_error


def _has_lost_track(score: FilterScore) -> bool:
    return bool(score.coverage) and _worst(score)[1] < _LOST


def _conclusion(scores: list[FilterScore]) -> Note:
    """On `filter`, unless it keeps track and one that it is compared with does not."""
    if lost := [each for each in scores if _has_lost_track(each)]:
        held = ", ".join(f"{each.method} {100 * _worst(each)[1]:.0f}%" for each in lost)
        template = (
            "These filters lost track of the truth, so do not trust their intervals. In the worst state, their 95% "
            "intervals held it this often: {held}. Raise filter.inflation or Q, or for particles set filter.jitter."
        )
        return note(
            "intervals_too_narrow",
            template,
            held=held,
            method=lost[0].method,
            state=_worst(lost[0])[0],
            percent=100 * _worst(lost[0])[1],
        )
    score = scores[0]
    state, rate, error = _worst(score)
    if error is not None and rate < min(_LOWEST_FAIR, 0.95 - 3 * error):
        code, verdict = "intervals_too_narrow", "they are too narrow"
    elif error is None or error > _LARGEST_USEFUL_ERROR or rate < _LOWEST_FAIR or len(score.rmse[state].runs) < 10:
        code, verdict = "intervals_undecided", "it takes more runs to judge them"
    elif rate > _HIGHEST_FAIR:
        code, verdict = "intervals_too_wide", "they are wider than they need be"
    else:
        code, verdict = "intervals_hold", "they can be trusted"
    template = "The 95% intervals of {method} held the truth {percent:.0f}% of the time for {state}, the worst state: "
    return note(code, f"{template}{verdict}.", method=score.method, state=state, percent=100 * rate)
