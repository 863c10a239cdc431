"""A model held at one time and without its imports, as the search for equilibria sees it."""

from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from graphlib import TopologicalSorter
from typing import Self

import numpy as np

from models.engine.function import Function
from models.engine.jit import Floats
from models.engine.reproduction import ReproductionNumber
from models.language.calculus import directional, directions_of
from models.language.expression import TIME, Expression, apply, evaluate, names_in, total
from models.language.model import Model
from models.language.parser import parse
from models.language.resolve import with_free_parameters
from models.limits import UNLIMITED

_STRUCTURES_KEPT = 32
_SUMS = ("add", "subtract", "negate")


@dataclass(frozen=True)
class Equations:
    """The compiled part. Every parameter is an input, so other values cost no compiling and no symbolic work."""

    structure: tuple[object, ...]
    model: Model = field(compare=False)

    @cached_property
    def parameters(self) -> list[str]:
        return sorted(self.model.parameters)

    @cached_property
    def names_used(self) -> set[str]:
        return names_in(self.model.derivatives.values())

    @cached_property
    def slopes(self) -> Function:
        """From a state, a direction and the parameters: derivatives, the Jacobian times the direction, turnovers."""
        rates = list(self.model.derivatives.values())
        directions = directions_of(self.model.states)
        inputs = [*self.model.states, *(each.name for each in directions.values()), *self.parameters]
        return Function([*rates, *directional(rates, directions), *map(_turnover, rates)], inputs, {}, lanes=1)

    @cached_property
    def reproduction(self) -> ReproductionNumber:
        return ReproductionNumber(self.model, [*self.model.states, *self.parameters])


def _turnover(rate: Expression) -> Expression:
    """The sum of the sizes of its terms, beside which a derivative is judged to be zero."""
    terms: dict[Expression, None] = {}
    pending = [rate]
    while pending:
        if (node := pending.pop()) not in terms:
            terms[node] = None
            pending += node.arguments if node.operation in _SUMS else ()
    return total(apply("abs", node) for node in terms if node.operation not in _SUMS)


@lru_cache(maxsize=_STRUCTURES_KEPT)
def _first_seen(equations: Equations) -> Equations:
    return equations


@lru_cache(maxsize=8 * _STRUCTURES_KEPT)
def _formula(text: str) -> tuple[Expression, set[str]]:
    expression = parse(text, "model", UNLIMITED)
    return expression, names_in([expression])


@dataclass(frozen=True)
class System:
    model: Model
    """For its names, flows and bounds. The values are in `parameters` and `start`."""
    equations: Equations
    time: float
    parameters: Floats
    """In the order of `equations.parameters`."""
    start: Floats
    formulas: dict[str, tuple[Expression, set[str]]]
    """The parameters and initial values that follow other parameters, with the names they need, in that order."""

    @classmethod
    def of(cls, model: Model, time: float = 0.0) -> Self:
        written = {name: model.definition.quantity(name).value for name in (*model.parameters, *model.states)}
        formulas = {name: _formula(text) for name, text in written.items() if isinstance(text, str)}
        needs = {name: names & formulas.keys() for name, (_, names) in formulas.items()}
        model = with_free_parameters(model, model.parameters).without_imports()
        structure = (model.states, model.infected, model.flows, *model.equations.items(), *sorted(model.parameters))
        equations = _first_seen(Equations(structure, model))
        return cls(
            model,
            equations,
            time,
            np.array([model.parameters[name] for name in equations.parameters]),
            np.array([model.initial_state[state] for state in model.states]),
            {name: formulas[name] for name in TopologicalSorter(needs).static_order()},
        )

    @property
    def changes_with_time(self) -> bool:
        return TIME in self.equations.names_used

    @cached_property
    def values(self) -> dict[str, float]:
        """The parameters and the initial state, by name."""
        names = [*self.equations.parameters, *self.model.states]
        return dict(zip(names, [*self.parameters.tolist(), *self.start.tolist()], strict=True))

    def with_parameter(self, name: str, value: float) -> Self:
        """The parameters and initial values that are defined by this one move with it."""
        values, moved = self.values | {name: value}, {name}
        for follower, (formula, needs) in self.formulas.items():
            if not moved.isdisjoint(needs):
                [values[follower]] = evaluate([formula], values)
                moved.add(follower)
        vector = np.array(list(values.values()))
        return replace(self, parameters=vector[: len(self.parameters)], start=vector[len(self.parameters) :])

    def derivatives(self, states: Floats) -> Floats:
        """At each column of `states`. Terms that cancel give exactly zero."""
        return self.balance(states)[0]

    def balance(self, states: Floats) -> tuple[Floats, Floats]:
        """The derivatives and their turnovers."""
        net, _, turnover = self._slopes(states, 0.0, self.parameters)
        return np.where(np.abs(net) < 1e-15 * turnover, 0.0, net), turnover

    def jacobian(self, state: Floats) -> Floats:
        """Entries that are only rounding error, such as beta - gamma where the two are equal, are zero."""
        size, identity = len(state), np.eye(len(state))
        inputs = np.concatenate([state, self.parameters])
        # Such an entry is known by how much it moves when its inputs move in their last digits.
        shaken = inputs * (1 + 1e-14 * np.sin(np.arange(len(inputs)) ** 2 + 1.0))
        exact = self._slopes(state[:, None], identity, self.parameters)[1]
        moved = self._slopes(shaken[:size, None], identity, shaken[size:])[1]
        return np.where(np.abs(exact) <= 10 * np.abs(moved - exact), 0.0, exact)

    def _slopes(self, states: Floats, directions: Floats | float, parameters: Floats) -> Floats:
        size = len(states)
        points = np.empty((2 * size + len(parameters), np.broadcast(states, directions).shape[1]))
        points[:size], points[size : 2 * size], points[2 * size :] = states, directions, parameters[:, None]
        return self.equations.slopes(points, self.time).reshape(3, size, -1)
