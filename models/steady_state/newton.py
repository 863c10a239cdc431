"""Newton's method for an equilibrium, from many starts.

The starts take turns at three forms of it, which fail in different places: the plain one; one on rates per capita,
which cannot fall back to zero; and one that is damped at first, so that it follows the flow towards a stable point.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.engine.function import Handle, evaluate_into
from models.engine.jit import Floats, compiled, compiled_in_place
from models.engine.linear_algebra import factorise, solve_factorised

Flags = NDArray[np.bool_]

_MOST_ITERATIONS = 60
# The step after one this small is below rounding error.
_SMALL_STEP = 1e-8
_ROUNDING = 4e-15
_LARGEST_FACTOR = 10.0
_VANISHED = 1e-24
_DAMPING_KEPT = 0.8
_LEAST_DAMPING = 0.01


class Unknowns(NamedTuple):
    """Which states to solve for, and how."""

    free: NDArray[np.intp]
    """The others keep their starting values."""
    signed: Flags
    """By state: whether it may be negative. Any other free state stays above zero."""
    scale: Floats
    highest: Floats
    pivots: NDArray[np.intp]
    """By state: the conservation law that replaces its equation, or -1."""
    laws: Floats


@compiled
def solve_from(
    slopes: Handle, time: float, unknowns: Unknowns, starts: Floats, parameters: Floats, totals: Floats
) -> None:
    """Move each row of `starts` to an equilibrium, or make it NaN. Each has its row of `parameters` and `totals`."""
    size, count = starts.shape[1], len(unknowns.free)
    points = np.zeros((2 * size + parameters.shape[1], max(count, 1)))
    values = np.empty((3 * size, max(count, 1)))
    matrix, step, order = np.empty((count, count)), np.empty(count), np.empty(count)
    for run in range(len(starts)):
        state = starts[run]
        for column in range(points.shape[1]):
            for k in range(parameters.shape[1]):
                points[2 * size + k, column] = parameters[run, k]
        found = False
        per_capita, damping = run % 3 == 1, 1.0 if run % 3 == 2 else 0.0
        for _ in range(_MOST_ITERATIONS):
            _evaluate(slopes, time, unknowns, state, points, values)
            residual = _linearise(unknowns, state, values, totals[run], per_capita, matrix, step)
            if residual <= _ROUNDING:
                found = True
                break
            # On a line of equilibria the matrix is singular. The shift leaves a state that nothing moves where it is.
            damping = _DAMPING_KEPT * damping if damping > _LEAST_DAMPING else 0.0
            for row, i in enumerate(unknowns.free):
                matrix[row, row] -= _ROUNDING + (damping if unknowns.pivots[i] < 0 else 0.0)
            factorise(matrix, order)
            solve_factorised(matrix, order, step)
            length = _move(unknowns, state, step)
            if length == math.inf or (length <= _SMALL_STEP and not damping):
                found = length <= _SMALL_STEP
                break
        if not found:
            state[0] = math.nan


@compiled_in_place
def _unit(unknowns: Unknowns, state: Floats, i: int) -> float:
    """Steps are measured in these, so that a count of 1e8 and a fraction of 1e-5 are found equally well."""
    return float(abs(state[i]) + 1e-6 * unknowns.scale[i] if unknowns.signed[i] else state[i])


@compiled_in_place
def _evaluate(slopes: Handle, time: float, unknowns: Unknowns, state: Floats, points: Floats, values: Floats) -> None:
    for i in range(len(state)):
        for column in range(points.shape[1]):
            points[i, column] = state[i]
    for column, i in enumerate(unknowns.free):
        points[len(state) + i, column] = _unit(unknowns, state, i)
    evaluate_into(slopes, points, time, values)


@compiled_in_place
def _linearise(
    unknowns: Unknowns, state: Floats, values: Floats, totals: Floats, per_capita: bool, matrix: Floats, step: Floats
) -> float:
    """Write the Newton equations, each scaled to size 1, and return the largest residual."""
    size, worst = len(state), 0.0
    for row, i in enumerate(unknowns.free):
        law = unknowns.pivots[i]
        residual = values[i, 0] if law < 0 else -totals[law]
        weight = values[2 * size + i, 0] if law < 0 else 0.0
        for column, j in enumerate(unknowns.free):
            if law < 0:
                matrix[row, column] = values[size + i, column] if math.isfinite(values[size + i, column]) else 0.0
            else:
                matrix[row, column] = unknowns.laws[law, j] * _unit(unknowns, state, j)
                residual += unknowns.laws[law, j] * state[j]
            weight += abs(matrix[row, column])
        if per_capita and law < 0 and not unknowns.signed[i]:
            matrix[row, row] -= residual
        inverse = 1.0 / (weight + abs(residual)) if weight + abs(residual) != 0.0 else 0.0
        for column in range(len(step)):
            matrix[row, column] *= inverse
        step[row] = -residual * inverse
        worst = max(worst, abs(step[row]) if math.isfinite(step[row]) else math.inf)
    return worst


@compiled_in_place
def _move(unknowns: Unknowns, state: Floats, step: Floats) -> float:
    """Take the step, as far as is safe, and return its length: infinite once the search is lost."""
    length = 0.0
    for row, i in enumerate(unknowns.free):
        if unknowns.signed[i]:
            reach = _LARGEST_FACTOR * (abs(state[i]) + unknowns.scale[i])
            state[i] += min(reach, max(-reach, step[row] * _unit(unknowns, state, i)))
        else:
            state[i] *= min(_LARGEST_FACTOR, max(1.0 / _LARGEST_FACTOR, 1.0 + step[row]))
        state[i] = min(state[i], unknowns.highest[i])
        lost = not math.isfinite(step[row]) or (state[i] < _VANISHED * unknowns.scale[i] and not unknowns.signed[i])
        length = max(length, math.inf if lost else abs(step[row]))
    return length
