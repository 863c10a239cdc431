"""Any model, made into a filtering problem whose every number is a named setting.

The vector holds the states, each varying parameter with its terms, the log rate of each counted flow, and a weekday pattern.
"""

import math
from collections.abc import Mapping

import numpy as np

from models.automatic.counts import Counts
from models.automatic.measurement import Measurement
from models.automatic.parts import DAYS, LENGTH, YEAR, Entry, Parts
from models.automatic.plan import Plan
from models.automatic.priors import Unknown
from models.automatic.start import Start
from models.automatic.states import StateCoordinates, coordinate_of
from models.engine.dynamics import Dynamics
from models.engine.function import Function
from models.engine.jit import Floats
from models.filters.state_space import Coordinates, Problem, StateSpace
from models.language.expression import ONE, TIME, ZERO, Expression, apply, number, substitute, symbol
from models.schema.job import Integrator
from models.timeline import Timeline

K = dict(
    tail=5.0,
    noise=0.03,
    noise_sd=1.0,
    disp=0.15,
    harmonics=2,
    season_memory=20 * YEAR,
    week_memory=120.0,
    chance=1.0,
    dev_sd=0.7,
    mem_sd=0.8,
    drift_sd=0.8,
    season_sd=0.7,
    fb_sd=1.0,
    inf_sd=1.0,
    other_sd=0.5,
)
TOLERANCE = 1e-5
"""Of the automatic integrator: far below the noise of any count."""

_FEWEST_DAYS_FOR_WEEKDAYS = 14
_GIVEN_SD = 0.1
# Below this size a model counts shares of a population, and not people.
_FEWEST_INDIVIDUALS = 20.0
_LARGEST_COORDINATE = 60.0
_LARGEST_SWING = 3.0


class LearningSystem:
    def __init__(self, plan: Plan, counts: Counts, given: frozenset[str]) -> None:
        """`given` are the states whose initial values the request sets. Scales are taken from these counts."""
        self.model = model = plan.model
        self.states = states = StateCoordinates(model)
        self.varying = [each for each in plan.parameters if each.variation is not None]
        self.fixed = [each for each in plan.parameters if each.variation is None]
        self._parts = parts = Parts(constants=model.constants | {each.name: each.typical for each in self.fixed})
        parts.constants |= states.constants(model.initial_state) | {DAYS.name: 1.0, LENGTH.name: 1.0}
        parts.inputs[DAYS.name] = np.diff
        parts.inputs[LENGTH.name] = lambda days: np.diff(days) / counts.timeline.days_per_unit

        counted = {name: share * model.named_flows[name] for name, share in plan.shares.items()}
        readings = {name: (counted | model.derived).get(name, symbol(name)) for name in counts.names}
        self.measurements = [
            Measurement.of(name, values, name in counted, name not in counted and self._is_signed(name, values))
            for name, values in zip(counts.names, counts.usable, strict=True)
        ]
        first = self.measurements[0]
        self.start = Start(states, counts, first, readings[first.name], not given.isdisjoint(model.infected))
        self.quantities = states.decode | {
            each.name: each.link.value_formula(symbol(coordinate_of(each.name))) for each in self.varying
        }
        """The states and varying parameters, from the vector."""

        self._add_states(counts, given)
        levels = self._add_series(readings, counted)
        for each in self.varying:
            self._add_varying(each, self._pressure(levels[first.name], counts))
        self.means = self._means(levels, counted, counts)
        """What each series would show without noise, from the vector."""
        self.space = self._assemble(counted)
        self.settings = parts.settings
        self.unknowns = [*self.fixed, *self.settings]

    def problem(
        self, values: Mapping[str, float], counts: Counts, integrator: Integrator, vague: float = 1.0
    ) -> Problem:
        """For these values of the unknowns. `vague` multiplies the starting uncertainty."""
        start = self.initial_state(values)
        constants = self.space.dynamics.constants | dict(values) | self.states.constants(start)
        known = constants | start | self._typical | {TIME: 0.0}
        mean, sd = self._first_moments([known[name] for name in self._first_moments.inputs]).reshape(2, -1)
        size = len(mean)
        return Problem(
            edges=counts.timeline.edges,
            observations=self.scaled(counts).T,
            mean=mean,
            covariance=np.diag((vague * sd) ** 2),
            process_noise=np.zeros((size, size)),
            observation_noise=np.zeros((len(self.measurements),) * 2),
            integrator=integrator,
            tolerance=TOLERANCE,
            constants={name: constants[name] for name in self.space.dynamics.constant_names},
            inputs=self.inputs(counts.timeline),
            lower=-self._reach,
            upper=self._reach,
            tail=K["tail"],
        )

    def initial_state(self, values: Mapping[str, float]) -> dict[str, float]:
        return self.start.values({each.name: values.get(each.name, each.typical) for each in self.fixed}, self._typical)

    def scaled(self, counts: Counts) -> Floats:
        return np.array([each.scaled(values) for each, values in zip(self.measurements, counts.usable, strict=True)])

    def inputs(self, timeline: Timeline) -> dict[str, Floats]:
        return {name: of(timeline.edges * timeline.days_per_unit) for name, of in self._parts.inputs.items()}

    @property
    def _typical(self) -> dict[str, float]:
        return {each.name: each.typical for each in self.varying}

    def _is_signed(self, name: str, values: Floats) -> bool:
        if name in self.model.states:
            return self.states.links[name].lower < 0
        return bool((values < 0).any()) or any(link.lower < 0 for link in self.states.links.values())

    def _add_states(self, counts: Counts, given: frozenset[str]) -> None:
        parts, states = self._parts, self.states
        noise = parts.setting("states.noise", K["noise"], K["noise_sd"], highest=3.0)
        # Per day for an epidemic; other systems may run on any clock, so theirs is per step.
        shock = noise * noise * DAYS / parts.constant("states.days", 1.0 if states.infected else counts.step_days)
        if max(self.model.initial_state.values()) >= _FEWEST_INDIVIDUALS:
            [chance] = substitute([states.chance_variance() * LENGTH], self.quantities)
            shock += number(K["chance"]) * chance / (ONE + chance)
        for state in states.carried:
            name, is_lead = coordinate_of(state), states.infected[:1] == [state]
            size = parts.constant(f"{state}.size", self._size(state, counts))
            sd = _GIVEN_SD if state in given else K["inf_sd"] if is_lead or not states.infected else K["other_sd"]
            noisy = is_lead or not states.infected or states.is_signed(state)
            entry = Entry(
                states.encode[name], states.encode[name], size * number(sd), size * size * shock if noisy else ZERO
            )
            parts.entries[name] = entry
        parts.rows |= states.decode

    def _size(self, state: str, counts: Counts) -> float:
        """The natural unit of a state's coordinate."""
        if not self.states.is_signed(state):
            return 1.0
        seen = [
            each.unit
            for each in self.measurements
            if each.name == state or state not in counts.names and each.is_signed
        ]
        return max([abs(self.model.initial_state[state]), *seen[:1]]) or 1.0

    def _add_series(
        self, readings: Mapping[str, Expression], counted: Mapping[str, Expression]
    ) -> dict[str, Expression]:
        """Returns the level of each series, or its rate, from the vector."""
        floor, levels = symbol(".floor") * number(1e-6), {}
        for name, reading in readings.items():
            if name in counted:
                rate = symbol(name) / apply("max", LENGTH, number(1e-300))
                following, start = (apply("log", apply("max", each, floor)) for each in (rate, reading))
                self._parts.entries[coordinate_of(name)] = Entry(following, start)
                self._parts.rows[name] = ZERO
                levels[name] = apply("exp", symbol(coordinate_of(name)))
            else:
                [levels[name]] = substitute([reading], self.quantities)
        return levels

    def _pressure(self, level: Expression, counts: Counts) -> Expression:
        """How far the first series stands above its usual level, on the log scale."""
        first = self.measurements[0]
        scaled = first.scaled(counts.usable[0])
        if first.is_signed or np.isnan(scaled).all():
            return ZERO
        usual_length = counts.step_days / counts.timeline.days_per_unit if first.name in self.model.named_flows else 1.0
        amount = apply("max", level, ZERO) * self._parts.constant(".usual_length", usual_length)
        usual = self._parts.constant(".usual_level", float(np.nanmean(scaled)))
        return apply("log", amount + symbol(f"{first.name}.unit")) - usual

    def _add_varying(self, unknown: Unknown, pressure: Expression) -> None:
        parts, name, typical = self._parts, unknown.name, unknown.variation
        assert typical is not None
        centre, sd = parts.constant(f"{name}.centre", unknown.centre), parts.constant(f"{name}.sd", unknown.sd)
        drift = parts.setting(f"{name}.drift", typical.drift, K["drift_sd"]) if typical.drift else ZERO
        # Without bounds the terms are not logarithms, so they are taken in units of the prior's spread.
        unit = sd if unknown.link.is_identity else ONE
        level = parts.wandering(f"{name}.level", centre, sd, unit * drift)
        swing = ZERO
        if typical.season:
            size = parts.setting(f"{name}.season", typical.season, K["season_sd"])
            swing += parts.cycle(f"{name}.year", YEAR, K["harmonics"], size, K["season_memory"])
        if typical.deviation:
            size = parts.setting(f"{name}.deviation", typical.deviation, K["dev_sd"])
            swing += parts.decaying(
                f"{name}.passing", size, parts.setting(f"{name}.memory_days", typical.memory_days, K["mem_sd"])
            )
        if typical.feedback:
            swing -= pressure * parts.setting(f"{name}.feedback", typical.feedback, K["fb_sd"], highest=1.0)
        swing = apply("max", number(-_LARGEST_SWING), apply("min", swing, number(_LARGEST_SWING)))
        parts.rows[name] = unknown.link.value_formula(level + unit * swing)
        parts.rows[f"{name}.applied"] = level + unit * swing
        parts.entries[coordinate_of(name)] = Entry(symbol(f"{name}.applied"), centre)

    def _means(
        self, levels: Mapping[str, Expression], counted: Mapping[str, Expression], counts: Counts
    ) -> dict[str, Expression]:
        parts, weekday = self._parts, ZERO
        if counted and counts.is_daily and counts.timeline.steps >= _FEWEST_DAYS_FOR_WEEKDAYS:
            weekday = parts.cycle("weekday", 7.0, 3, parts.setting("weekday.size", 0.1, 1.0, 3.0), K["week_memory"])
        means = dict(levels)
        for index, name in enumerate(levels):
            if name in counted:
                # Deaths per case, say, change over the years, and must not bend the fit to the first series.
                drift = ZERO
                if index > 0:
                    yearly = parts.setting(f"{name}.drift", 0.2, 1.0, 10.0)
                    drift = parts.wandering(f"{name}.share", ZERO, ZERO, yearly)
                means[name] = apply("exp", symbol(coordinate_of(name)) + weekday + drift) * LENGTH
        return means

    def _assemble(self, counted: Mapping[str, Expression]) -> StateSpace:
        parts, sensor, noise = self._parts, {}, {}
        for each in self.measurements:
            parts.constant(f"{each.name}.unit", each.unit)
            dispersion = parts.setting(f"{each.name}.dispersion", K["disp"], 1.0, highest=1.5)
            sensor[each.name], noise[each.name] = each.moments(self.means[each.name], dispersion)
        entries = parts.entries
        space = StateSpace(
            Dynamics(list(parts.rows), self.model.derivatives | dict(counted), parts.constants),
            sensor,
            list(counted),
            Coordinates(parts.rows, {name: entry.following for name, entry in entries.items()}),
            variances={name: entry.variance for name, entry in entries.items()},
            sensor_variances=noise,
        )
        formulas = [*(entry.start for entry in entries.values()), *(entry.start_sd for entry in entries.values())]
        names = [*self.model.states, *sorted(parts.constants), TIME]
        self._first_moments = Function(formulas, names, {}, lanes=1)
        bounded = {coordinate_of(state) for state in self.states.carried if not self.states.is_signed(state)}
        self._reach = np.array([_LARGEST_COORDINATE if name in bounded else math.inf for name in entries])
        return space
