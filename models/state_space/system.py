"""Any model, made into a filtering problem whose every number is a named setting.

The vector holds the states, the log rate of each counted flow, each varying parameter's terms, and a weekday pattern.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from models import tuning
from models.engine.dynamics import Dynamics
from models.engine.function import Function
from models.engine.itinerary import Itinerary
from models.engine.jit import Floats
from models.filters.state_space import Coordinates, Problem, StateSpace
from models.language.definition import YEAR
from models.language.expression import TIME, ZERO, Expression, apply, number, substitute, symbol
from models.language.plan import Plan
from models.observations.counts import Counts
from models.observations.own_noise import variance_of
from models.schema.job import Integrator
from models.state_space.components import DAYS, LENGTH, Components, Entry
from models.state_space.coordinates import StateCoordinates, coordinate_of
from models.state_space.initial_state import Start, first_level, states_set_by
from models.state_space.lateness import add_lateness, doubts
from models.state_space.measurement import Measurement
from models.state_space.process_noise import add_states
from models.state_space.surveys import empirical_log_odds
from models.state_space.variation import add_varying, pressure_of
from models.timeline import Timeline

TOLERANCE = 1e-5
"""Of the automatic integrator: far below the noise of any count."""

_LARGEST_COORDINATE = 60.0
# The smoother inverts each predicted covariance, which fast processes would otherwise make singular.
_JITTER = 1e-8


def exposure_of(series: str) -> str:
    return f"{series}.exposure"


class LearningSystem:
    def __init__(self, plan: Plan, counts: Counts, given: frozenset[str]) -> None:
        """`given` are the states whose initial values the request sets. Scales are taken from these counts."""
        self.model = model = plan.model
        self.values = int(np.sum(~np.isnan(counts.usable).all(axis=0)))
        """How many steps of these counts have a value."""
        self.states = states = StateCoordinates(model)
        self.varying = [each for each in plan.parameters if each.variation is not None]
        self.fixed = [each for each in plan.parameters if each.variation is None]
        self._components = components = Components(
            constants=model.constants | {each.name: each.typical for each in self.fixed}
        )
        components.constants |= states.constants(model.initial_state) | {DAYS.name: 1.0, LENGTH.name: 1.0}
        components.inputs[DAYS.name] = np.diff
        components.inputs[LENGTH.name] = lambda days: np.diff(days) / counts.timeline.days_per_unit

        self.arriving = [name for name, arriving in zip(counts.names, counts.arriving, strict=True) if arriving]
        self._known_until = counts.timeline.edges[-1]
        self._stated, self._holidays = list(counts.own_noise.sd), counts.holidays
        self.shares = plan.shares
        """The reported share of each counted flow."""
        counted = {name: share * model.named_flows[name] for name, share in plan.shares.items()}
        readings = {name: (counted | model.derived).get(name, symbol(name)) for name in counts.names}
        self.measurements = [
            Measurement.of(
                name,
                values,
                name in counted,
                name not in counted and self._is_signed(name, values),
                counts.own_noise.tested.get(name),
            )
            for name, values in zip(counts.names, counts.usable, strict=True)
        ]
        first = self.measurements[0]
        self.typical = {each.name: each.typical for each in self.varying}
        given |= frozenset(model.states if model.definition.known_start else ())
        given |= states_set_by(model, [each.name for each in self.fixed])
        target = first_level(first, counts, first.name in counted) if given.isdisjoint(model.infected) else None
        self.start = Start(states, [each.name for each in self.fixed], self.typical, readings[first.name], target)
        self.quantities = states.decode | {
            each.name: each.link.value_formula(symbol(coordinate_of(each.name))) for each in self.varying
        }
        """The states and varying parameters, from the vector."""

        add_states(components, states, self.quantities, counts, given)
        levels = self._add_series(readings, counted)
        for each in self.varying:
            add_varying(
                components, each, pressure_of(components, first, levels[first.name], counts, first.name in counted)
            )
        self.means = self._means(levels, counted, counts)
        """What each series would show without noise, from the vector."""
        self.space = self._assemble(counted)
        self.settings = components.settings
        self.unknowns = [*self.fixed, *self.settings]

    def problem(self, counts: Counts, integrator: Integrator) -> Problem:
        """All that does not depend on the unknowns."""
        size, own = len(self._reach), counts.own_noise
        observations = [
            empirical_log_odds(values, own.tested[each.name]) if each.is_survey else each.scaled(values)
            for each, values in zip(self.measurements, counts.usable, strict=True)
        ]
        units = [self._components.constants.get(f"{name}.size", 1.0) for name in self.space.vector]
        inputs = self.inputs(counts.timeline)
        for series, name in enumerate(counts.names):
            inputs[exposure_of(name)] = counts.exposure[series]
            inputs |= doubts(counts, series) if name in self.arriving else {}
        inputs |= {variance_of(name): np.nan_to_num(own.sd[name]) ** 2 for name in self._stated}
        return Problem(
            edges=counts.timeline.edges,
            observations=np.array(observations).T,
            mean=np.zeros(size),
            covariance=np.zeros((size, size)),
            process_noise=_JITTER * np.diag(np.square(units)),
            observation_noise=np.zeros((len(self.measurements),) * 2),
            integrator=integrator,
            tolerance=TOLERANCE,
            inputs=inputs,
            lower=-self._reach,
            upper=self._reach,
            tail=tuning.TAIL,
            itinerary=self.itinerary(counts.timeline, integrator),
            tested=own.tested_by_step(counts.names),
        )

    def settled(self, problem: Problem, values: Mapping[str, float], vague: float) -> Problem:
        """The problem for these values of the unknowns. `vague` multiplies the starting uncertainty."""
        start = self.initial_state(values)
        constants = {**values, **self.states.constants(start)}
        known = self.space.dynamics.constants | constants | start | self.typical | {TIME: 0.0}
        mean, sd = self._first_moments([known[name] for name in self._first_moments.inputs]).reshape(2, -1)
        return replace(problem, mean=mean, covariance=np.diag((vague * sd) ** 2), constants=constants)

    def initial_state(self, values: Mapping[str, float]) -> dict[str, float]:
        return self.start.values(tuple(values.get(each.name, each.typical) for each in self.fixed))

    def inputs(self, timeline: Timeline) -> dict[str, Floats]:
        own = {name: of(timeline.edges * timeline.days_per_unit) for name, of in self._components.inputs.items()}
        return own | self.model.schedule.values_at(timeline.edges[1:], self.model.constants)

    def itinerary(self, timeline: Timeline, integrator: Integrator) -> Itinerary:
        return Itinerary(self.model, timeline.edges, integrator)

    def knows_more_than_counts(self, timeline: Timeline) -> bool:
        """Whether the model is told of something in these steps that a statistical forecast would not be."""
        told = self.model.schedule.given or self.model.schedule.events
        ahead = self._holidays[self._holidays >= self._known_until]
        return bool(told or (ahead < timeline.edges[-1]).any() or self.itinerary(timeline, Integrator()).has_pulses)

    def _is_signed(self, name: str, values: Floats) -> bool:
        if name in self.model.states:
            return self.states.links[name].lower < 0
        return bool((values < 0).any()) or any(link.lower < 0 for link in self.states.links.values())

    def _add_series(
        self, readings: Mapping[str, Expression], counted: Mapping[str, Expression]
    ) -> dict[str, Expression]:
        """Returns the level of each series, or its rate, from the vector."""
        floor, levels = symbol(".floor") * number(1e-6), {}
        for name, reading in readings.items():
            if name in counted:
                rate = symbol(name) / apply("max", LENGTH, number(1e-300))
                following, start = (apply("log", apply("max", each, floor)) for each in (rate, reading))
                self._components.entries[coordinate_of(name)] = Entry(following, start)
                self._components.rows[name] = ZERO
                levels[name] = apply("exp", symbol(coordinate_of(name)))
            else:
                [levels[name]] = substitute([reading], self.quantities)
        return levels

    def _means(
        self, levels: Mapping[str, Expression], counted: Mapping[str, Expression], counts: Counts
    ) -> dict[str, Expression]:
        components, weekday = self._components, ZERO
        if counted and counts.is_daily and counts.timeline.steps >= tuning.FEWEST_DAYS_FOR_WEEKDAYS:
            size = components.setting("weekday.size", tuning.WEEKDAY_SIZE)
            weekday = components.cycle("weekday", 7.0, 3, size, memory_days=YEAR, taper=0.5)
        if counted and len(counts.holidays):
            days = counts.holidays * counts.timeline.days_per_unit
            weekday += components.holiday(days, number(tuning.HOLIDAY_SD))
        means = dict(levels)
        for index, name in enumerate(levels):
            if name in counted:
                drift = ZERO
                if index > 0:
                    yearly = components.setting(f"{name}.drift", tuning.LATER_SERIES_DRIFT)
                    drift = components.wandering(f"{name}.share", ZERO, ZERO, yearly)
                means[name] = apply("exp", symbol(coordinate_of(name)) + weekday + drift) * LENGTH
        return means

    def _assemble(self, counted: Mapping[str, Expression]) -> StateSpace:
        components, sensor, noise = self._components, {}, {}
        for each in self.measurements:
            components.constant(f"{each.name}.unit", each.unit)
            dispersion = components.setting(
                f"{each.name}.dispersion", tuning.SURVEY_DISPERSION if each.is_survey else tuning.DISPERSION
            )
            exposure = components.constant(exposure_of(each.name), 1.0)
            if each.name in self.arriving:
                pace, dispersion = add_lateness(components, each.name, dispersion)
                exposure *= pace
            stated = None
            if each.name in self._stated:
                own = components.constant(variance_of(each.name), 0.0)
                stated = partial(apply, "if_less", ZERO, own, own)
            sensor[each.name], noise[each.name] = each.moments(self.means[each.name] * exposure, dispersion, stated)
        entries = components.entries
        space = StateSpace(
            Dynamics.driven(
                self.model, list(components.rows), self.model.derivatives | dict(counted), components.constants
            ),
            sensor,
            list(counted),
            Coordinates(components.rows, {name: entry.following for name, entry in entries.items()}),
            variances={name: entry.variance for name, entry in entries.items()},
            sensor_variances=noise,
        )
        formulas = [*(entry.start for entry in entries.values()), *(entry.start_sd for entry in entries.values())]
        names = [*self.model.states, *sorted(components.constants), TIME]
        self._first_moments = Function(formulas, names, {}, lanes=1)
        bounded = {coordinate_of(state) for state in self.states.carried if not self.states.is_signed(state)}
        self._reach = np.array([_LARGEST_COORDINATE if name in bounded else math.inf for name in entries])
        return space
