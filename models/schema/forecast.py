"""Forecasts and scenarios: what is asked for, and what comes back."""

import math
from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field

from models.errors import InvalidRequest, quoted, require_known
from models.language.model import Model
from models.language.schedule import Course, Schedule
from models.limits import UNLIMITED, Limits
from models.schema.job import Moment, NextPeriod
from models.schema.levers import Levers
from models.schema.timed import Events, Inputs, check_outcomes, courses_of, occurrences_of
from models.timeline import Timeline
from models.validation import Input, Name, Output

LEVELS: tuple[float, ...] = (0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99)
"""The quantile levels of the US forecast hubs."""
LOWER, LOWER_QUARTILE, MEDIAN, UPPER_QUARTILE, UPPER = map(LEVELS.index, (0.025, 0.25, 0.5, 0.75, 0.975))
DRAWS = 2_048
"""Simulated futures behind each forecast."""

ForecastMethod = Literal["auto", "model"]
Quantiles = list[list[float]]

_USUAL_HORIZONS = {"daily": 14, "weekly": 4}
_OTHER_HORIZON = 3


def usual_horizon(cadence: str) -> int:
    return _USUAL_HORIZONS.get(cadence, _OTHER_HORIZON)


class Scenario(Input):
    """A change of parameters from some date on, such as halving the biting rate from March."""

    name: Name = Field(default="scenario", description="What to call it.")
    start: Moment | None = Field(
        default=None, alias="from", description="When the change begins; by default, when the forecast does."
    )
    multiply: dict[Name, Annotated[float, Field(ge=0, le=1e6)]] = Field(
        default_factory=dict,
        description="A factor for each parameter, which stops at its `min` or `max`. One that varies keeps its season.",
    )
    parameters: dict[Name, float] = Field(default_factory=dict, description="A new, constant value for each parameter.")
    inputs: Inputs = Field(
        default_factory=dict, description="Each replaces the request's input from its first time on."
    )
    events: Events = Field(
        default_factory=list,
        description="Each adds an event or, if the request has one of its name, replaces its times from `from` on. So "
        '`"at": []` stops it.',
    )

    def begins(self, future: Timeline, known: int, field: str = "scenario") -> float:
        return float(future.edges[known]) if self.start is None else future.time_of(self.start, f"{field}.from")

    @property
    def terms(self) -> dict[str, tuple[float, float]]:
        """A factor and an offset for each changed parameter."""
        terms = {name: (factor, 0.0) for name, factor in self.multiply.items()}
        return terms | {name: (0.0, value) for name, value in self.parameters.items()}

    def schedule(self, model: Model, future: Timeline, known: int, field: str, limits: Limits = UNLIMITED) -> Schedule:
        """The model's, with this scenario's changes to its inputs and events."""
        start, before = self.begins(future, known, field), model.schedule
        added = occurrences_of(self.events, model.events, future, limits, f"{field}.", before.events)
        courses, earliest = courses_of(self.inputs, model, future, limits, f"{field}."), start - before.slack
        listed = {f"{field}.inputs.{name}.times": course.times for name, course in courses.items()}
        listed |= {f"{each.field}.at": each.times for each, event in zip(added, self.events, strict=True) if event.at}
        for where, times in listed.items():
            if times[0] < earliest:
                fix = "List only times after the last observation, and after the scenario's `from`."
                raise InvalidRequest.at(f"{where}[0]", "A scenario cannot change the past.", fix)
        courses = {name: own.then(courses.get(name, Course())) for name, own in before.courses.items()}
        for name in self.terms.keys() & courses.keys():
            courses[name] = courses[name].changed(start, model.parameters[name], self.terms[name], model.bounds(name))
        replaced = {each.name for each in added}
        events = [
            replace(each, times=each.times[each.times < earliest]) if each.name in replaced else each
            for each in before.events
        ]
        events += [replace(each, times=each.times[each.times >= earliest]) for each in added]
        return replace(before, courses=courses, events=tuple(events))

    def bounds_in_reach(self, model: Model) -> list[tuple[str, float]]:
        """The bounds past which a factor could carry its parameter."""
        return [
            (name, bound)
            for name, factor in self.multiply.items()
            for bound, outwards in zip(model.bounds(name), (-1, 1), strict=True)
            if math.isfinite(bound) and name not in model.schedule.courses and outwards * (factor - 1) * bound > 0
        ]

    def check(self, levers: Levers, future: Timeline, horizon: int, field: str, limits: Limits) -> None:
        model = levers.model
        if not (self.multiply or self.parameters or self.inputs or self.events):
            raise InvalidRequest.at(field, "It changes nothing.", 'Give `multiply`, as in {"beta": 0.5}.')
        for group, names in (("multiply", self.multiply), ("parameters", self.parameters), ("inputs", self.inputs)):
            require_known(f"{field}.{group}", names, model.parameters, "a parameter of the model")
            for name in names:
                levers.require(name, group == "multiply", f"{field}.{group}")
        if learned := sorted(self.inputs.keys() & set(levers.learned)):
            fix = "Change it with `multiply` or `parameters`."
            raise InvalidRequest.at(f"{field}.inputs", f"{quoted(learned[0])} is learned from the data.", fix)
        if twice := sorted(self.multiply.keys() & self.parameters.keys()):
            raise InvalidRequest.at(field, f"{quoted(twice[0])} is both multiplied and set.", "Keep one of the two.")
        for name, value in self.parameters.items():
            lowest, highest = model.bounds(name)
            if not lowest <= value <= highest:
                cause = f"{value:g} is outside its range, {lowest:g} to {highest:g}."
                raise InvalidRequest.at(f"{field}.parameters.{name}", cause, "Give a value in that range.")
        if self.start is not None:
            begins = future.time_of(self.start, f"{field}.from")
            if begins < future.edges[-1 - horizon]:
                fix = "Choose a time after the last observation, or leave it out."
                raise InvalidRequest.at(f"{field}.from", "A scenario cannot change the past.", fix)
            if begins >= future.edges[-1]:
                cause = f"The forecast's last period is {future.labels[-1]}, so the change would not show."
                raise InvalidRequest.at(f"{field}.from", cause, "Raise forecast.horizon, or start earlier.")
        check_outcomes(model, self.schedule(model, future, future.steps - horizon, field, limits))


class ForecastSettings(Input):
    """What to forecast."""

    horizon: int | None = Field(
        default=None, ge=1, lt=2**63, description="Periods ahead. By default 14 days, 4 weeks, or 3 other periods."
    )
    method: ForecastMethod = Field(
        default="auto",
        description="`model` is the compartment model alone. `auto` blends it with statistical forecasts, in automatic "
        "mode and where the series is long enough.",
    )
    season: bool = Field(
        default=False, description="Also give the timing and size of the season's peak, and its total."
    )
    scenarios: list[Scenario] = Field(
        default_factory=list, max_length=20, description="Changes to try. They use the model alone."
    )
    tested: list[Annotated[int, Field(ge=1, le=10**12)]] | None = Field(
        default=None,
        description="For a survey: how many each coming period's will examine. By default, as many as the last did.",
    )

    def steps(self, timeline: Timeline) -> int:
        cadence = timeline.periods[0].cadence if timeline.periods else ""
        return self.horizon or usual_horizon(cadence)

    def check(self, timeline: Timeline, limits: Limits) -> None:
        limits.require("max_horizon", self.steps(timeline), "forecast.horizon", "Forecast fewer periods.")
        if self.tested is not None and len(self.tested) != self.steps(timeline):
            cause = f"There are {len(self.tested)} sizes for {self.steps(timeline)} periods."
            raise InvalidRequest.at("forecast.tested", cause, "Give one for each period of `horizon`.")

    def check_scenarios(self, levers: Levers, timeline: Timeline, limits: Limits) -> None:
        horizon = self.steps(timeline)
        future = timeline.extended(horizon)
        for index, scenario in enumerate(self.scenarios):
            field = f"forecast.scenarios[{index}]"
            scenario.check(levers, future, horizon, field, limits)
            if any(earlier.name == scenario.name for earlier in self.scenarios[:index]):
                raise InvalidRequest.at(f"{field}.name", "Two scenarios have this name.", "Give each its own.")


class Interval(Output):
    """An uncertain number."""

    estimate: float = Field(description="The median.")
    lower: float = Field(description="The lower end of the 95% interval.")
    upper: float = Field(description="The upper end of the 95% interval.")


class Member(Output):
    """One of the forecasts in a blend."""

    name: str = Field(description="`model`, a statistical forecast, or `pooled`, which is learned across places.")
    weight: float = Field(description="Its share. Quantiles are averaged on the log scale.")


class Forecast(Output):
    """What will be reported in the coming periods. A cumulative series is forecast as new counts."""

    times: list[float | str] = Field(description="The coming periods, labelled like the observations.")
    levels: list[float] = Field(description="The 23 quantile levels, from 0.01 to 0.99.")
    quantiles: Quantiles = Field(description="By step, then by level.")
    method: ForecastMethod = Field(description="The method that was asked for.")
    members: list[Member] = Field(description="What the forecast was made from.")
    covariates: dict[str, list[float]] = Field(
        default_factory=dict, description="For each covariate that has an effect, its factor on 1 + count, by step."
    )

    def next_period(self) -> NextPeriod:
        first = self.quantiles[0]
        return NextPeriod(time=self.times[0], median=first[MEDIAN], lower=first[LOWER], upper=first[UPPER])


class ScenarioSeries(Output):
    """One series with and without a change. Both come from the model alone, on the same random draws."""

    times: list[float | str] = Field(description="The coming periods.")
    levels: list[float] = Field(description="The 23 quantile levels.")
    quantiles: Quantiles = Field(description="With the change, by step and then by level.")
    reference: Quantiles = Field(description="Without the change.")
    averted: Interval = Field(
        description="The expected reports without the change, less those with it, summed over the horizon."
    )
    averted_percent: Interval = Field(description="The same, as a percentage of the reports without the change.")


class ScenarioOutcome(Output):
    """What a scenario would change."""

    name: str = Field(description="Its name.")
    start: float | str = Field(description="When the change begins.")
    series: dict[str, ScenarioSeries] = Field(description="Each observed series.")
