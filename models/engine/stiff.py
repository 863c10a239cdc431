"""An integrator for stiff equations: the linearly implicit Euler method, extrapolated to fifth order.

See Hairer and Wanner, Solving Ordinary Differential Equations II, section IV.9.
"""

import math

import numpy as np

from models.engine.function import Handle, evaluate_into
from models.engine.jit import Floats, compiled
from models.engine.linear_algebra import copy, factorise, solve_factorised

_ORDER = 5
_MOST_ATTEMPTS = 20_000
_SHORTEST_STEP = 1e-18
# Beside the largest row, less than this is rounding error.
_ROUNDING = 1e-16


@compiled
def solve_stiff(slopes: Handle, state: Floats, start: float, end: float, tolerance: float) -> bool:
    """Advance one member in place, and say whether it reached the end.

    `slopes` maps a point stacked on a direction to the derivative stacked on the Jacobian times that direction.
    """
    size = len(state)
    points, values = np.zeros((2 * size, size)), np.empty((2 * size, size))
    table = np.empty((_ORDER, size))
    elapsed, step = 0.0, end - start
    for _ in range(_MOST_ATTEMPTS):
        is_last = step >= end - start - elapsed
        step = end - start - elapsed if is_last else step
        largest = 0.0
        for i in range(size):
            points[i, :] = state[i]
            points[size + i, i] = 1.0
            largest = max(largest, abs(state[i]))
        evaluate_into(slopes, points, start + elapsed, values)
        _extrapolate(slopes, values[size:], state, start + elapsed, step, table)

        error = 1e-10
        for i in range(size):
            allowed = tolerance * max(abs(state[i]), abs(table[0, i])) + _ROUNDING * largest + 1e-300
            ratio = abs(table[0, i] - table[1, i]) / allowed
            error = max(error, ratio if math.isfinite(ratio) else 1e10)
        if error <= 1.0:
            copy(table[0], state)
            elapsed += step
            if is_last:
                return True
        step *= min(4.0, max(0.1, 0.8 * error ** (-1.0 / _ORDER)))
        if step < _SHORTEST_STEP * (end - start) or elapsed + step == elapsed:
            break
    return False


@compiled
def _extrapolate(slopes: Handle, jacobian: Floats, state: Floats, time: float, step: float, table: Floats) -> None:
    """Cross the step in 1, 2, ... pieces. Rows 0 and 1 of the table end as the two best estimates."""
    size = len(state)
    point, value = np.zeros((2 * size, 1)), np.empty((2 * size, 1))
    matrix, pivots, change = np.empty((size, size)), np.empty(size), np.empty(size)
    for level in range(_ORDER):
        piece = step / (level + 1)
        for i in range(size):
            point[i, 0] = state[i]
            for j in range(size):
                matrix[i, j] = (i == j) - piece * (jacobian[i, j] if math.isfinite(jacobian[i, j]) else 0.0)
        factorise(matrix, pivots)
        for done in range(level + 1):
            evaluate_into(slopes, point, time + (done + 1) * piece, value)
            for i in range(size):
                change[i] = piece * value[i, 0]
            solve_factorised(matrix, pivots, change)
            for i in range(size):
                point[i, 0] += change[i]
        for i in range(size):
            table[level, i] = point[i, 0]
            for lower in range(level - 1, -1, -1):
                gain = (lower + 1) / (level - lower)
                table[lower, i] = table[lower + 1, i] + gain * (table[lower + 1, i] - table[lower, i])
