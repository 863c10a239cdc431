"""Moves members over an interval, stopping at every event, every change of an input, and around every pulse."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.engine.function import Handle, evaluate_into
from models.engine.integrate import Stepper, advance
from models.engine.jit import Floats, compiled_in_place
from models.engine.references import by_reference

# An event that empties a state may leave this share of it below zero.
_ROUNDING = 1e-9


@by_reference
class Stops(NamedTuple):
    """Built by `Itinerary.stops`, and valid while its `Dynamics` lives. The first comes before any interval."""

    times: Floats
    slack: float
    events: NDArray[np.intp]
    """The address of the function that gives the rows after each stop; 0 where nothing is set."""
    values: Floats
    """Stops by inputs: each input from that stop on. NaN is the parameter's own value."""
    slopes: Floats
    slots: NDArray[np.intp]
    """Inputs by the places, among the constants, of the value, its slope and the time from which that counts."""
    own: Floats
    """Room for the constants that the inputs replace."""
    guarded: NDArray[np.intp]
    """The rows that an event may not make negative."""
    before: Floats
    """Room for their totals."""
    fault: NDArray[np.intp]
    """The first stop, and the row, at which an event did so; or -1."""


@compiled_in_place
def cross(stepper: Stepper, stops: Stops, members: Floats, start: float, end: float) -> None:
    """As `advance`. An event at the start acts, and one at the end waits, so that what is observed then comes first."""
    times, slack, constants = stops.times, stops.slack, stepper.constants
    if len(times) == 0:
        advance(stepper, members, start, end)
        return
    for index in range(len(stops.slots)):
        stops.own[index] = constants[stops.slots[index, 0]]
    following, last = 1, len(times)
    while following < last:
        middle = (following + last) // 2
        following, last = (middle + 1, last) if times[middle] < start - slack else (following, middle)
    now = start
    while following < len(times) and times[following] < end - slack:
        if times[following] > now + slack:
            _set_inputs(stops, following - 1, now, constants)
            advance(stepper, members, now, times[following])
            now = times[following]
        if stops.events[following]:
            _set_inputs(stops, following, now, constants)
            _apply(stops, following, now, constants, members)
        following += 1
    _set_inputs(stops, following - 1, now, constants)
    advance(stepper, members, now, end)
    for index in range(len(stops.slots)):
        constants[stops.slots[index, 0]] = stops.own[index]


@compiled_in_place
def _set_inputs(stops: Stops, stop: int, now: float, constants: Floats) -> None:
    for index in range(len(stops.slots)):
        value, slope = stops.values[stop, index], stops.slopes[stop, index]
        value = stops.own[index] if math.isnan(value) else value + slope * (now - stops.times[stop])
        constants[stops.slots[index, 0]] = value
        constants[stops.slots[index, 1]] = slope
        constants[stops.slots[index, 2]] = now


@compiled_in_place
def _apply(stops: Stops, stop: int, now: float, constants: Floats, members: Floats) -> None:
    for index in range(len(stops.guarded)):
        stops.before[index] = _total(members, stops.guarded[index])
    evaluate_into(Handle(stops.events[stop], constants), members, now, members)
    for index in range(len(stops.guarded)):
        before = stops.before[index]
        if stops.fault[0] < 0 and before >= 0.0 and _total(members, stops.guarded[index]) < -_ROUNDING * before:
            stops.fault[0] = stop
            stops.fault[1] = stops.guarded[index]


@compiled_in_place
def _total(members: Floats, row: int) -> float:
    total = 0.0
    for member in range(members.shape[1]):
        total += members[row, member]
    return total


NO_STOPS = Stops(
    np.zeros(0),
    0.0,
    np.zeros(0, np.intp),
    np.zeros((0, 0)),
    np.zeros((0, 0)),
    np.zeros((0, 3), np.intp),
    np.zeros(0),
    np.zeros(0, np.intp),
    np.zeros(0),
    np.full(2, -1, np.intp),
)
