"""A filtering problem written as expressions, and its compiled forms."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from models.engine.dynamics import TOLERANCE, Dynamics
from models.engine.function import Function
from models.engine.itinerary import Itinerary
from models.engine.jit import Floats
from models.engine.stops import NO_STOPS
from models.filters.system import System
from models.language.expression import ZERO, Expression
from models.schema.job import Integrator


@dataclass(frozen=True)
class Coordinates:
    """A vector other than the model's rows, such as their logarithms."""

    decode: Mapping[str, Expression]
    """Each of the model's rows at the start of a step, from the vector. Counters may be left out."""
    encode: Mapping[str, Expression]
    """Each entry of the vector at the end of a step, from the model's rows. Its keys name the vector, in order."""


@dataclass(frozen=True)
class Problem:
    """The data and the numbers of one pass. None of it needs compiling."""

    edges: Floats
    """Step `k` runs from `edges[k]` to `edges[k + 1]`."""
    observations: Floats
    """Steps by series, with NaN for missing."""
    mean: Floats
    covariance: Floats
    process_noise: Floats
    observation_noise: Floats
    noise_scales: ArrayLike = 1.0
    """What multiplies the process noise in each step."""
    covers: Mapping[str, NDArray[np.intp]] = field(default_factory=dict)
    """By counter, how many steps the value of each step counts, ending with its own; 1 unless given.

    The counter runs on through those steps, so the vector must carry it.
    """
    integrator: Integrator = field(default_factory=Integrator)
    tolerance: float = TOLERANCE
    constants: Mapping[str, float] = field(default_factory=dict)
    """Values that replace those of the dynamics."""
    inputs: Mapping[str, ArrayLike] = field(default_factory=dict)
    """Constants that take a new value in each step."""
    lower: ArrayLike = -math.inf
    upper: ArrayLike = math.inf
    """Means, or members, are clipped to these."""
    tail: float = math.inf
    """The degrees of freedom of Student-t observation errors; infinite for Gaussian ones."""
    itinerary: Itinerary | None = None
    tested: Floats | None = None
    """Steps by series: how many a survey examined, whose observations are empirical log odds.

    Otherwise 0, or -1 for a value whose noise is known, and so has no heavy tails.
    """
    inflation: float = 1.0
    jitter: float = 0.0


@dataclass(frozen=True)
class StateSpace:
    """How the vector moves and what is seen of it. Every expression may name `t` and the constants of the dynamics."""

    dynamics: Dynamics
    sensor: Mapping[str, Expression]
    """What each series shows, from the vector."""
    counters: Sequence[str] = ()
    """Rows of the dynamics that restart at zero in every step, but for `Problem.covers`."""
    coordinates: Coordinates | None = None
    variances: Mapping[str, Expression] = field(default_factory=dict)
    """Process noise to add in each step, by entry of the vector, from the predicted mean."""
    sensor_variances: Mapping[str, Expression] = field(default_factory=dict)
    """Observation noise to add, by series, likewise."""

    @property
    def vector(self) -> tuple[str, ...]:
        return self.dynamics.rows if self.coordinates is None else tuple(self.coordinates.encode)

    def system(self, problem: Problem, tangent: bool) -> System:
        """With `tangent`, every function takes and gives its rows stacked on their derivatives in one direction."""
        dynamics, (decode, encode, sensor) = self._tangent if tangent else self._plain
        steps, size = len(problem.edges) - 1, len(self.vector)
        counters = [self.dynamics.rows.index(name) for name in self.counters]
        restarts = np.ones((steps, len(counters)), dtype=np.bool_)
        for name, covers in problem.covers.items():
            for last in np.flatnonzero(covers > 1):
                restarts[last - covers[last] + 2 : last + 1, self.counters.index(name)] = False
        if tangent:
            counters += [row + len(self.dynamics.rows) for row in counters]
            restarts = np.hstack([restarts, restarts])
        inputs = np.empty((steps, len(problem.inputs)))
        for column, values in enumerate(problem.inputs.values()):
            inputs[:, column] = values
        return System(
            stepper=dynamics.stepper(
                problem.integrator, dynamics.constants | dict(problem.constants), problem.tolerance
            ),
            stops=problem.itinerary.stops(dynamics) if problem.itinerary else NO_STOPS,
            decode=_address(decode),
            encode=_address(encode),
            sensor=_address(sensor),
            variances=_address(self._variances),
            model_rows=len(dynamics.rows),
            counters=np.array(counters, dtype=np.intp),
            restarts=restarts,
            input_slots=np.array([dynamics.constant_names.index(name) for name in problem.inputs], dtype=np.intp),
            inputs=inputs,
            edges=_filled(problem.edges, steps + 1),
            observations=_filled(problem.observations, steps, len(self.sensor)),
            tested=np.zeros((0, 0)) if problem.tested is None else _filled(problem.tested, steps, len(self.sensor)),
            process_noise=_filled(problem.process_noise, size, size),
            noise_scales=_filled(problem.noise_scales, steps),
            observation_noise=_filled(problem.observation_noise, len(self.sensor), len(self.sensor)),
            lower=_filled(problem.lower, size),
            upper=_filled(problem.upper, size),
            tail=float(problem.tail),
            tail_constant=_student_constant(problem.tail),
            stretch=math.sqrt(problem.inflation),
            jitter=float(problem.jitter),
        )

    def with_constants(self, system: System, constants: Mapping[str, float]) -> System:
        """Far quicker than building the system again. The new one shares its arrays with the old."""
        values = np.array([constants.get(name, value) for name, value in self.dynamics.constants.items()], dtype=float)
        return system._replace(stepper=system.stepper._replace(constants=values))

    @cached_property
    def _plain(self) -> tuple[Dynamics, list[Function | None]]:
        return self.dynamics, self._functions(tangent=False)

    @cached_property
    def _tangent(self) -> tuple[Dynamics, list[Function | None]]:
        return self.dynamics.with_sensitivities(len(self.vector)), self._functions(tangent=True)

    def _functions(self, tangent: bool) -> list[Function | None]:
        def build(expressions: Iterable[Expression], inputs: Sequence[str]) -> Function:
            if tangent:
                return Function.with_sensitivities(expressions, inputs, self._constants, len(self.vector))
            return Function(expressions, inputs, self._constants)

        sensor = build(self.sensor.values(), self.vector)
        if self.coordinates is None:
            return [None, None, sensor]
        rows = self.dynamics.rows
        decode = build([self.coordinates.decode.get(row, ZERO) for row in rows], self.vector)
        return [decode, build(self.coordinates.encode.values(), rows), sensor]

    @cached_property
    def _variances(self) -> Function | None:
        if not self.variances and not self.sensor_variances:
            return None
        process = [self.variances.get(name, ZERO) for name in self.vector]
        observation = [self.sensor_variances.get(name, ZERO) for name in self.sensor]
        return Function([*process, *observation], self.vector, self._constants, lanes=1)

    @property
    def _constants(self) -> Mapping[str, float]:
        if hidden := self.dynamics.constants.keys() & set(self.vector):
            raise ValueError(f"The functions share their constants, so the vector cannot hide {sorted(hidden)}")
        return self.dynamics.constants


def _address(function: Function | None) -> int:
    return 0 if function is None else function.handle.address


def _student_constant(tail: float) -> float:
    if math.isinf(tail):
        return -0.5 * math.log(math.tau)
    return math.lgamma(0.5 * (tail + 1.0)) - math.lgamma(0.5 * tail) - 0.5 * math.log(tail * math.pi)


def _filled(values: ArrayLike, *shape: int) -> Floats:
    """Always the one array type that the compiled loops were built for."""
    array = np.empty(shape)
    array[...] = values
    return array
