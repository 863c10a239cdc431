"""The request and result of a `backtest` job."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from models.errors import InvalidRequest
from models.limits import Limits
from models.schema.estimate import ForecastingRequest
from models.schema.forecast import LEVELS, ForecastMethod, ForecastSettings, Quantiles
from models.schema.job import JobResult, Note, Summary
from models.schema.reports import PastNowcast
from models.schema.season import SeasonOutlook
from models.validation import LIST, NUMBER, Output, by_shape

_USUAL_ORIGINS = 60
_FEWEST_FITS = 4
# In the operations of `max_work`: about two minutes, since a fit takes a fraction of its bound.
_WORK_OF_USUAL_FITS = 2e12
# The baseline needs a first difference.
_EARLIEST_ORIGIN = 1


class BacktestRequest(ForecastingRequest):
    """Forecast from past dates with only what was known then, and score the first series against what followed."""

    kind: Literal["backtest"] = Field(default="backtest", description="The kind of job.")
    forecast: ForecastSettings = Field(default_factory=ForecastSettings, description="The forecast to test.")
    origins: (
        Annotated[
            Annotated[int, Field(ge=1, lt=2**63), NUMBER] | Annotated[list[int], Field(min_length=1), LIST],
            by_shape("a list of indices, or how many to take"),
        ]
        | None
    ) = Field(
        default=None,
        description="Each is the 0-based index of the last observation that a forecast may use. A number takes that "
        "many, spread over the second half of the data; the default is up to 60.",
    )
    refit_every: int | None = Field(
        default=None,
        ge=1,
        lt=2**63,
        description="Origins between fits of the settings. By default 1, so that each forecast is exactly an "
        "estimate's, or as few as a few minutes of work allow.",
    )

    @property
    def ahead(self) -> ForecastSettings:
        return self.forecast

    def chosen_origins(self, horizon: int) -> list[int]:
        if isinstance(self.origins, list):
            return sorted(set(self.origins))
        values = self._values()
        first = max(len(values) // 2, _EARLIEST_ORIGIN, self._first_reported())
        last = max(len(values) - horizon, min(first + 1, len(values) - 1))
        known = [index for index in range(first, last) if values[index] is not None]
        count = min(self.origins or _USUAL_ORIGINS, len(known))
        return sorted(known[len(known) - 1 - rank * len(known) // count] for rank in range(count))

    def _values(self) -> list[float | None]:
        return self.data.as_values(self.data.timeline(self.build_model()))[0].values

    def _first_reported(self) -> int:
        """The first origin by whose end anything had been reported."""
        if (reports := self.data.series[0].reports) is None or not reports.values:
            return 0
        timeline = self.data.timeline(self.build_model())
        return int(np.sum(timeline.day_numbers[timeline.reported + 1] <= reports.rows.reported.min()))

    def origins_per_fit(self, origins: Sequence[int]) -> int:
        model = self.build_model()
        affordable = _WORK_OF_USUAL_FITS / max(self.work(model, self.data.timeline(model)), 1.0)
        return self.refit_every or math.ceil(len(origins) / max(_FEWEST_FITS, affordable))

    def check(self, limits: Limits) -> None:
        super().check(limits)
        model = self.build_model()
        timeline = self.data.timeline(model)
        if self.forecast.scenarios:
            raise InvalidRequest.at("forecast.scenarios", "A scenario cannot be scored.", "Post it as an `estimate`.")
        self.forecast.check(timeline, limits)
        horizon = self.forecast.steps(timeline)
        origins, values = self.chosen_origins(horizon), self._values()
        if not origins:
            raise InvalidRequest.at("observations", "There are too few values to test on.", "Give at least six.")
        if origins[0] < _EARLIEST_ORIGIN or origins[-1] >= len(values) - 1:
            cause = "An origin needs an observation before it and one after it."
            raise InvalidRequest.at("origins", cause, f"Use indices from {_EARLIEST_ORIGIN} to {len(values) - 2}.")
        if origins[0] < self._first_reported() or all(value is None for value in values[: origins[0] + 1]):
            raise InvalidRequest.at("origins", f"Nothing was observed up to index {origins[0]}.", "Start later.")
        fix = "Use fewer origins, a shorter horizon, or a larger refit_every."
        limits.require("max_result_values", 3 * len(origins) * horizon * len(LEVELS), "origins", fix)
        # The default's further fits have a bound of their own.
        fits = math.ceil(len(origins) / self.refit_every) if self.refit_every else min(len(origins), _FEWEST_FITS)
        work = fits * self.work(model, timeline) + len(origins) * self.forecast_work(model, timeline, horizon)
        limits.require("max_work", work, "origins", fix)


class PastForecast(Output):
    """A forecast from one origin, beside what followed."""

    origin: int = Field(description="The index of the last observation that it used.")
    time: float | str = Field(description="That observation's time.")
    times: list[float | str] = Field(description="The periods that it forecast.")
    observed: list[float | None] = Field(description="What was then reported; null if missing, negative or to come.")
    quantiles: Quantiles = Field(description="The forecast, by step and then by level.")
    model: Quantiles = Field(description="The compartment model alone.")
    baseline: Quantiles = Field(description="The last observation, spread by past changes.")
    season: SeasonOutlook | None = Field(default=None, description="If `forecast.season` asked for it.")
    nowcast: PastNowcast | None = Field(
        default=None, description="Of the latest periods, from `reports` as they stood."
    )


class Score(Output):
    """How good forecasts were. Null where there is nothing to score."""

    wis: float | None = Field(description="Mean weighted interval score, in the unit of the data. Lower is better.")
    relative_wis: float | None = Field(description="WIS over the baseline's. Under 1 beats the baseline.")
    mae: float | None = Field(description="Mean absolute error of the median.")
    coverage_50: float | None = Field(description="The share of outcomes inside the 50% interval.")
    coverage_95: float | None = Field(description="The share of outcomes inside the 95% interval.")
    n: int = Field(description="How many outcomes were scored.")


class ScoreWithSteps(Score):
    """Over all steps, and for each."""

    by_step: list[Score] = Field(description="One step ahead, two steps ahead, and so on.")


class Scores(Output):
    """The three forecasters, on the same outcomes."""

    forecast: ScoreWithSteps = Field(description="The forecast by the method that was asked for.")
    model: ScoreWithSteps = Field(description="The compartment model alone.")
    baseline: ScoreWithSteps = Field(description="The US forecast hubs' baseline, which expects no change.")
    alone: ScoreWithSteps | None = Field(
        default=None, description="The forecast without other places and covariates, where it had either."
    )
    nowcast: ScoreWithSteps | None = Field(
        default=None,
        description="The nowcasts, against the counts taken at face value. Its steps go back from the origin.",
    )


class BacktestResult(JobResult):
    """Past forecasts, and how they fared."""

    kind: Literal["backtest"] = Field(default="backtest", description="The kind of job.")
    of: str = Field(description="The series that was scored.")
    method: ForecastMethod = Field(description="The forecast method.")
    times: list[float | str] = Field(description="One for each observation.")
    observed: list[float | None] = Field(description="The series as scored; cumulative counts are differenced.")
    levels: list[float] = Field(description="The 23 quantile levels.")
    forecasts: list[PastForecast] = Field(description="One for each origin.")
    scores: Scores = Field(description="Of the forecast, the model alone and the baseline.")
    refit_every: int | None = Field(default=None, description="How many origins shared each fit of the settings.")
    findings: list[Note] = Field(description="The scores in plain words.")

    def summary(self) -> Summary:
        return Summary(text=" ".join(finding.message for finding in self.findings) or None)
