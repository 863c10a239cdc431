"""A model's tangent at one point, on which the plain Kalman filter can run."""

from collections.abc import Mapping, Sequence

from models.engine.dynamics import Dynamics
from models.filters.state_space import StateSpace
from models.language.calculus import directional, directions_of
from models.language.expression import Expression, substitute, symbol


def linearised(space: StateSpace, point: Mapping[str, float]) -> StateSpace:
    """f(x) becomes f(a) + J(a) (x - a). The point is held in constants, so that moving it compiles nothing."""
    anchors = directions_of(point, "@")

    def tangents(expressions: Sequence[Expression]) -> list[Expression]:
        offsets = directions_of(point, "~")
        changes = directional(expressions, offsets)
        at_anchor = substitute([value + change for value, change in zip(expressions, changes, strict=True)], anchors)
        return substitute(at_anchor, {offsets[name].name: symbol(name) - anchors[name] for name in point})

    dynamics = space.dynamics
    rates = dict(zip(dynamics.rates, tangents(list(dynamics.rates.values())), strict=True))
    sensor = dict(zip(space.sensor, tangents(list(space.sensor.values())), strict=True))
    constants = dynamics.constants | {anchors[name].name: value for name, value in point.items()}
    return StateSpace(
        Dynamics(dynamics.rows, rates, constants, events=dynamics.events),
        sensor,
        space.counters,
        sensor_variances=space.sensor_variances,
    )
