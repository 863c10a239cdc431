"""Synthetic truths and their noisy observations, for twin experiments."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from models.context import Progress
from models.engine.dynamics import Dynamics
from models.engine.function import Function
from models.engine.jit import Floats
from models.engine.stops import cross
from models.filters.projection import roots_of
from models.inference.explicit import ExplicitFilter
from models.language.expression import symbol

_VALUES_AT_ONCE = 500_000
_MOST_RUNS_AT_ONCE = 256


@dataclass(frozen=True)
class Truth:
    states: Floats
    """Periods by states."""
    observations: Floats
    """Periods by series."""

    @property
    def finite(self) -> bool:
        return bool(np.isfinite(self.states).all() and np.isfinite(self.observations).all())


def draw_truths(
    assumed: ExplicitFilter, runs: int, uncertain_start: bool, seed: int, progress: Progress
) -> Iterator[Truth]:
    """The model itself, never its linearisation, with the noise that the filter assumes.

    Each run has its own stream of draws, so asking for more runs leaves the first ones as they were.
    """
    model, problem, space = assumed.model, assumed.problem, assumed.space
    dynamics = Dynamics.of(model, counted=space.counters)
    stepper = dynamics.stepper(problem.integrator)
    readings = [model.derived.get(name, symbol(name)) for name in space.sensor]
    stops, inputs = assumed.itinerary.stops(dynamics), model.schedule.values_at(problem.edges[1:], model.constants)
    sensor = Function(readings, [*dynamics.rows, *inputs], model.constants)
    start_root, process_root = roots_of(np.array([problem.covariance * uncertain_start, problem.process_noise]))
    [observation_root] = roots_of(np.array([problem.observation_noise]))
    periods, size, rows = len(problem.edges) - 1, len(model.states), len(dynamics.rows)
    lowest = np.reshape(problem.lower, (-1, 1))

    batch = min(max(1, _VALUES_AT_ONCE // (periods * (rows + len(readings)))), _MOST_RUNS_AT_ONCE)
    for first in range(0, runs, batch):
        streams = (np.random.default_rng([seed, run]) for run in range(first, min(first + batch, runs)))
        draws = np.stack([stream.standard_normal((periods + 1, rows + len(readings))) for stream in streams], axis=-1)
        members = np.maximum(problem.mean[:, None] + start_root @ draws[0, :rows], lowest)
        states, observations = process_root @ draws[1:, :rows], observation_root @ draws[1:, rows:]
        for period in range(periods):
            progress(first / runs)
            members[size:] = 0.0
            cross(stepper, stops, members, problem.edges[period], problem.edges[period + 1])
            states[period] = members = np.maximum(members + states[period], lowest)
            given = (np.full(members.shape[1], values[period]) for values in inputs.values())
            observations[period] += sensor(np.vstack([members, *given]), problem.edges[period + 1])
            # A truth that has diverged is on record as such, and would only slow the others down.
            members[:, ~np.isfinite(members).all(axis=0)] = problem.mean[:, None]
        if refusal := assumed.itinerary.refusal(stops, dynamics.rows):
            raise refusal
        yield from (Truth(states[:, :size, run], observations[:, :, run]) for run in range(draws.shape[-1]))
