"""Moves members over an interval, with a fixed step or with control of the error."""

import math
from typing import NamedTuple

import numpy as np

from models.engine.function import Handle
from models.engine.jit import Floats, compiled, compiled_in_place, compiled_over_members
from models.engine.linear_algebra import copy
from models.engine.machine_code import call_kernel
from models.engine.stiff import solve_stiff

# Past this many Runge-Kutta steps in one interval, the implicit method is cheaper.
_MOST_STEPS = 2048
_MEMBER_FLOOR = 1e-3
_ROW_FLOOR = 1e-12


class Stepper(NamedTuple):
    """An integrator bound to a model, as compiled code takes it. It is valid while its `Dynamics` lives."""

    kernel: int
    slopes: int
    constants: Floats
    """In the order of `Dynamics.constant_names`. Compiled code may change them between intervals."""
    stages: int
    step: float
    """0 for the automatic integrator."""
    tolerance: float


def steps_in(length: float, step: float) -> int:
    """0.3 / 0.1 must come to three steps, not four."""
    return max(1, math.ceil(length / step * (1.0 - 1e-9)))


_steps_in = compiled_in_place(steps_in)


@compiled
def advance(stepper: Stepper, members: Floats, start: float, end: float) -> None:
    """Move each column of the C-contiguous `members` in place. One that cannot be followed stops being finite."""
    if end <= start:
        return
    if stepper.step > 0.0:
        take_steps(stepper, members, members, start, end, _steps_in(end - start, stepper.step))
    elif not _advance_explicitly(stepper, members, start, end):
        _advance_implicitly(stepper, members, start, end)


@compiled_in_place
def take_steps(stepper: Stepper, source: Floats, target: Floats, start: float, end: float, steps: int) -> None:
    """Exactly this many equal steps, one or more. The source may be the target."""
    call_kernel(stepper.kernel, source, target, stepper.constants, start, (end - start) / steps, steps, stepper.stages)


@compiled
def _advance_explicitly(stepper: Stepper, members: Floats, start: float, end: float) -> bool:
    """RK4, with as many steps as it takes for halving them to make no difference."""
    coarse, fine = np.empty(members.shape), np.empty(members.shape)
    steps = 2
    while steps <= _MOST_STEPS:
        take_steps(stepper, members, coarse, start, end, steps)
        take_steps(stepper, members, fine, start, end, 2 * steps)
        # Halving the step of a fourth-order method leaves a fifteenth of the difference as error.
        error = _largest_difference(coarse, fine) / 15.0 / stepper.tolerance
        if error <= 1.0:
            for i in range(members.size):
                members.flat[i] = fine.flat[i] + (fine.flat[i] - coarse.flat[i]) / 15.0
            return True
        steps = math.ceil(steps * min(8.0, max(1.5, 1.2 * error**0.25)))
    return False


@compiled_over_members
def _largest_difference(coarse: Floats, fine: Floats) -> float:
    """Relative to each value, or to a small part of its row where it is near zero. Infinite if any is not finite."""
    rows, count = fine.shape
    overall, worst = 1e-290, 0.0
    for i in range(fine.size):
        overall += abs(fine.flat[i])
    for row in range(rows):
        size = 0.0
        for member in range(count):
            size += abs(fine[row, member])
        floor = (_MEMBER_FLOOR * size + _ROW_FLOOR * overall) / count
        # A sum of fourth powers vectorises where a maximum does not, and is never below it.
        powers = 0.0
        for member in range(count):
            relative = (fine[row, member] - coarse[row, member]) / (abs(fine[row, member]) + floor)
            powers += (relative * relative) * (relative * relative)
        if not powers < math.inf:
            return math.inf
        worst = max(worst, powers)
    return math.sqrt(math.sqrt(worst))


@compiled
def _advance_implicitly(stepper: Stepper, members: Floats, start: float, end: float) -> None:
    slopes = Handle(stepper.slopes, stepper.constants)
    state, moved = np.empty(members.shape[0]), np.empty(members.shape)
    for member in range(members.shape[1]):
        for row in range(len(state)):
            state[row] = members[row, member]
        reached = solve_stiff(slopes, state, start, end, stepper.tolerance)
        # The row that changed most is the one that ran away.
        culprit, largest = 0, -1.0
        for row in range(len(state)):
            moved[row, member] = state[row]
            growth = abs(state[row] - members[row, member])
            if growth > largest:
                culprit, largest = row, growth
        if not reached:
            moved[culprit, member] = math.nan
    copy(moved, members)
