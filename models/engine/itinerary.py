"""Every stop on a model's way over some steps: its events, the changes of its inputs, and its pulses."""

from collections.abc import Mapping, Sequence

import numpy as np

from models.engine.dynamics import Dynamics, ramp_names
from models.engine.jit import Floats
from models.engine.stops import NO_STOPS, Stops
from models.errors import InvalidRequest
from models.language.model import Model
from models.language.pulses import Pulses, find_pulses
from models.schema.job import Integrator
from models.schema.timed import negative_state


def pulses_of(model: Model, edges: Floats, changed: Mapping[str, float] | None = None) -> Pulses:
    if not model.changes_with_time:
        return Pulses(np.zeros(0))
    values = model.constants | model.initial_state | dict(changed or {})
    return find_pulses([*model.derivatives.values(), *model.named_flows.values()], values, edges)


class Itinerary:
    def __init__(
        self, model: Model, edges: Floats, integrator: Integrator, variants: Sequence[Mapping[str, float]] = ()
    ) -> None:
        """A fixed step is taken as it was asked for, whatever the pulses. `variants` are other values of constants."""
        self._model, schedule = model, model.schedule
        found = [] if integrator.step else [pulses_of(model, edges, each).stops for each in (None, *variants)]
        self.has_pulses = any(map(len, found))
        self._is_empty = not (schedule or self.has_pulses)
        if self._is_empty:
            return
        self._slack = slack = max(schedule.slack, 1e-12 * float(np.abs(edges).max()), 1e-200)
        plain = np.unique(np.concatenate([[], *found, *(course.times for course in schedule.courses.values())]))
        times = np.concatenate([plain, *(each.times for each in schedule.events)])
        kinds = np.repeat(range(-1, len(schedule.events)), [len(plain), *(len(each.times) for each in schedule.events)])
        order = np.argsort(times, kind="stable")
        order = order[(times[order] >= edges[0] - slack) & (times[order] <= edges[-1])]
        self._times, self._kinds = np.append(edges[0] - 4 * slack, times[order]), np.append(-1, kinds[order])
        self._values, self._slopes = np.zeros((2, len(self._times), len(schedule.courses)))
        for column, course in enumerate(schedule.courses.values()):
            self._values[:, column], self._slopes[:, column] = course.pieces(self._times, slack)
        self._guarded = [state for state in model.states if model.bounds(state)[0] >= 0]

    def __bool__(self) -> bool:
        return not self._is_empty

    def stops(self, dynamics: Dynamics) -> Stops:
        if self._is_empty:
            return NO_STOPS
        schedule, place = self._model.schedule, dynamics.constant_names.index
        addresses = np.array([*(dynamics.event_address(each.key) for each in schedule.events), 0], dtype=np.intp)
        slots = [[place(each) for each in (name, *ramp_names(name))] for name in schedule.courses]
        return Stops(
            self._times,
            self._slack,
            addresses[self._kinds],
            self._values,
            self._slopes,
            np.array(slots, dtype=np.intp).reshape(-1, 3),
            np.zeros(len(slots)),
            np.array([dynamics.rows.index(state) for state in self._guarded], dtype=np.intp),
            np.zeros(len(self._guarded)),
            np.full(2, -1, np.intp),
        )

    def refusal(self, stops: Stops, rows: Sequence[str]) -> InvalidRequest | None:
        """If an event has made a state negative, on average over the members."""
        stop, row = stops.fault
        if stop < 0:
            return None
        return negative_state(self._model.schedule.events[self._kinds[stop]].field, rows[row])
