"""Follows a model over any times, however far apart, for the kinds that report whole paths."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from models.context import Progress
from models.engine.dynamics import Dynamics
from models.engine.integrate import steps_in, take_steps
from models.engine.itinerary import Itinerary
from models.engine.jit import Floats
from models.engine.stops import cross
from models.errors import JobFailure
from models.language.model import Model
from models.schema.job import Integrator

TOLERANCE = 1e-9
# The error control looks at few points of an interval, so a long one could hide a passing outbreak from it.
_FEWEST_PIECES = 257
# Each costs a failed attempt, so this bounds the time spent on a model that cannot be followed.
_MOST_HALVINGS = 24
_STEPS_BETWEEN_REPORTS = 1_000_000


class Solver:
    def __init__(
        self, model: Model, dynamics: Dynamics, integrator: Integrator, end: float, tolerance: float = TOLERANCE
    ) -> None:
        """For times from 0 to `end`."""
        self.dynamics = dynamics
        self._itinerary = Itinerary(model, np.array([0.0, end]), integrator)
        self._stops = self._itinerary.stops(dynamics)
        self._stepper = dynamics.stepper(integrator, tolerance=tolerance)
        self._halvings = 0

    def follow(self, start: Floats, times: Sequence[float], progress: Progress, counters: int = 0) -> Floats:
        """Times by rows by members, from `start` at time 0; NaN after it stops being finite.

        The last `counters` rows restart at zero after each time.
        """
        members = np.array(start, dtype=float, order="C")
        path = np.full((len(times), *members.shape), np.nan)
        for index, (begin, end) in enumerate(pairwise([0.0, *times])):
            members[len(members) - counters :] = 0.0
            if end > begin:
                self._cross(members, begin, end, times[-1], progress)
            path[index] = members
            if not np.isfinite(members).all():
                break
        return path

    def advance(self, members: Floats, begin: float, end: float) -> bool:
        """Move the members in place, and say whether they are still finite."""
        before = members.copy()
        cross(self._stepper, self._stops, members, begin, end)
        if refusal := self._itinerary.refusal(self._stops, self.dynamics.rows):
            raise refusal
        if np.isfinite(members).all():
            return True
        if self._stepper.step or self._halvings == _MOST_HALVINGS:
            return False
        self._halvings += 1
        # The automatic integrator also gives up on an interval that merely holds too many oscillations.
        members[:], middle = before, (begin + end) / 2
        return self.advance(members, begin, middle) and self.advance(members, middle, end)

    def _cross(self, members: Floats, begin: float, end: float, last: float, progress: Progress) -> None:
        fixed = self._stepper.step
        count = steps_in(end - begin, fixed or last / _FEWEST_PIECES)
        for first, following in pairwise([*range(0, count, _STEPS_BETWEEN_REPORTS if fixed else 1), count]):
            since, until = (begin + (end - begin) * index / count for index in (first, following))
            progress(since / last)
            if fixed and not self._itinerary:
                take_steps(self._stepper, members, members, since, until, following - first)
            elif not self.advance(members, since, until):
                return


def start_of(model: Model, counters: int = 0) -> Floats:
    """The initial state as one member, with a zero for each counter."""
    return np.array([*(model.initial_state[state] for state in model.states), *[0.0] * counters])[:, None]


def by_state(model: Model, path: Floats) -> dict[str, list[float]]:
    """From times by rows."""
    return dict(zip(model.states, path.T[: len(model.states)].tolist(), strict=True))


def negative_states(model: Model, path: Floats) -> list[str]:
    """Those that go below zero, by more than rounding, although they should not. `path` is times by rows."""
    values = np.nan_to_num(path[:, : len(model.states)], posinf=0.0, neginf=0.0)
    below = values.min(axis=0) < -1e-9 * np.abs(values).max(axis=0) - 1e-14 * np.abs(values[0]).max()
    return [
        state for state, is_below in zip(model.states, below, strict=True) if is_below and model.bounds(state)[0] >= 0
    ]


def require_finite(path: Floats, rows: Sequence[str], times: Sequence[float], integrator: Integrator) -> None:
    if len(broken := np.argwhere(~np.isfinite(path))):
        index, row = broken[0][:2]
        fix = (
            "Look for a rate that grows without bound, a division by zero, or a root or logarithm of a negative "
            "number; or, if the model oscillates, ask for a shorter time."
        )
        if integrator.step:
            fix = "Use a smaller integrator.step, or the method `auto`."
        raise JobFailure("diverged", f"{rows[row]} cannot be followed as far as time {times[index]:g}. {fix}")
