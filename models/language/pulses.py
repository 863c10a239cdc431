"""Finds where the terms in `t` change quickly, so that no step of an integrator can pass over a pulse.

Sampling could miss a pulse of any width. So each stretch of time is given bounds on every term by interval arithmetic
(Moore, 1966), and is halved until those show that no function in it turns more than an integrator would notice.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from models.language.expression import TIME, Expression, walk

_Floats = NDArray[np.float64]
_Flags = NDArray[np.bool_]
_Range = tuple[_Floats, _Floats]

# Over a stretch, the argument of exp or tanh may move by this much: the error control then sees the whole curve.
_WIDEST = 3.0
# Beyond this power of e, a term is saturated or negligible.
_FLAT = 24.0
# A corner is located to this share of the whole time.
_FINEST = 1e-10
_MOST_STRETCHES = 40_000
_GENTLE_POWER = 4.0
_CORNERS = ("min", "max", "abs")
_WAVES = ("sin", "cos")
_SHAPING = ("exp", "tanh", *_CORNERS, *_WAVES)


@dataclass(frozen=True)
class Pulses:
    stops: _Floats
    """Rising times at which to stop the integrator."""
    complete: bool = True
    """False if the terms change too often to follow."""
    timed_by: frozenset[str] = frozenset()
    """The names that decide when, or how sharply, a term that needed stops changes."""


def find_pulses(rates: Iterable[Expression], values: Mapping[str, float], edges: _Floats) -> Pulses:
    """Within each interval between the edges. `values` has every name but `t`."""
    nodes, timed = _terms_in_time(rates)
    stops, sharp = [np.zeros(0)], set()
    begins, ends, finest = edges[:-1], edges[1:], _FINEST * np.abs(edges).max()
    budget = _MOST_STRETCHES + len(edges)
    while nodes and len(begins) and len(begins) <= budget:
        turning, cornered = np.zeros((2, len(begins)), dtype=bool)
        ranges: dict[Expression, _Range] = {}
        with np.errstate(all="ignore"):
            for node in nodes:
                arguments = [ranges[each] for each in node.arguments]
                ranges[node] = _range(node, arguments, values, (begins, ends))
                if node in timed and (unresolved := _unresolved(node, arguments, ranges[node])).any():
                    flags = cornered if node.operation in _CORNERS else turning
                    flags |= unresolved
                    sharp.add(node)
        middles, is_finest = (begins + ends) / 2, ends - begins <= finest
        stops.append(middles[turning | (cornered & is_finest)])
        budget -= len(stops[-1])
        split = (turning | cornered) & ~is_finest
        begins, ends = np.append(begins[split], middles[split]), np.append(middles[split], ends[split])
    return Pulses(np.sort(np.concatenate(stops)), not (nodes and len(begins)), _timing_names(nodes, sharp))


def _terms_in_time(rates: Iterable[Expression]) -> tuple[Sequence[Expression], set[Expression]]:
    """The nodes to bound, each after its arguments, and those among them that bend a term in `t`."""
    moving: set[Expression] = set()
    for node in (nodes := walk(rates)):
        if node.name == TIME or not moving.isdisjoint(node.arguments):
            moving.add(node)
    bending = [
        node
        for node in nodes
        if node in moving
        and (node.operation in (*_SHAPING, "power") or (node.operation == "divide" and node.arguments[1] in moving))
    ]
    return walk(bending), set(bending)


def _unresolved(node: Expression, arguments: list[_Range], own: _Range) -> _Flags:
    (low, high), (other_low, other_high) = arguments[0], arguments[-1]
    match node.operation:
        case "exp":
            found = _moves(low, high, _FLAT)
        case "tanh":
            found = _moves(low, high, _FLAT / 2)
        case "sin" | "cos":
            found = high - low > _WIDEST
        case "abs":
            found = (low < 0) & (high > 0)
        case "min" | "max":
            found = (low < other_high) & (other_low < high)
        case "divide":
            found = _moves(*_log_sizes(other_low, other_high), _FLAT)
        case "power" if other_low.min() < 0 or other_high.max() > _GENTLE_POWER:
            found = _moves(*_log_sizes(*own), _FLAT)
        case _:
            found = np.zeros(1, dtype=bool)
    return np.asarray(found)


def _moves(low: _Floats, high: _Floats, flat: float) -> _Flags:
    return np.asarray(np.minimum(high, flat) - np.maximum(low, -flat) > _WIDEST)


def _sizes(low: _Floats, high: _Floats) -> _Range:
    return np.maximum(np.maximum(low, -high), 0.0), np.maximum(-low, high)


def _log_sizes(low: _Floats, high: _Floats) -> _Range:
    least, most = _sizes(low, high)
    return np.log(least), np.log(most)


def _hull(*corners: _Floats) -> _Range:
    stacked = np.array(np.broadcast_arrays(*corners))
    return np.fmin.reduce(stacked), np.fmax.reduce(stacked)


def _range(node: Expression, arguments: list[_Range], values: Mapping[str, float], time: _Range) -> _Range:
    if not arguments:
        if node.name == TIME:
            return time
        value = np.array([values[node.name] if node.name else node.value])
        return value, value
    (a, b), (c, d) = arguments[0], arguments[-1]
    match node.operation:
        case "add":
            return a + c, b + d
        case "subtract":
            return a - d, b - c
        case "negate":
            return -b, -a
        case "multiply" if node.arguments[0] is node.arguments[1]:
            return _hull(*np.square(_sizes(a, b)))
        case "multiply":
            return _hull(a * c, a * d, b * c, b * d)
        case "divide":
            (low, high), pole = _hull(a / c, a / d, b / c, b / d), (c < 0) & (d > 0)
            return np.where(pole, -np.inf, low), np.where(pole, np.inf, high)
        case "power":
            return _hull(*(base**exponent for base in (a, b, np.clip(0.0, a, b)) for exponent in (c, d)))
        case "abs":
            return _sizes(a, b)
        case "min":
            return np.minimum(a, c), np.minimum(b, d)
        case "max":
            return np.maximum(a, c), np.maximum(b, d)
        case "sin" | "cos":
            a, b = (each - (math.pi / 2 if node.operation == "sin" else 0.0) for each in (a, b))
            low, high = _hull(np.cos(a), np.cos(b))
            peak, trough = (np.ceil((a - at) / math.tau) * math.tau + at <= b for at in (0.0, math.pi))
            return np.where(trough, -1.0, low), np.where(peak, 1.0, high)
        case "log" | "sqrt":
            a = np.maximum(a, 0.0)
    rising = getattr(np, node.operation)
    return rising(a), rising(b)


def _timing_names(nodes: Sequence[Expression], sharp: Collection[Expression]) -> frozenset[str]:
    """Those that meet `t` inside such a term. A name that only scales a finished curve does not move it."""
    names: dict[Expression, frozenset[str]] = {}
    bare: set[Expression] = set()
    found: set[str] = set()
    for node in nodes:
        names[node] = frozenset(filter(None, [node.name])).union(*(names[each] for each in node.arguments))
        carries_time = node.name == TIME or not bare.isdisjoint(node.arguments)
        if node in sharp and carries_time and node.operation not in _WAVES:
            found |= names[node.arguments[1] if node.operation == "divide" else node]
        if carries_time and node.operation not in ("exp", "tanh", *_CORNERS):
            bare.add(node)
    return frozenset(found - {TIME})
