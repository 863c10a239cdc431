"""The starting state: the model's own, with the number infected set by the first count."""

import math
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from models.language.expression import TIME, Expression, evaluate, names_in
from models.language.model import Model
from models.observations.counts import Counts
from models.state_space.coordinates import StateCoordinates
from models.state_space.measurement import Measurement

# An infected state that starts empty gets this share of the fullest one, and any other empty state a far smaller one.
_EMPTY_INFECTED, _EMPTY = 0.1, 1e-6
_MOST_INFECTED = 0.3
# A series that follows the number infected less closely than this says nothing of it.
_LEAST_ELASTICITY = 0.3


def first_level(measurement: Measurement, counts: Counts, is_flow: bool) -> float | None:
    """The first value of the first series, as a rate if it is a flow."""
    known = np.flatnonzero(~np.isnan(measurement.scaled(counts.usable[0])))
    if not len(known) or measurement.is_signed:
        return None
    length = np.diff(counts.timeline.edges)[known[0]] if is_flow else 1.0
    return float((counts.by_step[0, known[0]] + measurement.unit / 2) / length)


class Start:
    def __init__(
        self,
        states: StateCoordinates,
        learned: Sequence[str],
        varying: Mapping[str, float],
        reading: Expression,
        target: float | None,
    ) -> None:
        """The infected are scaled until `reading`, a formula in the states and parameters, comes to `target`."""
        self._states, self._learned, self._varying, self._reading = states, learned, varying, reading
        self._target = target if states.infected else None
        self._shaping = sorted(names_in(states.model.initial_formulas.values()).intersection(learned))
        self.values = cache(self._values)
        """Every state, from the value of each learned parameter."""

    def _values(self, learned: tuple[float, ...]) -> dict[str, float]:
        model, parameters = self._states.model, dict(zip(self._learned, learned, strict=True))
        shaping = {name: parameters[name] for name in self._shaping}
        start = self._filled(_initial_state(model, shaping) if shaping else model.initial_state)
        if self._target is None:
            return start
        constants = {**model.constants, **parameters, **self._varying, TIME: 0.0}
        now, doubled = (evaluate([self._reading], constants | self._scaled(start, factor))[0] for factor in (1.0, 2.0))
        if not (now > 0 and doubled / now > 2**_LEAST_ELASTICITY):
            return start
        ceiling = _MOST_INFECTED * max(start.values()) / max(start[state] for state in self._states.infected)
        return self._scaled(start, min(self._target / now, max(ceiling, 1.0)))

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


def states_set_by(model: Model, learned: Sequence[str]) -> frozenset[str]:
    """Those whose start follows from a learned parameter that has no other part in the model.

    Such a parameter can be learned only if these states take neither the first count nor much noise of their own.
    """
    acting = names_in([*model.derivatives.values(), *model.named_flows.values(), *model.derived.values()])
    acting |= names_in(new for event in model.events.values() for new in event.values())
    only_there = set(learned) - acting
    return frozenset(state for state, start in model.initial_formulas.items() if names_in([start]) & only_there)


def _initial_state(model: Model, parameters: Mapping[str, float]) -> Mapping[str, float]:
    """The model's own where these parameters would put a state out of its bounds."""
    values = evaluate(model.initial_formulas.values(), model.constants | dict(parameters))
    start = dict(zip(model.initial_formulas, values, strict=True))
    allowed = all(model.bounds(state)[0] <= value <= model.bounds(state)[1] for state, value in start.items())
    return start if allowed and math.isfinite(sum(values)) else model.initial_state
