"""Any expressions, compiled and evaluated at many points at once."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from models.engine.jit import Floats, compiled_in_place
from models.engine.kernels import evaluation_kernel
from models.engine.lanes import LANES, tangent_lanes
from models.engine.machine_code import call_kernel
from models.language.calculus import directional, directions_of
from models.language.expression import Expression


class Handle(NamedTuple):
    """A `Function` as compiled code takes it. It is valid while that `Function` lives."""

    address: int
    constants: Floats


@compiled_in_place
def evaluate_into(function: Handle, points: Floats, time: float, values: Floats) -> None:
    """`points` is inputs by members, and `values` outputs by members; both are C-contiguous."""
    call_kernel(function.address, points, values, function.constants, time, 0.0, 0, 0)


class Function:
    """Expressions in `inputs`, `constants` and `t`. An input hides a constant of its name, and `t` may be an input.

    Give `lanes=1` where there is only ever one point. `shared` inputs are the same at every point.
    """

    def __init__(
        self,
        expressions: Iterable[Expression],
        inputs: Sequence[str],
        constants: Mapping[str, float],
        lanes: int = LANES,
        shared: Sequence[str] = (),
    ) -> None:
        outputs = list(expressions)
        self.inputs = tuple(inputs)
        self.outputs = len(outputs)
        self.constant_names = sorted(constants.keys() - set(inputs))
        self._kernel = evaluation_kernel(outputs, inputs, self.constant_names, lanes, shared)
        self.handle = self.bind(constants)

    @classmethod
    def with_sensitivities(
        cls,
        expressions: Iterable[Expression],
        inputs: Sequence[str],
        constants: Mapping[str, float],
        members: int = LANES,
    ) -> Self:
        """From one point, stacked on a direction for each member, the values stacked on their derivatives."""
        outputs, directions = list(expressions), directions_of(inputs)
        stacked = [*inputs, *(each.name for each in directions.values())]
        return cls([*outputs, *directional(outputs, directions)], stacked, constants, tangent_lanes(members), inputs)

    def bind(self, constants: Mapping[str, float]) -> Handle:
        """The same code with other values of the constants."""
        return Handle(self._kernel.address, np.array([constants[name] for name in self.constant_names], dtype=float))

    def __call__(self, points: ArrayLike, time: float = 0.0) -> Floats:
        """Outputs by members from inputs by members, or a vector from a vector."""
        given = np.require(points, float, ["C", "W", "A"])
        if len(given) != len(self.inputs):
            raise ValueError(f"{len(given)} rows for the inputs {self.inputs}")
        columns = given.reshape(len(given), -1)
        values = np.empty((self.outputs, columns.shape[1]))
        evaluate_into(self.handle, columns, float(time), values)
        return values.reshape(self.outputs, *given.shape[1:])
