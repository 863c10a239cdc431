"""The request and result of a `simulate` job, and what the kinds that solve a model over time share."""

from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from models.errors import InvalidRequest
from models.limits import Limits
from models.schema.job import JobRequest, JobResult, Note, Summary
from models.validation import Output

Duration = Annotated[float, Field(ge=1e-15, le=1e15)]
Times = Annotated[list[Annotated[float, Field(ge=0, le=1e15)]], Field(min_length=1)]


def check_times(times: Sequence[float], limits: Limits) -> None:
    limits.require("max_observations", len(times), "times", "Ask for fewer times.")
    if len(unordered := np.flatnonzero(np.diff(times) <= 0)):
        fix = "Sort the times, and give each once."
        raise InvalidRequest.at(f"times[{unordered[0] + 1}]", "It is not after the time before it.", fix)


class SimulateRequest(JobRequest):
    """Solve a model from its initial state."""

    kind: Literal["simulate"] = Field(default="simulate", description="The kind of job.")
    times: Times = Field(description="Rising times to report, in the model's unit. The initial state is at 0.")

    @property
    def end(self) -> float:
        return max(self.times)

    def check(self, limits: Limits) -> None:
        super().check(limits)
        check_times(self.times, limits)
        model = self.build_model()
        reported = len(model.states) + len(model.derived) + 3 * len(model.named_flows)
        limits.require("max_result_values", len(self.times) * reported, "times", "Ask for fewer times.")
        work = self.integrator.evaluations(np.diff([0.0, *self.times]), model.schedule.stops) * model.size
        limits.require("max_work", work, "integrator", "Use a larger step, or the method `auto`.")


class Path(Output):
    """One solution of the model."""

    states: dict[str, list[float]] = Field(description="Each state at each time.")


class FlowPath(Output):
    """A named flow over time."""

    rate: list[float | None] = Field(description="The amount per unit of time; null where it is undefined.")
    incidence: list[float] = Field(description="The amount since the time before, or since 0 for the first.")
    cumulative: list[float] = Field(description="The amount since 0.")


class SimulateResult(Path, JobResult):
    """A model's states, derived quantities and flows over time."""

    kind: Literal["simulate"] = Field(default="simulate", description="The kind of job.")
    conclusion: Note = Field(description="The course of the infection, in one sentence.")
    times: list[float] = Field(description="As in the request.")
    derived: dict[str, list[float | None]] = Field(description="Each derived quantity; null where it is undefined.")
    flows: dict[str, FlowPath] = Field(description="Each named flow.")

    def summary(self) -> Summary:
        return Summary(text=self.conclusion.message)
