"""What is known of the vector at each step, with the uncertainty of the settings included.

The filter runs once with the best settings, and again with each alternative. A draw takes one alternative, moves the
mean by as much as that alternative does, and adds the filter's own uncertainty.
"""

import time
from dataclasses import dataclass, replace

import numpy as np

from models.context import Context
from models.engine.jit import Floats
from models.filters.projection import roots_of
from models.filters.run import Breakdown, run_filter
from models.filters.smoother import smooth
from models.filters.system import Track
from models.inference.fit import METHOD, Fit, Likelihood, failure_of
from models.observations.counts import Counts
from models.schema.filter import FilterMethod, FilterSettings
from models.schema.job import Integrator


@dataclass(frozen=True)
class Belief:
    """Row 0 is the start, and row `k + 1` the end of step `k`."""

    means: Floats
    covariances: Floats
    shifts: Floats
    """Rows by entries by alternatives."""

    def draw(self, rows: slice, normal: Floats) -> Floats:
        """Entries by rows by draws. Draw `i` takes alternative `i` modulo their number."""
        own = roots_of(np.ascontiguousarray(self.covariances[rows])) @ normal
        shifts = np.tile(self.shifts[rows], normal.shape[1] // self.shifts.shape[2])
        return np.asarray((self.means[rows, :, None] + shifts + own).transpose(1, 0, 2))


class Posterior:
    def __init__(self, fit: Fit, counts: Counts, choice: FilterSettings, context: Context, smoothing: bool) -> None:
        """`counts` may run on beyond those of the fit. Without `smoothing`, no row depends on a later observation."""
        self.fit, self.counts, self.system = fit, counts, fit.system
        self.method: FilterMethod = METHOD if choice.method == "auto" else choice.method
        likelihood = Likelihood(fit.system, counts, fit.likelihood.integrator)
        self.problem = likelihood.problem(fit.mode.point)
        started, compiling = time.perf_counter(), context.timings().compile_seconds
        self.track = self._run(self.method, choice.members, context.part(0.0, 0.5))
        self.seconds = time.perf_counter() - started - (context.timings().compile_seconds - compiling)
        stages = _stages(self.track, smoothing)
        reference = (
            stages if self.method == METHOD else _stages(self._run(METHOD, None, context.part(0.5, 0.5)), smoothing)
        )

        shifts = np.zeros((len(stages), *self.track.filtered_mean.shape, len(fit.alternatives)))
        settings = []
        for index, point in enumerate(fit.alternatives):
            try:
                other = _stages(likelihood.track(point), smoothing)
            except Breakdown:
                point, other = fit.mode.point, reference
            shifts[..., index] = [theirs[0] - ours[0] for theirs, ours in zip(other, reference, strict=True)]
            settings.append(likelihood.constants(point))
            context.progress(0.5 + 0.5 * index / len(fit.alternatives))
        self.stages = [Belief(*moments, shift) for moments, shift in zip(stages, shifts, strict=True)]
        """Predicted, filtered and, if asked for, smoothed."""
        self.settings = {name: np.array([each[name] for each in settings]) for name in settings[0]}
        """The value in each alternative of every constant that depends on the settings."""

    def settings_for(self, draws: int) -> dict[str, Floats]:
        return {name: np.resize(values, draws) for name, values in self.settings.items()}

    def _run(self, method: FilterMethod, members: int | None, context: Context) -> Track:
        # Members stray further than the mean does, and may need the integrator that controls its error.
        for problem in (self.problem, replace(self.problem, integrator=Integrator())):
            try:
                return run_filter(self.system.space, problem, method, members, context.seed, context.progress)
            except Breakdown as breakdown:
                failure = failure_of(breakdown, self.counts)
        raise failure


def _stages(track: Track, smoothing: bool) -> list[tuple[Floats, Floats]]:
    stages = [(track.predicted_mean, track.predicted_covariance), (track.filtered_mean, track.filtered_covariance)]
    return [*stages, smooth(track)] if smoothing else stages
