"""The request and result of a `discretization` job."""

from typing import Literal

import numpy as np
from pydantic import Field

from models.errors import InvalidRequest
from models.limits import Limits
from models.schema.job import Integrator, JobRequest, JobResult, Note, Summary
from models.schema.simulate import Duration, Path, Times, check_times
from models.validation import Output


class DiscretizationRequest(JobRequest):
    """Compare a fixed-step scheme, at several steps, with the continuous solution."""

    kind: Literal["discretization"] = Field(default="discretization", description="The kind of job.")
    method: Literal["euler", "rk4"] = Field(default="euler", description="The scheme to judge.")
    steps: list[Duration] = Field(
        min_length=1, description="The steps to try. An interval is cut into `ceil(length / step)` equal steps."
    )
    times: Times = Field(description="Rising times at which to compare. The initial state is at 0.")
    tolerance: float | None = Field(
        default=None, gt=0, description="Find the largest step whose `max_error` is at most this."
    )

    @property
    def end(self) -> float:
        return max(self.times)

    def check(self, limits: Limits) -> None:
        super().check(limits)
        if self.integrator.method != "auto":
            fix = "Remove it, and name the scheme to judge in `method`."
            raise InvalidRequest.at("integrator", "The reference is always the continuous solution.", fix)
        check_times(self.times, limits)
        if self.times[-1] == 0:
            raise InvalidRequest.at("times", "No step is taken before time 0.", "Add a later time.")
        limits.require("max_grid_size", len(self.steps), "steps", "Try fewer steps.")
        model = self.build_model()
        values = (len(self.steps) + 1) * len(self.times) * len(model.states)
        limits.require("max_result_values", values, "times", "Use fewer times or steps.")
        lengths = np.diff([0.0, *self.times])
        evaluations = sum(Integrator(method=self.method, step=step).evaluations(lengths) for step in self.steps)
        limits.require("max_work", evaluations * model.size, "steps", "Leave out the smallest steps.")


class SchemeRun(Output):
    """The scheme at one step."""

    step: float = Field(description="The step asked for.")
    step_taken: float = Field(description="The longest step taken, once each interval is cut into equal ones.")
    states: dict[str, list[float | None]] = Field(description="Each state at each time; null once it has overflowed.")
    max_error: float | None = Field(
        description="The largest difference from the reference, over states and times; null if it overflowed."
    )
    max_relative_error: float | None = Field(description="The same, with each state divided by its largest value.")
    diverged: bool = Field(description="Whether it overflowed, or strayed by over twice a state's largest value.")
    negative: bool = Field(description="Whether a state that cannot be negative was, at one of the times.")
    order: float | None = Field(description="The order observed between this step and the next larger one.")


class DiscretizationResult(JobResult):
    """The error of a fixed-step scheme, by step."""

    kind: Literal["discretization"] = Field(default="discretization", description="The kind of job.")
    conclusion: Note = Field(description="Which step to use, in one sentence.")
    method: Literal["euler", "rk4"] = Field(description="The scheme.")
    times: list[float] = Field(description="As in the request.")
    reference: Path = Field(description="The continuous solution.")
    runs: list[SchemeRun] = Field(description="One for each of `steps`, in their order.")
    order: float | None = Field(
        description="The slope of log error against log step, over the runs that neither diverged nor reached "
        "rounding error; null without two of them."
    )
    tolerance: float | None = Field(description="As in the request.")
    largest_step: float | None = Field(
        description="The largest step found to meet the tolerance, among `steps` or between and beyond them."
    )

    def summary(self) -> Summary:
        return Summary(text=self.conclusion.message)
