"""Carries many members of a state-space system into the future, with noise and without observations."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from models.engine.dynamics import Dynamics
from models.engine.function import Function, Handle, evaluate_into
from models.engine.integrate import Stepper
from models.engine.itinerary import Itinerary
from models.engine.jit import Floats
from models.engine.stops import Stops, cross
from models.filters.projection import roots_of
from models.filters.state_space import Problem, StateSpace
from models.language.expression import ZERO, Expression, symbol
from models.language.model import Model
from models.language.schedule import Schedule


@dataclass(frozen=True)
class Change:
    """From the time `start` on, each named parameter is its own value times a factor, plus an offset."""

    start: float = np.inf
    terms: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """What the change may not carry a parameter past."""
    follows: Mapping[str, str] = field(default_factory=dict)
    """Parameters that move in proportion to a changed one."""
    schedule: Schedule | None = None
    """In place of the model's inputs and events."""

    def applied(self, matrix: Floats, rows: Sequence[str]) -> Floats:
        changed = matrix.copy()
        for name, (factor, offset) in self.terms.items():
            if name in rows:
                own, (lowest, highest) = matrix[rows.index(name)], self.bounds.get(name, (-np.inf, np.inf))
                # A normal draw may be out of bounds already, and pulling it in would be an effect of its own.
                changed[rows.index(name)] = np.clip(
                    factor * own + offset, np.minimum(lowest, own), np.maximum(highest, own)
                )
        for name, leader in self.follows.items():
            if name in rows:
                before, after = matrix[rows.index(leader)], changed[rows.index(leader)]
                changed[rows.index(name)] *= np.divide(after, before, out=np.ones_like(after), where=before != 0)
        return changed


@dataclass(frozen=True)
class InitialEnsemble:
    """The members that set out, and their chances. The problem's edges and inputs are those of the future."""

    problem: Problem
    members: Floats
    seed: int
    own: Mapping[str, Floats] = field(default_factory=dict)
    """Each member's value of the constants that are carried."""
    temper: Floats | float = 1.0
    """What multiplies each member's process noise."""


class Simulation:
    def __init__(
        self,
        model: Model,
        space: StateSpace,
        means: Mapping[str, Expression],
        carried: Sequence[str],
        varying: Sequence[str] = (),
    ) -> None:
        """`means` are what to record, from the vector and the `varying` parameters.

        `carried` are constants of which each member has its own.
        """
        self._model, kept = model, space.dynamics.constants.keys() - model.schedule.courses.keys()
        self._carried = {name: space.dynamics.constants[name] for name in carried if name in kept}
        vector = [*space.vector, *self._carried]
        self._dynamics = Dynamics(
            [*space.dynamics.rows, *self._carried],
            space.dynamics.rates,
            space.dynamics.constants,
            events=space.dynamics.events,
        )
        rows, constants = self._dynamics.rows, self._dynamics.constants
        self._varying = [rows.index(name) for name in varying]
        decode, encode = (space.coordinates.decode, space.coordinates.encode) if space.coordinates else ({}, {})
        starts = [ZERO if row in space.counters else decode.get(row, symbol(row)) for row in rows]
        self._decode = Function(starts, vector, constants)
        self._encode = Function([encode.get(name, symbol(name)) for name in vector], rows, constants)
        self._noisy = [row for row, name in enumerate(vector) if space.variances.get(name, ZERO) is not ZERO]
        self._variances = Function([space.variances[vector[row]] for row in self._noisy] or [ZERO], vector, constants)
        self._read = [*vector, *varying]
        self._means = Function(means.values(), self._read, constants)

    def run(self, ensemble: InitialEnsemble, change: Change) -> Floats:
        """Series by steps by members.

        Under a change, the varying parameters first take the values that they would have had without it. Otherwise
        their response to falling counts would quietly undo part of an intervention.
        """
        without = (
            [varying for _, varying in self._steps(ensemble, Change(), None)]
            if change.terms or change.schedule
            else None
        )
        return np.stack([means for means, _ in self._steps(ensemble, change, without)], axis=1)

    def _steps(
        self, ensemble: InitialEnsemble, change: Change, held: Sequence[Floats] | None
    ) -> Iterator[tuple[Floats, Floats]]:
        """The means and the varying parameters of each step."""
        problem, (size, count) = ensemble.problem, ensemble.members.shape
        random, constants = (
            np.random.default_rng([ensemble.seed, 1]),
            self._dynamics.constants | dict(problem.constants),
        )
        stepper = self._dynamics.stepper(problem.integrator, constants, problem.tolerance)
        model = self._model if change.schedule is None else replace(self._model, schedule=change.schedule)
        moved = {
            name: factor * model.constants[name] + offset
            for name, (factor, offset) in change.terms.items()
            if name in model.constants
        }
        itinerary = Itinerary(model, problem.edges, problem.integrator, [moved] if moved else [])
        stops = itinerary.stops(self._dynamics)
        given = {**problem.inputs, **model.schedule.values_at(problem.edges[1:], model.constants)}
        slots, inputs = [self._dynamics.constant_names.index(name) for name in given], np.array(list(given.values()))
        own = (np.broadcast_to(ensemble.own.get(name, value), count) for name, value in self._carried.items())
        vector = np.vstack([ensemble.members, *own])
        [root] = roots_of(problem.process_noise[None])
        root, scales = root[:, root.any(axis=0)], np.broadcast_to(problem.noise_scales, len(problem.edges) - 1)
        limits = [np.broadcast_to(each, size)[:, None] for each in (problem.lower, problem.upper)]

        def call(function: Function, points: Floats, time: float) -> Floats:
            values = np.empty((function.outputs, count))
            evaluate_into(
                Handle(function.handle.address, stepper.constants), np.ascontiguousarray(points), time, values
            )
            return values

        def normal(rows: int) -> Floats:
            half = random.standard_normal((rows, count // 2))
            return np.hstack([half, -half]) * ensemble.temper

        for step, (start, end) in enumerate(pairwise(problem.edges)):
            if slots:
                stepper.constants[slots] = inputs[:, step]
            rows = call(self._decode, vector, start)
            if held is not None:
                rows[self._varying] = held[step]
            rows = self._advance(stepper, stops, rows, start, end, change)
            if refusal := itinerary.refusal(stops, self._dynamics.rows):
                raise refusal
            vector = call(self._encode, rows, end)
            if self._noisy:
                vector[self._noisy] += np.sqrt(call(self._variances, vector, end)) * normal(len(self._noisy))
            if root.size:
                vector[:size] += np.sqrt(scales[step]) * root @ normal(root.shape[1])
            vector[:size] = np.clip(vector[:size], *limits)
            read = np.vstack([vector, rows[self._varying]])
            seen = change.applied(read, self._read) if change.start < end else read
            yield call(self._means, seen, end), rows[self._varying]

    def _advance(
        self, stepper: Stepper, stops: Stops, rows: Floats, start: float, end: float, change: Change
    ) -> Floats:
        """The changed parameters get their own values back afterwards, so that a factor does not compound."""
        switch, names = min(max(change.start, start), end), self._dynamics.rows
        cross(stepper, stops, rows, start, switch)
        if switch == end:
            return rows
        changed = change.applied(rows, names)
        cross(stepper, stops, changed, switch, end)
        return np.where(np.isin(names, [*change.terms, *change.follows])[:, None], rows, changed)
