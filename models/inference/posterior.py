"""What is known of the vector at each step, with the uncertainty of the unknowns included.

The filter runs once at the mode, and again for each weighted draw of the unknowns. A draw of the vector takes one of
those, moves the mean by as much as it does, and adds the filter's own uncertainty.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from models.context import Context
from models.engine.jit import Floats
from models.filters.projection import roots_of
from models.filters.run import Breakdown, run_filter
from models.filters.smoother import smooth, smoothed_means
from models.filters.state_space import Problem
from models.filters.system import Track
from models.inference.draws import allotted
from models.inference.fit import Fit
from models.inference.importance import Proposal, importance_weights, propose
from models.inference.likelihood import METHOD, Likelihood, failure_of
from models.schema.filter import FilterMethod, FilterSettings
from models.schema.job import Integrator

Moments = tuple[Floats, Floats]


@dataclass(frozen=True)
class Belief:
    """A mixture of normals for each row."""

    means: Floats
    covariances: Floats
    shifts: Floats
    """Rows by entries by components."""
    weights: Floats

    def of(self, entries: Sequence[int]) -> Self:
        """That about these entries alone."""
        covariances = np.ascontiguousarray(self.covariances[:, entries][:, :, entries])
        return replace(self, means=self.means[:, entries], covariances=covariances, shifts=self.shifts[:, entries])

    @cached_property
    def factors(self) -> Floats:
        """Entries by rows by the rows of `sources`. Their product picks each draw's centre and adds its deviation."""
        roots = roots_of(np.ascontiguousarray(self.covariances))
        return np.concatenate([self.means[:, :, None] + self.shifts, roots], axis=2).transpose(1, 0, 2)

    def sources(self, normal: Floats) -> Floats:
        """For draws that take their components as `allotted` says."""
        return np.vstack([np.eye(len(self.weights))[:, allotted(self.weights, normal.shape[1])], normal])


class Posterior:
    def __init__(
        self,
        fit: Fit,
        likelihood: Likelihood,
        choice: FilterSettings,
        context: Context,
        *,
        with_history: bool = False,
        earlier: "Posterior | None" = None,
    ) -> None:
        """`earlier` is that of the same fit on fewer counts. Its draws are kept, and filtered onwards."""
        self.fit, self.counts, self.system = fit, likelihood.counts, fit.system
        self.method: FilterMethod = METHOD if choice.method == "auto" else choice.method
        self.problem = replace(likelihood.problem(fit.mode.point), jitter=choice.jitter)
        started, compiling = time.perf_counter(), context.timings().compile_seconds
        self.track = self._run(self.method, choice.members, context.part(0.0, 0.5))
        self.seconds = time.perf_counter() - started - (context.timings().compile_seconds - compiling)
        stages = _stages(self.track, with_history)
        self.extended_track = self.track if self.method == METHOD else self._run(METHOD, None, context.part(0.5, 0.5))
        reference = (
            [means for means, _ in stages] if self.method == METHOD else _means(self.extended_track, with_history)
        )

        proposal = earlier.proposal if earlier else propose(fit)
        self.proposal: Proposal = proposal
        points, found = proposal.points.copy(), np.full(len(proposal.points), -np.inf)
        shifts = [np.zeros((*means.shape, len(points))) for means, _ in stages]
        resumable = earlier._ends if earlier and _begins_with(self.problem, earlier.problem) else {}
        self._ends: dict[int, tuple[int, Moments]] = {}
        for index, point in enumerate(points):
            context.progress(0.5 + 0.5 * index / len(points))
            try:
                track = run_filter(self.system.space, _resumed(likelihood.problem(point), resumable.get(index)), METHOD)
            except Breakdown:
                point[:] = fit.mode.point
                continue
            found[index] = track.log_density.sum() - point @ point / 2
            last = track.filtered_mean[-1].copy(), track.filtered_covariance[-1].copy()
            self._ends[index] = self.counts.timeline.steps, last
            for shift, theirs, ours in zip(shifts, _means(track, with_history), reference, strict=True):
                shift[..., index] = theirs - ours

        self.weights: Floats = earlier.weights if earlier else proposal.weights / proposal.weights.sum()
        if earlier is None and self._ends:
            self.weights = importance_weights(proposal, found, likelihood.weight)
        self.latest, *self.history = (
            Belief(*moments, shift, self.weights) for moments, shift in zip(stages, shifts, strict=True)
        )
        """The last step alone; and, if asked for, every step as predicted, filtered and smoothed."""
        constants = [likelihood.constants(point) for point in points]
        self.settings = {name: np.array([each[name] for each in constants]) for name in constants[0]}
        """The value in each component of every constant that depends on the unknowns."""

    def settings_for(self, draws: int) -> dict[str, Floats]:
        components = allotted(self.weights, draws)
        return {name: values[components] for name, values in self.settings.items()}

    def _run(self, method: FilterMethod, members: int | None, context: Context) -> Track:
        # Members stray further than the mean does, and may need the integrator that controls its error.
        for problem in (self.problem, replace(self.problem, integrator=Integrator())):
            try:
                return run_filter(self.system.space, problem, method, members, context.seed, context.progress)
            except Breakdown as breakdown:
                failure = failure_of(breakdown, self.counts)
        raise failure


def _stages(track: Track, with_history: bool) -> list[Moments]:
    stages = [(track.filtered_mean[-1:], track.filtered_covariance[-1:])]
    if with_history:
        predicted = track.predicted_mean, track.predicted_covariance
        filtered = track.filtered_mean, track.filtered_covariance
        stages += [(means[1:], covariances[1:]) for means, covariances in (predicted, filtered, smooth(track))]
    return stages


def _means(track: Track, with_history: bool) -> list[Floats]:
    """Those of `_stages`."""
    history = (track.predicted_mean, track.filtered_mean, smoothed_means(track)) if with_history else ()
    return [track.filtered_mean[-1:], *(means[1:] for means in history)]


def _begins_with(problem: Problem, earlier: Problem) -> bool:
    pairs = [(problem.observations, earlier.observations)]
    pairs += [(np.asarray(values), np.asarray(earlier.inputs[name])) for name, values in problem.inputs.items()]
    return all(np.array_equal(whole[: len(part)], part, equal_nan=True) for whole, part in pairs)


def _resumed(problem: Problem, checkpoint: tuple[int, Moments] | None) -> Problem:
    if checkpoint is None:
        return problem
    done, (mean, covariance) = checkpoint
    inputs = {name: np.asarray(values)[done:] for name, values in problem.inputs.items()}
    edges, observations = problem.edges[done:], problem.observations[done:]
    tested = None if problem.tested is None else problem.tested[done:]
    return replace(
        problem, tested=tested, edges=edges, observations=observations, inputs=inputs, mean=mean, covariance=covariance
    )
