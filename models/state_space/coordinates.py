"""The filter's coordinates for a model's states, in which no estimate can leave its bounds.

A state that cannot be negative is carried as a logarithm. States that only exchange members keep their total, so they
are carried as log ratios: the uninfected to the largest of them, and the infected to their sum. All infected
states are then taken relative to the first, so that noise on that one coordinate moves them together.
"""

import math
from collections.abc import Mapping

import numpy as np

from models.language.expression import ONE, TIME, TWO, ZERO, Expression, apply, evaluate, symbol, total
from models.language.model import Model
from models.language.priors import Link

# An empty state is raised to this share of the largest one, since its logarithm must be finite.
_FLOOR = 1e-13
_TRIALS = 40


class StateCoordinates:
    def __init__(self, model: Model) -> None:
        self.model = model
        signed = _may_turn_negative(model)
        self.links = {state: _link(model, state, signed) for state in model.states}
        self.groups = {
            max(group, key=lambda state: (state not in model.infected, model.initial_state[state])): group
            for group in _closed_groups(model)
            if all(self.links[state] == Link(0.0) for state in group)
        }
        """The states that share a total, by the one that the others are measured against."""
        self.carried = [state for state in model.states if state not in self.groups]
        self.infected = [state for state in model.infected if state in self.carried and not self.is_signed(state)]
        self.encode = self._encode()
        """Each coordinate from the states."""
        self.decode = self._decode()
        """Each state from the coordinates."""

    def is_signed(self, state: str) -> bool:
        return self.links[state].is_identity

    def constants(self, start: Mapping[str, float]) -> dict[str, float]:
        """What the formulas name, for a run from these initial values."""
        totals = {f"{first}.total": sum(start[state] for state in group) for first, group in self.groups.items()}
        return totals | {".floor": _FLOOR * (max(map(abs, start.values())) or 1.0)}

    def _encode(self) -> dict[str, Expression]:
        floor = symbol(".floor")
        own = {state: self.links[state].coordinate_formula(symbol(state), floor) for state in self.carried}
        for first, group in self.groups.items():
            for state in (state for state in group if state != first):
                against = total(map(symbol, self._measured_against(state)))
                own[state] = apply("log", apply("max", symbol(state), floor) / apply("max", against, floor))
        own |= {state: own[state] - own[self.infected[0]] for state in self.infected[1:]}
        return {coordinate_of(state): own[state] for state in self.carried}

    def _decode(self) -> dict[str, Expression]:
        own = {state: symbol(coordinate_of(state)) for state in self.carried}
        own |= {state: own[state] + own[self.infected[0]] for state in self.infected[1:]}
        states = {state: self.links[state].value_formula(own[state]) for state in self.carried}
        for first, group in self.groups.items():
            ratios = {state: ONE if state == first else states[state] for state in group}
            healthy = total(ratios[state] for state in group if state not in self.infected)
            ratios |= {state: ratios[state] * healthy for state in group if state in self.infected}
            unit = symbol(f"{first}.total") / total(ratios.values())
            states |= {state: ratio * unit for state, ratio in ratios.items()}
        return {state: states[state] for state in self.model.states}

    def _measured_against(self, state: str) -> list[str]:
        for first, group in self.groups.items():
            if state in group:
                return [each for each in group if each not in self.infected] if state in self.infected else [first]
        return []

    def chance_variance(self, state: str) -> Expression:
        """The variance per unit of time that a coordinate gets because people move one by one, and not as a flow."""
        is_infected = state in self.infected
        variance = ZERO
        for members in [self.infected] if is_infected else [[state], self._measured_against(state)]:
            events = total(
                flow.rate for flow in self.model.flows if (flow.source in members) != (flow.target in members)
            )
            variance += apply("abs", events) / (total(map(symbol, members)) + ONE) ** TWO
        return variance


def coordinate_of(name: str) -> str:
    # No user's name can hold a bracket, or the dot that other coordinates and settings have.
    return f"[{name}]"


def _link(model: Model, state: str, signed: bool) -> Link:
    lower, upper = model.bounds(state)
    return Link(0.0 if math.isinf(lower) and not signed else lower, upper)


def _may_turn_negative(model: Model) -> bool:
    """Whether equations that were typed in can take a state below zero, tried at random points of all sizes."""
    if min(model.initial_state.values()) < 0:
        return True
    random = np.random.default_rng(0)
    sizes = np.array([value or 1.0 for value in model.initial_state.values()])
    for state in model.equations:
        for _ in range(_TRIALS):
            point = {
                name: min(value, model.bounds(name)[1])
                for name, value in zip(model.states, sizes * np.exp(random.uniform(-6, 6, len(sizes))), strict=True)
            }
            if len(model.infected) > 0:
                # Epidemic equations such as alpha Y (1 - X) hold only within the population.
                point = {name: min(value, sizes.max()) for name, value in point.items()}
            values = model.constants | point | {state: 0.0, TIME: random.uniform(0, 100)}
            if evaluate([model.derivatives[state]], values)[0] < 0:
                return True
    return False


def _closed_groups(model: Model) -> list[list[str]]:
    """The sets of two or more states that flows connect, where nothing is born, dies or has an equation."""
    group_of = {state: {state} for state in model.states}
    leaking = set(model.equations)
    for flow in model.flows:
        if flow.source is not None and flow.target is not None:
            merged = group_of[flow.source] | group_of[flow.target]
            group_of |= dict.fromkeys(merged, merged)
        else:
            leaking |= {end for end in (flow.source, flow.target) if end is not None}
    groups = dict.fromkeys(tuple(s for s in model.states if s in group) for group in group_of.values())
    return [
        list(group)
        for group in groups
        if len(group) > 1
        and leaking.isdisjoint(group)
        and any(model.initial_state[state] > 0 for state in group)
        and all(_keeps_total(model, changes, group) for changes in model.events.values())
    ]


def _keeps_total(model: Model, changes: Mapping[str, Expression], group: tuple[str, ...]) -> bool:
    """Tried at random points, where no parameter is zero."""
    random, changed = np.random.default_rng(0), [state for state in group if state in changes]
    for _ in range(3):
        point = {name: random.uniform(0.1, 0.9) for name in (*model.constants, *model.states, TIME)}
        after = sum(evaluate([changes[state] for state in changed], point))
        if not math.isclose(after, sum(point[state] for state in changed), abs_tol=1e-9):
            return False
    return True
