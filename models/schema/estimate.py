"""The request of an `estimate` job."""

from typing import Literal

import numpy as np
from pydantic import Field

from models.errors import InvalidRequest, require_known
from models.language.definition import EstimatedParameter
from models.language.model import Model
from models.language.plan import make_plan
from models.language.resolve import with_free_parameters, with_held
from models.limits import UNLIMITED, Limits
from models.schema.alert import AlertSettings
from models.schema.filter import FilterSettings
from models.schema.forecast import DRAWS, LEVELS, ForecastSettings
from models.schema.job import JobRequest
from models.schema.levers import Levers
from models.schema.observations import Observations, ObservationSource
from models.schema.pooling import Borrowed, Covariates, CovariateValues, check_covariates
from models.schema.programme import ProgrammeSettings
from models.schema.warm_start import Predictions, WarmStart
from models.timeline import Timeline
from models.validation import Name

# What an automatic fit typically takes, for the limits on size and work.
_ENTRIES_PER_VARYING, _SETTINGS_PER_VARYING, _WEEKDAY_ENTRIES = 7, 4, 6
_WEEKS_IN_SEASON = 52
_ROUNDS, _FURTHER_PASSES = 10, 50


class EstimationRequest(JobRequest):
    """The fields of every kind that filters observations."""

    observations: ObservationSource = Field(description="The data, written out or named in a dataset.")
    population: float | None = Field(
        default=None, ge=1, le=1e11, description="How many people the counts come from, for a model that takes one."
    )
    estimate: dict[Name, EstimatedParameter] = Field(default_factory=dict, description="The parameters to learn.")
    filter: FilterSettings = Field(default_factory=FilterSettings, description="The filter and its noise.")

    @property
    def data(self) -> Observations:
        return self.written.by_name()

    @property
    def written(self) -> Observations:
        if not isinstance(self.observations, Observations):
            fix = "Post the request to a service that holds the dataset, or write the observations out."
            raise InvalidRequest.at("observations.dataset", "The dataset has not been read in.", fix)
        return self.observations

    @property
    def ahead(self) -> ForecastSettings | None:
        """The forecast, in the kinds that make one."""
        return None

    @property
    def estimated(self) -> list[str]:
        return sorted(self.estimate)

    def build_model(self, limits: Limits = UNLIMITED) -> Model:
        sizing = self.definition.population
        sized = {sizing.parameter: self.population} if sizing and self.population else {}
        scenarios = self.ahead.scenarios if self.ahead else []
        events = {
            f"forecast.scenarios[{number}].events[{index}]": event
            for number, scenario in enumerate(scenarios)
            for index, event in enumerate(scenario.events)
        }
        inputs = {name for scenario in scenarios for name in scenario.inputs}
        definition = self.definition
        if isinstance(self.observations, Observations):
            definition = self.observations.with_sources(definition)
        if definition.target and not self.filter.explicit:
            inputs.add(definition.target.coverage)
        model = self._scheduled(definition, sized | self.parameters, limits, inputs - self.estimate.keys(), events)
        return with_held(model, {name for each in scenarios for name in each.terms} - self.estimate.keys())

    def clock(self, model: Model, limits: Limits = UNLIMITED) -> Timeline:
        timeline = self.data.timeline(model, limits)
        if self.ahead is None:
            return timeline
        self.ahead.check(timeline, limits)
        return timeline.extended(self.ahead.steps(timeline))

    def check(self, limits: Limits) -> None:
        super().check(limits)
        model = self.build_model()
        require_known("estimate", self.estimate, model.parameters, "a parameter of the model")
        if both := sorted(self.estimate.keys() & self.inputs.keys()):
            fix = "Multiply it in the model by another parameter, and estimate that."
            raise InvalidRequest.at(f"estimate.{both[0]}", "It is an input, so its values are given.", fix)
        size = len(model.states) + len(self.estimate)
        limits.require("max_states", size, "estimate", "Estimate fewer parameters.")
        timeline = self.data.check(model, limits)
        own_noise = [series.of for series in self.data.series if series.has_own_noise]
        self.filter.check(model, self.estimated, [series.of for series in self.data.series], limits, own_noise)
        if self.filter.explicit:
            self._check_constant_parameters()
            if self.data.holidays:
                fix = "Leave out P0, Q and R, or set the holidays' values to null."
                raise InvalidRequest.at("observations.holidays", "The textbook filter cannot learn their effect.", fix)
            if any(series.completeness for series in self.data.series):
                cause = "The textbook filter takes every count as complete."
                fix = "Leave out P0, Q and R to have a nowcast, or set the incomplete values to null."
                raise InvalidRequest.at("observations.series", cause, fix)
        else:
            size = self._automatic_size(model)[0]
        reported = size + len(model.derived) + len(self.data.series)
        # Twelve arrays are reported for each name, and the smoother keeps covariances that cost about as much.
        values = timeline.steps * max(12 * reported, size * size / 4)
        limits.require("max_result_values", values, "observations", "Use fewer observations, or a smaller model.")
        fix = "Use fewer members or observations, or a larger integrator step."
        limits.require("max_work", self.work(model, timeline), "filter", fix)

    def _check_constant_parameters(self) -> None:
        for name, wish in self.estimate.items():
            if wish.prior is not None or wish.varying:
                cause = "In explicit mode, P0 is the prior and Q lets a parameter vary."
                fix = "Remove `prior` and `varying`, or leave out P0, Q and R."
                raise InvalidRequest.at(f"estimate.{name}", cause, fix)

    def _automatic_size(self, model: Model) -> tuple[int, int]:
        """About how long the filter's vector is, and how many settings are learned."""
        observed = [series.of for series in self.data.series]
        parameters = make_plan(model, observed, self.estimate, self.parameters).parameters
        varying = sum(each.variation is not None for each in parameters)
        size = len(model.states) + 2 * len(observed) + _ENTRIES_PER_VARYING * varying + _WEEKDAY_ENTRIES
        return size, len(parameters) + 2 * len(observed) + _SETTINGS_PER_VARYING * varying

    def pass_work(self, model: Model, timeline: Timeline) -> float:
        """About how many operations one pass of the filter takes."""
        size = len(model.states) + len(self.estimate) + len(self.data.series)
        members = self.filter.ensemble_size or 2 * size + 1
        evaluations = self.integrator.evaluations(np.diff(timeline.edges), model.schedule.stops)
        return members * (evaluations * model.size + timeline.steps * 4 * size * size)

    def work(self, model: Model, timeline: Timeline) -> float:
        """The same for a whole fit, which in automatic mode takes many passes."""
        if self.filter.explicit:
            return self.pass_work(model, timeline)
        size, settings = self._automatic_size(model)
        each = (
            self.integrator.evaluations(np.diff(timeline.edges), model.schedule.stops) * model.size
            + timeline.steps * 4 * size * size
        )
        return each * ((_ROUNDS * settings + _FURTHER_PASSES) * size + (self.filter.ensemble_size or 0))

    def forecast_work(self, model: Model, timeline: Timeline, horizon: int) -> float:
        lengths = np.diff(timeline.extended(horizon).edges)[-horizon:]
        return DRAWS * self.integrator.evaluations(lengths, model.schedule.stops) * model.size


class ForecastingRequest(EstimationRequest):
    """The fields of the kinds whose forecasts can draw on covariates and on other places."""

    covariates: Covariates = Field(
        default_factory=dict,
        description="What may help to predict the first series, such as rainfall: columns of the dataset, or for each "
        "name a value for each time, and then any that are known for the forecast's periods.",
    )
    borrowed: Borrowed | None = Field(
        default=None, description="Written in by a batch that pools its places, so that the job can be repeated alone."
    )

    @property
    def covariate_values(self) -> CovariateValues:
        return self.covariates if isinstance(self.covariates, dict) else {}

    def horizon(self, timeline: Timeline) -> int:
        """An alert looks ahead even where no forecast is asked for."""
        return (self.ahead or ForecastSettings()).steps(timeline)

    def chosen_origins(self, horizon: int) -> list[int]:
        return [len(self.data.times) - 1]

    def bar_to_borrowing(self) -> tuple[str, str] | None:
        """The cause and the fix, where the forecast is the model's alone."""
        model, series = self.build_model(), self.data.series[0]
        if self.filter.explicit:
            return "The textbook filter's forecast is the model's alone.", "Leave out P0, Q and R."
        if self.ahead is not None and self.ahead.method == "model":
            return "With the method `model`, the forecast is the model's alone.", "Set `forecast.method` to `auto`."
        if series.of not in model.named_flows or series.tested is not None:
            return "The first series is not a count of cases.", "Put a flow such as `cases` first."
        if model.schedule.given or model.schedule.events:
            return "With inputs or events, the forecast is the model's alone.", "Give the values as `inputs` instead."
        return None

    def check(self, limits: Limits) -> None:
        super().check(limits)
        if self.covariates:
            check_covariates(self.covariates, len(self.data.times), limits.max_horizon)
            if bar := self.bar_to_borrowing():
                raise InvalidRequest.at("covariates", *bar)
        if self.ahead is not None and self.ahead.season:
            model = self.build_model()
            timeline = self.data.timeline(model)
            if not timeline.periods or timeline.periods[0].cadence not in ("weekly", "biweekly", "monthly"):
                cause = "A season's outlook needs weekly or monthly counts, by calendar period."
                raise InvalidRequest.at("forecast.season", cause, "Add them up by week, or remove it.")
            if bar := self.bar_to_borrowing():
                raise InvalidRequest.at("forecast.season", bar[0], "Remove it.")
            work = len(self.chosen_origins(self.horizon(timeline))) * self.forecast_work(
                model, timeline, _WEEKS_IN_SEASON
            )
            limits.require("max_work", work, "forecast.season", "Use fewer origins, or a smaller model.")


class EstimateRequest(ForecastingRequest):
    """Estimate the hidden states and parameters of a model from observations."""

    kind: Literal["estimate"] = Field(default="estimate", description="The kind of job.")
    forecast: ForecastSettings | None = Field(default=None, description="Asks for a forecast, and for scenarios.")
    warm_start: WarmStart | None = Field(
        default=None, description="From the result of an earlier run on this series, to spare most of the fit."
    )
    issued: dict[Name, Predictions] = Field(
        default_factory=dict,
        description="Each series' past forecasts one period ahead, as they were issued. Once 8 of their periods have "
        "settled, they are the `track_record`.",
    )
    alert: AlertSettings | None = Field(
        default=None, description="How the threshold is set. Counts by calendar period get `auto` unasked."
    )
    programme: ProgrammeSettings | None = Field(
        default=None, description="For a model with a `target`, such as `filariasis`: the plans to compare."
    )

    @property
    def ahead(self) -> ForecastSettings | None:
        return self.forecast

    def alerted(self, model: Model, timeline: Timeline) -> list[str]:
        """The series that get an alert."""
        if self.filter.explicit or timeline.periods is None:
            return []
        return [series.of for series in self.data.series if series.of in model.named_flows]

    def _check_alert(self, settings: AlertSettings) -> None:
        model = self.build_model()
        timeline = self.data.timeline(model)
        if timeline.periods is None or not self.alerted(model, timeline):
            cause = "An alert needs counts of a flow, by calendar period, in automatic mode."
            fix = "Give `times` as dates, observe a flow such as `cases`, and leave out P0, Q and R; or remove `alert`."
            raise InvalidRequest.at("alert", cause, fix)
        settings.check(timeline.periods[0].cadence, self.population)

    def check(self, limits: Limits) -> None:
        super().check(limits)
        if self.alert is not None:
            self._check_alert(self.alert)
        if self.programme is not None and (self.definition.target is None or self.filter.explicit):
            fix = "Use a model with a `target`, such as `filariasis`, and leave out P0, Q and R."
            raise InvalidRequest.at("programme", "It needs a model with a target, in automatic mode.", fix)
        if self.forecast is not None:
            model = self.build_model()
            timeline = self.data.timeline(model)
            self.forecast.check(timeline, limits)
            self.forecast.check_scenarios(self._levers(model), timeline, limits)
            horizon, runs = self.forecast.steps(timeline), 1 + len(self.forecast.scenarios)
            fix = "Use a shorter horizon, or fewer scenarios."
            limits.require(
                "max_result_values", 2 * runs * horizon * len(self.data.series) * len(LEVELS), "forecast", fix
            )
            runs += sum(len(scenario.bounds_in_reach(model)) for scenario in self.forecast.scenarios)
            limits.require("max_work", runs * self.forecast_work(model, timeline, horizon), "forecast", fix)

    def _levers(self, model: Model) -> Levers:
        observed = [series.of for series in self.data.series]
        if self.filter.explicit:
            return Levers(with_free_parameters(model, self.estimate), observed, self.estimated, {})
        plan = make_plan(model, observed, self.estimate, self.parameters)
        return Levers(plan.model, observed, [each.name for each in plan.parameters], plan.shares)
