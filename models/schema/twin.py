"""The request and result of a `twin` job."""

from dataclasses import replace
from typing import Literal

from pydantic import Field

from models.errors import InvalidRequest, require_known
from models.limits import Limits
from models.schema.estimate import EstimateRequest
from models.schema.estimate_result import Band
from models.schema.filter import FilterMethod, FilterSettings
from models.schema.job import JobRequest, JobResult, Note, Summary
from models.schema.observations import Observations, Series
from models.schema.simulate import Duration
from models.validation import Name, Output

# Starting a run and scoring it, in the units of `max_work`.
_WORK_PER_RUN = 500_000


class TwinRequest(JobRequest):
    """Test a filter on synthetic data whose truth is known, many times over."""

    kind: Literal["twin"] = Field(default="twin", description="The kind of job.")
    filter: FilterSettings = Field(
        description="The filter, with `P0`, `Q` and `R`. The truth takes its `Q`, and the observations its `R`."
    )
    compare: list[FilterSettings] = Field(
        default_factory=list,
        max_length=12,
        description="More filters to run on the same draws. Each takes any missing `P0`, `Q` or `R` from `filter`.",
    )
    observe: list[Name] = Field(min_length=1, description="States, derived quantities, or named flows to count.")
    periods: int = Field(ge=1, lt=2**63, description="How many observations a run has.")
    period: Duration = Field(default=1.0, description="The time between them, in the model's unit.")
    runs: int = Field(default=100, ge=1, lt=2**63, description="How many truths to draw.")
    uncertain_start: bool = Field(
        default=False, description="Draw each truth's start from `P0`, as the filter assumes, instead of fixing it."
    )

    @property
    def end(self) -> float:
        return self.period * self.periods

    def estimates(self) -> list[EstimateRequest]:
        """What each filter is asked to do, `filter` first. Zeros stand in for the observations."""
        times: list[float | str] = [self.period * (index + 1) for index in range(self.periods)]
        series = [Series(of=name, values=[0.0] * self.periods) for name in self.observe]
        shared = {name: getattr(self, name) for name in JobRequest.model_fields if name != "kind"}
        observations = Observations(times=times, start=0.0, series=series)
        noise = {name: getattr(self.filter, name) for name in ("P0", "Q", "R")}
        filters = (
            each.model_copy(update={name: value for name, value in noise.items() if getattr(each, name) is None})
            for each in [self.filter, *self.compare]
        )
        return [EstimateRequest(**shared, observations=observations, filter=each) for each in filters]

    def check(self, limits: Limits) -> None:
        super().check(limits)
        model = self.build_model()
        limits.require("max_series", len(self.observe), "observe", "Observe fewer quantities.")
        known = [*model.states, *model.derived, *model.named_flows]
        require_known("observe", self.observe, known, "a state, derived quantity or named flow")
        if len(set(self.observe)) < len(self.observe):
            raise InvalidRequest.at("observe", "A name appears twice.", "Give each name once.")
        if not self.filter.explicit:
            raise InvalidRequest.at("filter", "The truth needs known noise.", "Give P0, Q and R.")
        if self.period * self.periods > 1e15:
            raise InvalidRequest.at("period", "A run would last beyond 1e15.", "Use a shorter period.")
        limits.require("max_observations", self.periods, "periods", "Use fewer periods.")
        values = (len(self.compare) + 2) * len(model.states) * (self.runs + 5 * self.periods)
        limits.require("max_result_values", values, "runs", "Use fewer runs or periods.")
        estimates = self.estimates()
        for index, estimate in enumerate(estimates):
            try:
                estimate.filter.check(model, [], self.observe, limits)
            except InvalidRequest as error:
                root = f"compare[{index - 1}]" if index else "filter"
                moved = (replace(each, field=root + each.field.removeprefix("filter")) for each in error.problems)
                raise InvalidRequest(*moved) from None
        timeline = estimates[0].data.timeline(model)
        work = self.runs * sum(estimate.pass_work(model, timeline) + _WORK_PER_RUN for estimate in estimates)
        limits.require("max_work", work, "runs", "Use fewer runs, periods or members.")


class RunErrors(Output):
    """The root mean squared error of one state's filtered estimate against its truth."""

    mean: float = Field(description="Its mean over the runs.")
    sd: float | None = Field(description="Its standard deviation over the runs; null for a single run.")
    runs: list[float | None] = Field(description="Each run's; null where the truth or the filter diverged.")


class Coverage(Output):
    """How often one state's 95% intervals held its truth."""

    rate: float = Field(description="The share of all times and runs. It should be near 0.95.")
    standard_error: float | None = Field(description="Of that share, from its spread over runs; null for a single run.")


class FilterScore(Output):
    """One filter over all the runs."""

    method: FilterMethod = Field(description="The method.")
    members: int | None = Field(description="The size of the ensemble, if it has one.")
    rmse: dict[str, RunErrors] = Field(description="By state; empty if every run diverged.")
    coverage: dict[str, Coverage] = Field(description="By state; empty if every run diverged.")
    diverged_runs: int = Field(description="How many runs the filter could not finish. The scores leave them out.")
    seconds: float = Field(description="The time spent in this filter.")


class ExampleRun(Output):
    """The first run that `filter` finished."""

    run: int = Field(description="Its index, from 0.")
    times: list[float] = Field(description="The end of each period.")
    truth: dict[str, list[float]] = Field(description="Each state.")
    observations: dict[str, list[float]] = Field(description="Each observed quantity, with its noise.")
    estimate: dict[str, Band] = Field(description="The filtered estimate of each state.")


class TwinResult(JobResult):
    """How well filters recover a known truth."""

    kind: Literal["twin"] = Field(default="twin", description="The kind of job.")
    conclusion: Note = Field(description="Whether the intervals can be trusted, in one sentence.")
    runs: int = Field(description="How many truths were drawn.")
    rmse: dict[str, RunErrors] = Field(description="The error of `filter`, by state.")
    coverage: dict[str, Coverage] = Field(description="The coverage of its 95% intervals, by state.")
    filters: list[FilterScore] = Field(description="The scores of `filter`, then of each of `compare`.")
    example: ExampleRun = Field(description="One run's truth and estimate.")

    def summary(self) -> Summary:
        return Summary(text=self.conclusion.message)
