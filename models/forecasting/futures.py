"""Carries many members of a state-space system into the future, with noise and without observations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from models.engine.dynamics import Dynamics
from models.engine.function import Function, Handle, evaluate_into
from models.engine.integrate import advance
from models.engine.jit import Floats
from models.filters.projection import roots_of
from models.filters.state_space import Problem, StateSpace
from models.language.expression import ZERO, Expression, symbol


@dataclass(frozen=True)
class Change:
    """From the time `start` on, each named parameter is its own value times a factor, plus an offset."""

    start: float = np.inf
    terms: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    def applied(self, matrix: Floats, rows: Sequence[str]) -> Floats:
        changed = matrix.copy()
        for name, (factor, offset) in self.terms.items():
            if name in rows:
                changed[rows.index(name)] = factor * matrix[rows.index(name)] + offset
        return changed


class Futures:
    def __init__(self, space: StateSpace, means: Mapping[str, Expression], carried: Sequence[str]) -> None:
        """`means` are what to record, from the vector. `carried` are constants of which each member has its own."""
        self.carried = [name for name in dict.fromkeys(carried) if name in space.dynamics.constants]
        self._usual = {name: space.dynamics.constants[name] for name in self.carried}
        self._vector = vector = [*space.vector, *self.carried]
        self._dynamics = Dynamics([*space.dynamics.rows, *self.carried], space.dynamics.rates, space.dynamics.constants)
        rows, constants = self._dynamics.rows, self._dynamics.constants
        decode, encode = (space.coordinates.decode, space.coordinates.encode) if space.coordinates else ({}, {})
        starts = [ZERO if row in space.counters else decode.get(row, symbol(row)) for row in rows]
        self._decode = Function(starts, vector, constants)
        self._encode = Function([encode.get(name, symbol(name)) for name in vector], rows, constants)
        self._noisy = [row for row, name in enumerate(vector) if space.variances.get(name, ZERO) is not ZERO]
        self._variances = Function([space.variances[vector[row]] for row in self._noisy] or [ZERO], vector, constants)
        self._means = Function(means.values(), vector, constants)

    def run(
        self,
        problem: Problem,
        members: Floats,
        own: Mapping[str, Floats],
        random: np.random.Generator,
        change: Change,
        temper: Floats | float = 1.0,
    ) -> Floats:
        """Series by steps by members, over the problem's edges. `temper` multiplies each member's process noise."""
        size, count = members.shape
        constants = self._dynamics.constants | dict(problem.constants)
        stepper = self._dynamics.stepper(problem.integrator, constants, problem.tolerance)
        slots = [self._dynamics.constant_names.index(name) for name in problem.inputs]
        inputs = np.array(list(problem.inputs.values()))
        known = {name: problem.constants.get(name, value) for name, value in self._usual.items()}
        vector = np.vstack([members, *(np.broadcast_to(own.get(name, known[name]), count) for name in self.carried)])
        root = roots_of(problem.process_noise[None])[0]
        root = root[:, root.any(axis=0)]
        steps = len(problem.edges) - 1
        scales = np.sqrt(np.broadcast_to(problem.noise_scales, steps))
        limits = [np.broadcast_to(each, size)[:, None] for each in (problem.lower, problem.upper)]

        def call(function: Function, points: Floats, time: float) -> Floats:
            values = np.empty((function.outputs, count))
            evaluate_into(Handle(function.handle.address, stepper.constants), points, time, values)
            return values

        def normal(rows: int) -> Floats:
            half = random.standard_normal((rows, count // 2))
            return np.hstack([half, -half]) * temper

        recorded = []
        for step, (start, end) in enumerate(zip(problem.edges[:-1], problem.edges[1:], strict=True)):
            if slots:
                stepper.constants[slots] = inputs[:, step]
            rows, switch = call(self._decode, vector, start), min(max(change.start, start), end)
            advance(stepper, rows, start, switch)
            if switch < end:
                changed, kept = change.applied(rows, self._dynamics.rows), rows
                advance(stepper, changed, switch, end)
                rows = np.where(np.isin(self._dynamics.rows, list(change.terms))[:, None], kept, changed)
            vector = call(self._encode, rows, end)
            if self._noisy:
                vector[self._noisy] += np.sqrt(call(self._variances, vector, end)) * normal(len(self._noisy))
            if root.size:
                vector[:size] += scales[step] * root @ normal(root.shape[1])
            vector[:size] = np.clip(vector[:size], *limits)
            recorded.append(call(self._means, change.applied(vector, self._vector) if switch < end else vector, end))
        return np.stack(recorded, axis=1)
