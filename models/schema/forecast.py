"""Forecasts and scenarios: what is asked for, and what comes back."""

import math
from typing import Annotated, Literal

from pydantic import Field

from models.errors import InvalidRequest, quoted, require_known
from models.language.model import Model
from models.limits import Limits
from models.schema.job import Moment, NextPeriod
from models.schema.levers import Levers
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

    def bounds_in_reach(self, model: Model) -> list[tuple[str, float]]:
        """The bounds past which a factor could carry its parameter."""
        return [
            (name, bound)
            for name, factor in self.multiply.items()
            for bound, outwards in zip(model.bounds(name), (-1, 1), strict=True)
            if math.isfinite(bound) and outwards * (factor - 1) * bound > 0
        ]

    def check(self, levers: Levers, future: Timeline, horizon: int, field: str) -> None:
        model = levers.model
        if not self.multiply and not self.parameters:
            raise InvalidRequest.at(field, "It changes nothing.", 'Give `multiply`, as in {"beta": 0.5}.')
        for group, names in (("multiply", self.multiply), ("parameters", self.parameters)):
            require_known(f"{field}.{group}", names, model.parameters, "a parameter of the model")
            for name in names:
                levers.require(name, group == "multiply", f"{field}.{group}")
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
    scenarios: list[Scenario] = Field(
        default_factory=list, max_length=20, description="Changes to try. They use the model alone."
    )

    def steps(self, timeline: Timeline) -> int:
        cadence = timeline.periods[0].cadence if timeline.periods else ""
        return self.horizon or usual_horizon(cadence)

    def check(self, timeline: Timeline, limits: Limits) -> None:
        limits.require("max_horizon", self.steps(timeline), "forecast.horizon", "Forecast fewer periods.")

    def check_scenarios(self, levers: Levers, timeline: Timeline) -> None:
        horizon = self.steps(timeline)
        future = timeline.extended(horizon)
        for index, scenario in enumerate(self.scenarios):
            field = f"forecast.scenarios[{index}]"
            scenario.check(levers, future, horizon, field)
            if any(earlier.name == scenario.name for earlier in self.scenarios[:index]):
                raise InvalidRequest.at(f"{field}.name", "Two scenarios have this name.", "Give each its own.")


class Interval(Output):
    """An uncertain number."""

    estimate: float = Field(description="The median.")
    lower: float = Field(description="The lower end of the 95% interval.")
    upper: float = Field(description="The upper end of the 95% interval.")


class Member(Output):
    """One of the forecasts in a blend."""

    name: str = Field(description="`model`, or a statistical forecast.")
    weight: float = Field(description="Its share. Quantiles are averaged on the log scale.")


class Forecast(Output):
    """What will be reported in the coming periods. A cumulative series is forecast as new counts."""

    times: list[float | str] = Field(description="The coming periods, labelled like the observations.")
    levels: list[float] = Field(description="The 23 quantile levels, from 0.01 to 0.99.")
    quantiles: Quantiles = Field(description="By step, then by level.")
    method: ForecastMethod = Field(description="The method that was asked for.")
    members: list[Member] = Field(description="What the forecast was made from.")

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
