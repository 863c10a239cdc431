"""One pass of any filter. A new filter is a module with `run_steps`, and a line in `FILTERS`."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from models.errors import InvalidRequest
from models.filters import ensemble_kalman, kalman, particle
from models.filters.ensemble import Seed, new_ensemble
from models.filters.state_space import Problem, StateSpace
from models.filters.system import CERTAIN, FINE, System, Track, new_track
from models.schema.filter import DEFAULT_MEMBERS, FilterMethod

_SECONDS_BETWEEN_REPORTS = 0.05
# Members times entries times steps, before the first report shows how fast the pass goes.
_FIRST_WORK = 100_000


@dataclass(frozen=True)
class Filter:
    prepare: Callable[[System, Track, int, Seed], Any]
    run_steps: Callable[[System, Track, Any, int, int], tuple[int, int]]
    tangent: bool = False
    """Whether it needs the derivatives of the system's functions."""


_EXTENDED = Filter(lambda system, *_: kalman.new_workspace(system, unscented=False), kalman.run_steps, tangent=True)
FILTERS: dict[FilterMethod, Filter] = {
    "kf": _EXTENDED,
    "ekf": _EXTENDED,
    "ukf": Filter(lambda system, *_: kalman.new_workspace(system, unscented=True), kalman.run_steps),
    "enkf": Filter(new_ensemble, ensemble_kalman.run_steps),
    "eakf": Filter(partial(new_ensemble, adjusts=True), ensemble_kalman.run_steps),
    "pf": Filter(particle.new_particles, particle.run_steps),
}


class Breakdown(Exception):
    """A pass that could not go on. `name` is the entry of the vector, or the series, that is most to blame."""

    def __init__(self, step: int, name: str, certain: bool, refusal: InvalidRequest | None = None) -> None:
        super().__init__(step, name, certain)
        self.step = step
        self.name = name
        self.certain = certain
        """Whether a series was predicted without any uncertainty. Otherwise the numbers stopped being finite."""
        self.refusal = refusal
        """If the cause is an event that made a state negative."""


def run_filter(
    space: StateSpace,
    problem: Problem,
    method: FilterMethod,
    members: int | None = None,
    seed: Seed = 0,
    progress: Callable[[float], None] | None = None,
) -> Track:
    """Raises `Breakdown`, or whatever `progress` raises."""
    return run_system(space, space.system(problem, FILTERS[method].tangent), problem, method, members, seed, progress)


def run_system(
    space: StateSpace,
    system: System,
    problem: Problem,
    method: FilterMethod,
    members: int | None,
    seed: Seed,
    progress: Callable[[float], None] | None,
) -> Track:
    """`run_filter`, for a system that is built already. Only the start is read from `problem`."""
    chosen, count = FILTERS[method], (members or DEFAULT_MEMBERS[method]) if method in DEFAULT_MEMBERS else 0
    steps = len(system.observations)
    track = new_track(steps, len(space.sensor), problem.mean, problem.covariance)
    workspace = chosen.prepare(system, track, count, seed)
    size = len(space.vector)
    done, stretch = 0, max(1, _FIRST_WORK // (size * (count or 2 * size))) if progress else steps
    while done < steps:
        started = time.perf_counter()
        done, outcome = chosen.run_steps(system, track, workspace, done, min(steps, done + stretch))
        if problem.itinerary and (refusal := problem.itinerary.refusal(system.stops, space.dynamics.rows)):
            system.stops.fault[0] = -1
            raise Breakdown(done, "", certain=False, refusal=refusal)
        if outcome != FINE:
            raise Breakdown(done, _culprit(space, system, track, done, outcome), outcome == CERTAIN)
        if progress:
            progress(done / steps)
            stretch = max(1, int(stretch * min(8.0, _SECONDS_BETWEEN_REPORTS / (time.perf_counter() - started))))
    return track


def _culprit(space: StateSpace, system: System, track: Track, step: int, outcome: int) -> str:
    series, row = list(space.sensor), step + 1
    if outcome == CERTAIN:
        noise = np.where(np.isnan(system.observations[step]), np.inf, np.diag(system.observation_noise))
        return series[int(np.argmin(noise))]
    broken = ~np.isfinite(track.predicted_mean[row] + np.diag(track.predicted_covariance[row]))
    if not broken.any():
        surprise = np.abs(np.nan_to_num(system.observations[step]) - track.expected[row]) + track.expected_variance[row]
        return series[int(np.argmax(surprise))]
    # Overflow spreads within a step, so blame the broken entry that was already furthest out.
    before = np.abs(track.filtered_mean[step]) + np.sqrt(np.diag(track.filtered_covariance[step]))
    return space.vector[int(np.argmax(np.where(broken, before, -1.0)))]
