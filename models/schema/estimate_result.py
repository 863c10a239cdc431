"""The result of an `estimate` job."""

from typing import Literal

from pydantic import Field

from models import tuning
from models.schema.alert import Alert
from models.schema.filter import FilterMethod
from models.schema.forecast import Forecast, Interval, ScenarioOutcome, usual_horizon
from models.schema.job import JobResult, Note, Summary, Trend
from models.schema.programme import Programme
from models.schema.reports import Nowcast, Samples
from models.schema.season import SeasonOutlook
from models.schema.stability import StabilityReport
from models.schema.warm_start import WarmStart
from models.validation import Output

Grade = Literal["high", "good", "fair", "poor"]

# Enough for a small chart, and small enough for every listing and webhook.
_PERIODS_IN_SUMMARY = 12


class Band(Output):
    """An estimate over time, with its uncertainty."""

    mean: list[float] = Field(
        description="The mean at each time. In automatic mode, where estimates are skewed, the median."
    )
    sd: list[float] = Field(description="The standard deviation.")
    lower: list[float] = Field(description="The lower end of the 95% interval.")
    upper: list[float] = Field(description="The upper end of the 95% interval.")


class Trajectory(Output):
    """A state, derived quantity or parameter over time."""

    predicted: Band = Field(description="Given the observations before each time.")
    filtered: Band = Field(description="Given the observations up to each time.")
    smoothed: Band = Field(description="Given all observations.")


class SeriesFit(Output):
    """An observed series beside the filter's view of it."""

    observed: list[float | None] = Field(description="The values as scored; cumulative counts are differenced.")
    tested: list[float | None] | None = Field(
        default=None, description="For a survey, how many were examined. Its values are then all shares."
    )
    predicted: Band = Field(description="The prediction made before each observation, with observation noise.")
    filtered: Band = Field(description="The estimate after each observation.")


class ParameterEstimate(Output):
    """What the data say about a parameter."""

    estimate: float = Field(description="Its value, at the last time if it varies.")
    lower: float = Field(description="The lower end of the 95% interval.")
    upper: float = Field(description="The upper end of the 95% interval.")
    identifiable: bool = Field(description="Whether the data, and not the prior, pin it down.")
    tied_to: list[str] = Field(default_factory=list, description="Parameters that the data cannot tell it from.")
    path: Band = Field(description="The estimate at each time.")


class Errors(Output):
    """How far estimates were from the observations. Null where there is nothing to score."""

    rmse: float | None = Field(description="Root mean squared error.")
    mae: float | None = Field(description="Mean absolute error.")
    mape: float | None = Field(description="Mean absolute percentage error, over the observations that are not zero.")
    grade: Grade | None = Field(description="By MAPE: `high` under 10, `good` to 20, `fair` to 50, else `poor`.")
    n: int = Field(description="How many observations were scored.")
    zeros_left_out: int = Field(description="How many of them MAPE leaves out, being zero.")


class Metrics(Output):
    """The errors of one series."""

    one_step: Errors = Field(
        description="Of the prediction made before each observation. In automatic mode it is in-sample, since the "
        "settings were learned from the whole series: judge by `track_record`."
    )
    filtered: Errors = Field(description="Of the estimate after each observation, which a large Q drives to zero.")
    naive: Errors = Field(description="Of repeating the previous observation.")


class TrackRecord(Output):
    """Recent predictions one period ahead. Nothing from a period or after it touched its prediction."""

    times: list[float | str] = Field(description="The periods.")
    observed: list[float] = Field(description="What was reported.")
    predicted: list[float] = Field(description="The median prediction.")
    lower: list[float] = Field(description="The lower end of its 95% interval.")
    upper: list[float] = Field(description="The upper end of its 95% interval.")
    naive: list[float] = Field(description="The last usable value before, for comparison.")


class Reproduction(Output):
    """The effective reproduction number over time."""

    mean: list[float] = Field(description="Rt at each time.")
    lower: list[float] = Field(description="The lower end of the 95% interval.")
    upper: list[float] = Field(description="The upper end of the 95% interval.")
    probability_above_one: list[float] = Field(description="The chance that transmission is growing.")

    @property
    def trend(self) -> Trend:
        latest = self.probability_above_one[-1]
        return (
            "growing"
            if latest >= tuning.TREND_CHANCE
            else "shrinking"
            if latest <= 1 - tuning.TREND_CHANCE
            else "unclear"
        )


class FilterUsed(Output):
    """The filter that ran."""

    mode: Literal["explicit", "automatic"] = Field(description="Whether the noise was given or learned.")
    method: FilterMethod = Field(description="The method.")
    members: int | None = Field(description="The size of the ensemble, if it has one.")


class EstimateResult(JobResult):
    """Hidden states, parameters, errors and stability, from a model and observations."""

    kind: Literal["estimate"] = Field(default="estimate", description="The kind of job.")
    filter: FilterUsed = Field(description="The filter that ran.")
    times: list[float | str] = Field(description="One for each observation; a period is labelled by its first day.")
    states: dict[str, Trajectory] = Field(description="Each state and derived quantity.")
    series: dict[str, SeriesFit] = Field(description="Each observed series.")
    parameters: dict[str, ParameterEstimate] = Field(description="Each estimated parameter.")
    metrics: dict[str, Metrics] = Field(description="The errors of each series.")
    track_record: dict[str, TrackRecord] = Field(
        default_factory=dict, description="Each series' recent predictions, out of sample, beside what was reported."
    )
    log_likelihood: float = Field(description="Sum of the one-step predictive log densities.")
    rt: Reproduction | None = Field(description="Rt, given all observations; null where the model has no R0.")
    stability: StabilityReport | None = Field(
        description="At the latest parameters and time; null, with a warning, where it cannot be computed."
    )
    findings: list[Note] = Field(
        default_factory=list, description="The answer in a few plain sentences: the trend, the outlook, and the trust."
    )
    headline: list[Note] = Field(
        default_factory=list,
        description="Where there is an alert, the answer in the order to tell it: the level and the counts, what to "
        "expect, Rt, and the trust.",
    )
    alert: dict[str, Alert] = Field(
        default_factory=dict, description="In automatic mode, each series of counts by calendar period."
    )
    settings: dict[str, Interval] = Field(
        default_factory=dict, description="In automatic mode, the noise settings that were learned."
    )
    forecast: dict[str, Forecast] | None = Field(default=None, description="Each observed series, if it was asked for.")
    season: SeasonOutlook | None = Field(default=None, description="If `forecast.season` asked for it.")
    nowcast: dict[str, Nowcast] = Field(default_factory=dict, description="Each series that is still being reported.")
    samples: dict[str, Samples] = Field(
        default_factory=dict, description="Joint draws of the nowcast and the forecast."
    )
    warm_start: WarmStart | None = Field(
        default=None, description="In automatic mode, what the next run on this series can start from."
    )
    programme: Programme | None = Field(default=None, description="For a model with a `target`: how to get there.")
    scenarios: list[ScenarioOutcome] = Field(default_factory=list, description="Each scenario beside its reference.")

    def summary(self) -> Summary:
        errors = next(iter(self.metrics.values())).one_step
        summary = Summary(mape=errors.mape, rmse=errors.rmse, log_likelihood=self.log_likelihood)
        summary.text = " ".join(finding.message for finding in self.headline or self.findings) or None
        if alert := self.alert.get(next(iter(self.series))):
            summary.level = alert.level
            summary.alert = alert.shortened(_PERIODS_IN_SUMMARY - 1, usual_horizon(alert.cadence))
        if self.stability is not None:
            summary.r0, summary.verdict = self.stability.r0, self.stability.verdict
        if self.forecast:
            summary.forecast = next(iter(self.forecast.values())).next_period()
        codes = {finding.code for finding in self.findings}
        if self.rt is not None and codes.isdisjoint({"trend_no_cases", "trend_no_values"}):
            summary.rt, summary.rt_lower, summary.rt_upper = self.rt.mean[-1], self.rt.lower[-1], self.rt.upper[-1]
            summary.probability_above_one, summary.trend = self.rt.probability_above_one[-1], self.rt.trend
            if codes & {"trend_few_cases", "trend_no_reports", "trust_poor", "trend_between_rounds"}:
                summary.trend = "unclear"
        return summary
