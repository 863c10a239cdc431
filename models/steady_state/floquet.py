"""Whether infection can invade when rates and events repeat: the Floquet multipliers of the disease-free cycle.

The equations, linearised along that cycle, carry a few infections through one period. The eigenvalues of that map are
the multipliers. R0 is the number by which every infection must be divided to bring the largest to 1 (Bacaer, 2007;
Wang and Zhao, 2008), which without a cycle is the usual R0.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from models.engine.dynamics import Dynamics
from models.engine.itinerary import Itinerary
from models.engine.jit import Floats
from models.engine.stops import cross
from models.language.expression import ZERO, names_in, symbol
from models.schema.job import Integrator, Verdict
from models.steady_state.domain import Domain
from models.steady_state.search import disease_free_points
from models.steady_state.system import System

_SCALE = ".infection_scale"
_TOLERANCE, _SETTLED, _AT_THRESHOLD = 1e-9, 1e-8, 1e-7
# The map is scaled back after each piece of the period, since over the whole it may overflow.
_PIECES = 16
# Each round of the search for the cycle stands for two to this power periods.
_DOUBLINGS, _MOST_ROUNDS = 12, 30
_LARGEST_LOG_R0 = 16.0


@dataclass(frozen=True)
class Invasion:
    state: Floats
    """Of the disease-free cycle, at its start."""
    log_multipliers: Floats
    """Of their sizes, falling."""

    @property
    def verdict(self) -> Verdict:
        largest = self.log_multipliers[0]
        return "marginal" if abs(largest) <= _AT_THRESHOLD else "unstable" if largest > 0 else "stable"


class Floquet:
    def __init__(self, system: System, start: float, period: float, integrator: Integrator) -> None:
        """For this system, and for others that differ from it only in their parameters."""
        self._model = model = system.model
        self._integrator, self._edges = integrator, np.linspace(start, start + period, _PIECES + 1)
        arrivals = model.net_flow(replace(flow, source=None) for flow in model.flows if flow.infection)
        rates = {state: rate + symbol(_SCALE) * arrivals[state] for state, rate in model.derivatives.items()}
        self._dynamics = Dynamics.driven(model, model.states, rates, model.constants | {_SCALE: 0.0})
        self._dynamics = self._dynamics.with_sensitivities()
        self._has_infections = any(rate is not ZERO for rate in arrivals.values())
        used = names_in(
            [*model.derivatives.values(), *(new for each in model.events.values() for new in each.values())]
        )
        infected = np.array([state in model.infected for state in model.states])
        living = np.array([state in used for state in model.states])
        self._infected, self._healthy, self._carriers = (
            np.flatnonzero(each) for each in (infected & living, ~infected & living, infected)
        )
        self._itinerary: tuple[System, Itinerary] | None = None

    def invasion(self, system: System) -> Invasion | None:
        """None if there is no disease-free cycle."""
        domain = Domain(system)
        points = disease_free_points(domain)
        state, healthy = (points[0].state if points else domain.uninfected_start).copy(), self._healthy
        for _ in range(_MOST_ROUNDS if len(self._infected) else 0):
            end, jacobian, size = self._cycle(system, state, healthy, 1.0)
            if not np.isfinite(end).all() or np.abs(end[self._carriers]).max() > 0:
                return None
            change = (end - state)[healthy]
            if (np.abs(change) <= _SETTLED * domain.scale[healthy]).all():
                logarithms = self._log_multipliers(system, state, 1.0)
                return Invasion(state, logarithms) if logarithms[0] < math.inf else None
            # Newton's step as a sum over the coming periods, which keeps every total that the model conserves.
            jacobian = jacobian * np.exp(size)
            for _ in range(_DOUBLINGS):
                change, jacobian = change + jacobian @ change, jacobian @ jacobian
            moved = state[healthy] + change
            is_sound = (
                np.isfinite(moved).all() and (moved >= domain.lowest[healthy] - _SETTLED * domain.scale[healthy]).all()
            )
            state[healthy] = moved if is_sound else end[healthy]
        return None

    def r0(self, system: System, invasion: Invasion) -> float | None:
        def growth(log_r0: float) -> float:
            return float(
                np.nan_to_num(
                    self._log_multipliers(system, invasion.state, math.exp(-log_r0))[0],
                    nan=1e9,
                    posinf=1e9,
                    neginf=-1e9,
                )
            )

        inner, outer = 0.0, math.copysign(0.5, invasion.log_multipliers[0])
        while self._has_infections and abs(outer) <= _LARGEST_LOG_R0:
            if growth(outer) * outer < 0:
                return math.exp(brentq(growth, inner, outer, xtol=1e-9))
            inner, outer = outer, 2 * outer
        return 0.0 if self._has_infections and outer < 0 else None

    def _log_multipliers(self, system: System, state: Floats, factor: float) -> Floats:
        _, jacobian, size = self._cycle(system, state, self._infected, factor)
        if not np.isfinite(jacobian).all():
            return np.full(len(jacobian), np.nan)
        return np.asarray(np.sort(np.log(np.maximum(np.abs(np.linalg.eigvals(jacobian)), 1e-300)))[::-1] + size)

    def _cycle(
        self, system: System, state: Floats, rows: np.typing.NDArray[np.intp], factor: float
    ) -> tuple[Floats, Floats, float]:
        """The state a period later, with infections times `factor`; the Jacobian in these rows, over e to a power."""
        parameters, count = {name: system.values[name] for name in self._model.constants}, len(state)
        if self._itinerary is None or self._itinerary[0] is not system:
            model = replace(self._model, constants=parameters)
            self._itinerary = system, Itinerary(model, self._edges, self._integrator)
        itinerary = self._itinerary[1]
        constants = self._dynamics.constants | parameters | {_SCALE: factor - 1}
        stepper, stops = (
            self._dynamics.stepper(self._integrator, constants, _TOLERANCE),
            itinerary.stops(self._dynamics),
        )
        members, size = np.zeros((2 * count, max(1, len(rows)))), 0.0
        members[:count], members[count + rows, np.arange(len(rows))] = state[:, None], 1.0
        # Directions as large as the states, so that the integrator holds both to its tolerance.
        unit = float(np.abs(state).max()) or 1.0
        members[count:] *= unit
        for begin, end in pairwise(self._edges):
            cross(stepper, stops, members, begin, end)
            largest = float(np.abs(members[count + rows]).max(initial=0.0)) / unit or 1.0
            members[count:] /= largest
            size += float(np.log(largest))
        if refusal := itinerary.refusal(stops, self._dynamics.rows):
            raise refusal
        return members[:count, 0], members[count + rows, : len(rows)] / unit, size
