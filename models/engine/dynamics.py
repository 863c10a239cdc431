"""A model's equations, compiled for the vector that a filter or a simulation carries."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Self

import numpy as np
from llvmlite import binding

from models.engine.function import Function
from models.engine.integrate import Stepper
from models.engine.jit import Floats
from models.engine.kernels import stepping_kernel, with_steady_factors_first
from models.engine.lanes import LANES, tangent_lanes
from models.engine.machine_code import Kernel
from models.language.calculus import directional, directions_of
from models.language.expression import TIME, ZERO, Expression, substitute, symbol
from models.language.model import Model
from models.schema.job import Integrator

TOLERANCE = 1e-7
# Two vectors at a time hide the latency of each other's arithmetic, as long as the rows fit in registers. Without
# AVX-512, one block of lanes is two vectors already.
_MOST_ROWS_FOR_DOUBLE_LANES = 12 if binding.get_host_cpu_features().get("avx512f") else 0


def ramp_names(name: str) -> tuple[str, str]:
    """The constants that hold an input's slope, and the time from which it counts."""
    return f"{name}.slope", f"{name}.since"


class Dynamics:
    """Differential equations over named rows. A row hides a constant of its name, and may have no rate."""

    def __init__(
        self,
        rows: Sequence[str],
        rates: Mapping[str, Expression],
        constants: Mapping[str, float],
        shared: Sequence[str] = (),
        events: Mapping[str, Mapping[str, Expression]] | None = None,
        lanes: int | None = None,
    ) -> None:
        self.events = events or {}
        """The new value of each row that an event sets."""
        self._event_functions: dict[str, Function] = {}
        self.rows = tuple(rows)
        self.rates = {row: rates[row] for row in rows if rates.get(row, ZERO) is not ZERO}
        self.constants = {name: constants[name] for name in sorted(constants) if name not in rows}
        self.constant_names = list(self.constants)
        self._shared = shared
        self._lanes = lanes or (2 * LANES if len(self.rates) <= _MOST_ROWS_FOR_DOUBLE_LANES else LANES)
        if not shared:
            self.rates = dict(zip(self.rates, with_steady_factors_first(self.rates), strict=True))

    @classmethod
    def of(cls, model: Model, carried: Sequence[str] = (), counted: Sequence[str] = ()) -> Self:
        """The rows are the states, then parameters that each member carries, then a counter for each named flow.

        A carried parameter must be a plain number: see `with_free_parameters`.
        """
        counters = {name: model.named_flows[name] for name in counted}
        return cls.driven(model, [*model.states, *carried, *counted], model.derivatives | counters, model.constants)

    @classmethod
    def driven(
        cls, model: Model, rows: Sequence[str], rates: Mapping[str, Expression], constants: Mapping[str, float]
    ) -> Self:
        """With the model's events, and with each of its inputs as a straight line, which `cross` sets."""
        lines, constants = {}, dict(constants)
        for name in model.schedule.courses:
            slope, since = ramp_names(name)
            lines[name] = symbol(name) + symbol(slope) * (symbol(TIME) - symbol(since))
            constants |= {slope: 0.0, since: 0.0}
        if lines:
            rates = dict(zip(rates, substitute(rates.values(), lines), strict=True))
        return cls(rows, rates, constants, events=model.events)

    def event_address(self, key: str) -> int:
        """Of a function from the rows before the event to those after it."""
        if key not in self._event_functions:
            after = [self.events[key].get(row, symbol(row)) for row in self.rows]
            self._event_functions[key] = Function(after, self.rows, self.constants, shared=self._shared)
        return self._event_functions[key].handle.address

    def with_sensitivities(self, members: int = LANES) -> "Dynamics":
        """These rows, the same for every member, stacked on a direction for each member.

        Advancing multiplies each direction by the exact Jacobian of the discrete map.
        """
        directions = directions_of(self.rows)

        def stacked(by_row: Mapping[str, Expression]) -> dict[str, Expression]:
            changes = directional(by_row.values(), directions)
            return {**by_row, **{directions[row].name: change for row, change in zip(by_row, changes, strict=True)}}

        rows = [*self.rows, *(each.name for each in directions.values())]
        events = {key: stacked(changes) for key, changes in self.events.items()}
        return Dynamics(rows, stacked(self.rates), self.constants, self.rows, events, tangent_lanes(members))

    def stepper(
        self, integrator: Integrator, constants: Mapping[str, float] | None = None, tolerance: float = TOLERANCE
    ) -> Stepper:
        """For `advance`. Other values of the constants need no compiling."""
        values = self.constants if constants is None else constants
        vector: Floats = np.array([values[name] for name in self.constant_names], dtype=float)
        slopes = self._slopes.handle.address if integrator.method == "auto" else 0
        stages = 1 if integrator.method == "euler" else 4
        return Stepper(self._kernel.address, slopes, vector, stages, float(integrator.step or 0.0), tolerance)

    @cached_property
    def _kernel(self) -> Kernel:
        return stepping_kernel(self.rates, self.rows, self.constant_names, self._lanes, self._shared)

    @cached_property
    def _slopes(self) -> Function:
        directions = directions_of(self.rows, "^")
        rates = [self.rates.get(row, ZERO) for row in self.rows]
        inputs = [*self.rows, *(each.name for each in directions.values())]
        return Function([*rates, *directional(rates, directions)], inputs, self.constants, lanes=1)
