"""The starting state: the model's own, with the number infected set by the first count."""

import math
from collections.abc import Mapping

import numpy as np

from models.automatic.counts import Counts
from models.automatic.measurement import Measurement
from models.automatic.states import StateCoordinates
from models.errors import InvalidRequest
from models.language.expression import TIME, Expression, evaluate
from models.language.model import Model
from models.language.resolve import override

# An infected state that starts empty gets this share of the fullest one, and any other empty state a far smaller one.
_EMPTY_INFECTED, _EMPTY = 0.1, 1e-6
_MOST_INFECTED = 0.3
# A series that follows the number infected less closely than this says nothing of it.
_LEAST_ELASTICITY = 0.3


class Start:
    def __init__(
        self, states: StateCoordinates, counts: Counts, measurement: Measurement, reading: Expression, given: bool
    ) -> None:
        """`reading` is the first series from the states, as a rate if it is a flow. A `given` start is not scaled."""
        self._states, self._reading = states, reading
        self._model = model = states.model
        known = np.flatnonzero(~np.isnan(measurement.scaled(counts.usable[0])))
        self.first: float | None = None
        """The first value of the first series, as a rate if it is a flow."""
        if len(known) and not measurement.is_signed:
            length = np.diff(counts.timeline.edges)[known[0]] if measurement.name in model.named_flows else 1.0
            self.first = float((counts.usable[0, known[0]] + measurement.unit / 2) / length)
        self._target = None if given or not states.infected else self.first
        self._shaping: dict[str, bool] = {}

    def values(self, parameters: Mapping[str, float], varying: Mapping[str, float]) -> dict[str, float]:
        """Every state, for these values of the learned parameters."""
        start = self._filled(self._written(parameters))
        if self._target is None:
            return start
        constants = self._model.constants | dict(parameters) | dict(varying) | {TIME: 0.0}
        now, doubled = (evaluate([self._reading], constants | self._scaled(start, factor))[0] for factor in (1.0, 2.0))
        if not (now > 0 and doubled / now > 2**_LEAST_ELASTICITY):
            return start
        ceiling = _MOST_INFECTED * max(start.values()) / max(start[state] for state in self._states.infected)
        return self._scaled(start, min(self._target / now, max(ceiling, 1.0)))

    def _written(self, parameters: Mapping[str, float]) -> Mapping[str, float]:
        """The model's own initial values. Resolving it again is slow, so only parameters that decide a size count."""
        model = self._model
        for name in parameters.keys() - self._shaping.keys():
            self._shaping[name] = name in model.constants and _shapes_start(model, name)
        shaping = {name: value for name, value in parameters.items() if self._shaping[name]}
        return _initial_state(model, shaping) if shaping else model.initial_state

    def _filled(self, written: Mapping[str, float]) -> dict[str, float]:
        states, largest = self._states, max(map(abs, written.values())) or 1.0
        fullest = max((written[state] for state in states.infected), default=0.0) or _EMPTY * largest
        return {
            state: value
            if value != 0 or states.is_signed(state)
            else (
                _EMPTY_INFECTED * fullest
                if state in states.infected
                else max(_EMPTY * largest, _EMPTY_INFECTED * fullest)
            )
            for state, value in written.items()
        }

    def _scaled(self, start: Mapping[str, float], factor: float) -> dict[str, float]:
        """With more or fewer infected. A closed group keeps its total."""
        states = self._states
        scaled = dict(start) | {
            s: min(start[s] * factor, _MOST_INFECTED * states.links[s].upper) for s in states.infected
        }
        for group in states.groups.values():
            excess = sum(scaled[state] for state in group) / sum(start[state] for state in group)
            scaled |= {state: scaled[state] / excess for state in group}
        return scaled


def _initial_state(model: Model, parameters: Mapping[str, float]) -> Mapping[str, float]:
    try:
        return override(model, parameters).initial_state
    except InvalidRequest:
        return model.initial_state


def _shapes_start(model: Model, name: str) -> bool:
    if not any(isinstance(model.definition.quantity(state).value, str) for state in model.states):
        return False
    value = model.constants[name]
    nudged = value * 0.999 if value * 0.999 > model.bounds(name)[0] else value * 1.001
    moved = _initial_state(model, {name: nudged})
    return any(not math.isclose(moved[state], start) for state, start in model.initial_state.items())
